"""The cases that ship with zakfast. The first line of each says what it is."""

from pathlib import Path

from zakfast.errors import checks
from zakfast.errors.keywords import suggests_keywords

FOLDER = Path(__file__).parent / "examples"


def names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def text(name: str) -> str:
    return (FOLDER / f"{checks.choice('built-in case', name, names())}.toml").read_text(encoding="utf-8")


@suggests_keywords
def example(name: str | None = None) -> str:
    """The text of a built-in case, as `zakfast example` prints it.

    Parameters
    ----------
    name : str, optional
        The name of a built-in case, such as "demo". Without it, the text is a list of all of them.

    Returns
    -------
    str
        A case file in TOML, with comments.

    Examples
    --------
    >>> "[grid]" in zf.example("demo")
    True
    """
    if name is not None:
        return text(name)
    titles = {each: text(each).splitlines()[0].removeprefix("# ") for each in names()}
    return "".join(f"{each:<18}{title}\n" for each, title in titles.items())
