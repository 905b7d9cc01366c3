"""Compare the coordinates along one axis with a side of the periodic box."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.space.coordinates.labelled import Indices


@dataclass(frozen=True)
class Line:
    """The points of an array along one side of a box. `order` gives the array's index of each point of the box.

    Where the periodic end point is repeated, `ends` has the indices of its two copies.
    """

    order: Indices
    ends: tuple[int, int] | None = None


def slack(points: NDArray[Any]) -> float:
    """How far a coordinate may be off: it may have been in single precision, or printed with six digits."""
    largest, step = float(abs(points).max()), float(np.ptp(points.astype(float))) / (len(points) - 1)
    rounding = 4 * float(np.finfo(points.dtype).eps) * largest if points.dtype.kind == "f" else 0.0
    return min(max(rounding, min(1e-5 * largest, 1e-2 * step), 1e-3 * step), step / 4)


def _have_five_digits(x: NDArray[Any]) -> bool:
    """Whether no number has more than five significant digits, as MATLAB's csvwrite leaves them."""
    return all(float(f"{each:.5g}") == each for each in x)


def are_indices(points: NDArray[Any]) -> bool:
    """1 to n, or integers from 0 to n − 1. Floats from 0 are as likely to be the points of a box of length n."""
    first = points.min()
    is_start = first == 1 or first == 0 and points.dtype.kind in "iu"
    return bool(is_start and np.array_equal(np.sort(points), first + np.arange(len(points))))


def line(what: str, points: NDArray[Any], length: float, origin: float) -> Line:
    """Where `points`, in any order, lie on the side [origin, origin + length). `what` names them in a refusal."""
    if points.dtype.kind not in "iuf" or not np.isfinite(points).all():
        raise ValueError(f"{what} are not all finite real numbers: correct them, or leave them out")
    order = np.argsort(points, kind="stable")
    x, n, allowed = points[order].astype(float), len(points), slack(points)
    step = (x[-1] - x[0]) / (n - 1)
    unevenness = abs(x - np.linspace(x[0], x[-1], n)).max()
    if unevenness > allowed and _have_five_digits(x):
        last_digit = 10 ** (np.floor(np.log10(abs(x).max())) - 4)
        allowed = max(allowed, min(last_digit, step / 4))
    if not step or unevenness > allowed:
        raise ValueError(
            f"{what} are unevenly spaced, by up to {unevenness:.2g}: interpolate to evenly spaced points first. "
            "If they are only rounded, save them with more digits"
        )
    is_open = abs(x[-1] - x[0] - length * (n - 1) / n) <= allowed
    is_closed = abs(x[-1] - x[0] - length) <= allowed
    if are_indices(points):
        if not is_open and not (is_closed and x[0] == origin):
            return Line(order)
        if abs(x[0] - origin) > allowed:
            raise ValueError(
                f"{what} may be indices or positions, since they count from {x[0]:g} and the box starts at "
                f"{origin:g}: leave them out if they are indices, or else set the grid's origin to {x[0]:g}"
            )
    if not is_open and not is_closed:
        raise ValueError(
            f"{what} run from {x[0]:.9g} to {x[-1]:.9g}, a period of {n * step:.9g}, but the box has the length "
            f"{length:.9g}. They are cropped or belong to another box: give a whole period, or set the grid's "
            "length to match. If they are mere indices, leave them out"
        )
    cells = n if is_open else n - 1
    shift = round((x[0] - origin) / length * cells)
    if abs(x[0] - origin - shift * length / cells) > allowed:
        raise ValueError(
            f"{what} start at {x[0]:.9g}, so they are shifted by part of a cell against the box, which starts at "
            f"{origin:.9g}: set the grid's origin to {x[0]:.9g}"
        )
    ends = None if is_open else (int(order[0]), int(order[-1]))
    return Line(np.roll(order[:cells], shift % cells), ends)
