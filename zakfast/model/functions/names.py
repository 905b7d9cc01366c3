"""Rates get their wavenumbers by position. Warn of a parameter whose name promises something else."""

import contextlib
import inspect
from collections.abc import Callable
from typing import Any

from zakfast.errors.findings import warn
from zakfast.model.parameters import COMPONENTS_OF_K, Function, FunctionOfComponents, FunctionOfK

# Names that say what a parameter is, in small letters and without underscores. A plain k may be signed or not.
MEANINGS = {
    **{name: name for name in (*COMPONENTS_OF_K, "k", "t")},
    **dict.fromkeys(("k2", "ksq", "ksquared"), "k²"),
    **dict.fromkeys(("kabs", "absk", "kmag", "knorm"), "|k|"),
}


def _meaning(parameter: inspect.Parameter) -> str | None:
    return MEANINGS.get(parameter.name.lower().replace("_", ""))


def _contradiction(function: Callable[..., Any], given: tuple[str, ...], ndim: int) -> str | None:
    """The first parameter of `function` that does not get what it seems to ask for, if it is called with `given`."""
    parameters = []
    with contextlib.suppress(ValueError, TypeError):  # a built-in function may have no signature
        parameters = list(inspect.signature(function).parameters.values())
    for n, each in enumerate(parameters):
        meaning = _meaning(each)
        if n >= len(given):
            if meaning in COMPONENTS_OF_K[:ndim]:
                return f"its parameter {each.name} gets no wavenumber"
        elif meaning not in (None, given[n]) and (meaning, n) != ("k", 0):
            return f"its parameter {each.name} gets {given[n]}"
        elif n and meaning is None and each.default is not each.empty:
            return f"its parameter {each.name} gets {given[n]} in the place of its default"
    return None


def warn_of_misleading_names(parameter: Function, function: Callable[..., Any], ndim: int) -> None:
    """Warn if `function`, given as `parameter` on a grid of `ndim` axes, names one thing and gets another."""
    given: tuple[str, ...]
    if isinstance(parameter, FunctionOfK):
        given, remedy = ("|k|",), "Name it k. Only growth may depend on the direction, and a negative growth damps."
    elif isinstance(parameter, FunctionOfComponents):
        given = COMPONENTS_OF_K[:ndim]
        remedy = f"Begin its parameters with {', '.join(given)}."
    else:
        return  # the others are matched by name
    if found := _contradiction(function, given, ndim):
        warn("misleading-name", f"{parameter.name} is called with ({', '.join(given)}), so {found}. {remedy}")
