"""Refuse an unknown keyword argument of a public function or class, and name the one that was probably meant."""

import difflib
import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

Public = TypeVar("Public", bound=Callable[..., Any])

# What other programs call our arguments, in small letters.
OTHER_NAMES = {
    "tau": ("dt", "h", "step", "step_size", "timestep", "time_step", "delta_t"),
    "t_end": ("t", "end", "tf", "tmax", "t_max", "t_final", "t_stop"),
    "times": ("t", "ts", "t_eval"),
    "tol": ("rtol", "atol", "tolerance"),
    "scheme": ("method", "solver", "integrator"),
    "threads": ("workers", "cores", "n_jobs"),
    "precision": ("dtype",),
    "shape": ("n", "nx", "k", "points", "size"),
    "length": ("l", "lx", "box"),
    "u": ("n",),
    "ut": ("nt", "n_t", "v"),
}


def meant_by(word: str, names: Sequence[str]) -> list[str]:
    """The arguments among `names` for which the unknown keyword `word` may stand."""
    word, by_case = word.lower(), {name.lower(): name for name in names}
    return (
        [name for name in names if word == name.lower() or word in OTHER_NAMES.get(name, ())]
        or [name for name in names if name.lower().startswith(f"{word}_")]
        or [by_case[name] for name in difflib.get_close_matches(word, by_case, n=1)]
    )


def _checking(function: Callable[..., Any], title: str) -> Callable[..., Any]:
    signature = inspect.signature(function)
    public = [each for name, each in signature.parameters.items() if not name.startswith("_")]
    names = [each.name for each in public if each.name != "self"]

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        for word in keywords:
            if word not in signature.parameters:
                meant = " or ".join(map(repr, meant_by(word, names)))
                hint = f"Did you mean {meant}?" if meant else f"Its arguments are {', '.join(names)}."
                raise TypeError(f"{title}() got an unexpected keyword argument {word!r}. {hint}")
        return function(*arguments, **keywords)

    checked.__signature__ = signature.replace(parameters=public)  # type: ignore[attr-defined]
    return checked


def suggests_keywords(public: Public) -> Public:
    """Decorate a function or a class, so that the TypeError for an unknown keyword suggests the right one."""
    if isinstance(public, type):
        public.__init__ = _checking(public.__init__, public.__name__)  # type: ignore[misc]
        return public
    return cast(Public, _checking(public, public.__name__))
