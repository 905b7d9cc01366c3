"""Check arguments, and say what is wrong with them and how to mend it."""

import difflib
import math
import numbers
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.errors import units


def nearest(name: str, options: Iterable[str]) -> str:
    """A hint for an unknown name: the closest option, if one is close, and all of them."""
    by_case = {option.lower(): option for option in options}
    close = difflib.get_close_matches(name.lower(), by_case, n=1)
    guess = f"Did you mean {by_case[close[0]]!r}? " if close else ""
    return f"{guess}Choose from {', '.join(by_case.values())}."


def choice(what: str, name: Any, options: Iterable[str]) -> str:
    """The option that `name` spells, in any letter case. One that it spells exactly comes first."""
    options = list(options)
    if not isinstance(name, str):
        raise TypeError(f"{what} must be one of {', '.join(options)}, not {name!r}")
    for option in sorted(options, key=lambda option: option != name.strip()):
        if option.lower() == name.strip().lower():
            return option
    raise ValueError(f"unknown {what} {name!r}. {nearest(name, options)}")


def _plain(what: str, value: Any) -> Any:
    """`value` without its unit. A unit is refused unless it has no dimension."""
    if (unit := units.unit_of(value)) is None:
        return value
    if (size := units.plain_size(unit)) is None:
        raise TypeError(f"{what} is in {unit}, which cannot be converted here. {units.REMEDY}")
    return units.scaled(what, value, size)


def _scalar(value: Any) -> Any:
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def number(what: str, value: Any) -> float:
    """`value` as a finite float. Here and in the other checks, `what` names the argument in a refusal."""
    value = _scalar(_plain(what, value))
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{what} must be a real number, not {value!r}")
    if abs(value) > 2**1023 if isinstance(value, int) else not math.isfinite(value):
        raise ValueError(f"{what} must be finite, not {value}")
    return float(value)


def positive(what: str, value: Any) -> float:
    if (result := number(what, value)) <= 0:
        raise ValueError(f"{what} must be positive, not {value}")
    return result


def count(what: str, value: Any, least: int = 1) -> int:
    """`value` as an integer, which must be `least` or more."""
    if not number(what, value).is_integer() or value < least:
        raise ValueError(f"{what} must be a whole number, at least {least}, not {value}")
    return int(value)


def whole(what: str, value: Any) -> int:
    if not number(what, value).is_integer():
        raise ValueError(f"{what} must be a whole number, not {value}")
    return int(value)


def each_axis(what: str, value: Any, n: int, check: Callable[[str, Any], float], of: str = "axes") -> tuple[float, ...]:
    """One number for each of n axes, from a single `value` or a list. Each must pass `check`."""
    value = _plain(what, value)
    values = list(value) if np.iterable(value) and not isinstance(value, str) else [value] * n
    if len(values) != n:
        raise ValueError(f"{what} has {len(values)} values for {n} {of}: give one number, or one for each")
    return tuple(check(what, item) for item in values)


def flag(what: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{what} must be True or False, not {value!r}")
    return bool(value)


def field(what: str, values: Any, shape: tuple[int, ...], real: bool = False) -> NDArray[Any]:
    """A read-only view of finite `values` in `shape`. An axis of length 1 is repeated, and so is a number."""
    if np.ma.is_masked(values):
        raise ValueError(f"{what} has masked values: fill them first")
    try:
        array = np.asarray(units.without_unit(what, values))
    except ValueError:
        raise ValueError(f"{what} must be an array of shape {shape}, but its rows differ in length") from None
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{what} must be a number or an array of numbers, not {type(values).__name__}")
    if array.ndim and (
        array.ndim != len(shape) or any(m not in (1, n) for m, n in zip(array.shape, shape, strict=True))
    ):
        raise ValueError(f"{what} has shape {array.shape}, but the grid has {shape}{shape_hint(array.shape, shape)}")
    if not np.isfinite(array).all():
        index = tuple(int(i) for i in np.unravel_index(np.argmin(np.isfinite(array)), array.shape))
        raise ValueError(f"{what} must be finite, but holds NaN or infinity" + (f" at index {index}" if index else ""))
    if real and array.dtype.kind == "c":
        if array.imag.any():
            raise ValueError(f"{what} must be real, but is complex: take its real part if the rest is rounding")
        array = array.real
    return np.broadcast_to(array, shape)


def shape_hint(given: tuple[int, ...], shape: tuple[int, ...]) -> str:
    """Advice for an array of the shape `given` that should have `shape`; "" if there is none."""
    if len(given) == len(shape) and all(m - n in (0, 1) for m, n in zip(given, shape, strict=True)):
        return ". If the periodic end point is repeated (K+1 values), drop the last one"
    if given == shape[::-1]:
        return ". The axes are (x, y, z): transpose it, or use np.meshgrid(..., indexing='ij')"
    return ""
