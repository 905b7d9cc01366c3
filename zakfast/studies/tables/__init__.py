"""A sweep's results as the table of a paper: errors by two swept keys, with their orders beneath."""

from collections.abc import Sequence
from typing import Any

from zakfast.errors import checks
from zakfast.errors.keywords import suggests_keywords
from zakfast.storage import results
from zakfast.storage.folder import as_path
from zakfast.studies.tables.formats import WRITERS
from zakfast.studies.tables.pivot import pivots


@suggests_keywords
def table(
    out: Any, rows: str = "scheme", columns: str = "tau", value: str | Sequence[str] | None = None, format: str = "text"
) -> str:
    """The errors of a sweep with their orders beneath, and their maximum over the rows, as `zakfast table` prints them.

    Parameters
    ----------
    out : path
        A sweep folder.
    rows, columns : str, default "scheme" and "tau"
        Two swept keys, such as "epsilon" or "K". Each combination of the other swept keys gets a block of its own.
    value : str or list of str, optional
        A column of results.csv, such as "error_u_max". Several give a block each.
        The default is the error of the first field, which for the Zakharov system is "error_E".
    format : {"text", "markdown", "latex", "csv"}, default "text"
        The LaTeX needs the package booktabs.

    Returns
    -------
    str
        The table, ready to print or to save.

    Examples
    --------
    >>> case = {"grid": {"shape": 64}, "initial": {"kind": "smooth"}, "time": {"end": 0.1}}
    >>> rows = zf.sweep(case | {"sweep": {"tau": [0.002, 0.001], "norms": ["max"]}}, "out")
    >>> print(zf.table("out", value="error_u_max"))
    error_u_max, with its order in tau
    ...
    """
    write = WRITERS[checks.choice("format", format, WRITERS)]
    values = [name.strip() for name in value.split(",")] if isinstance(value, str) else value
    if values is not None and not (isinstance(values, list | tuple) and values):
        raise TypeError(f'value must name one or more columns of {results.RESULTS}, such as "order", not {value!r}')
    runs = results.read(as_path("the folder", out))
    values = values or results.field_errors(runs[0])[:1]
    return write([pivot for name in values for pivot in pivots(runs, rows, columns, name)])
