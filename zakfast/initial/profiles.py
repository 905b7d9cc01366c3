"""Smooth data with no exact solution."""

import math
from typing import Any

import numpy as np

from zakfast.diagnostics import sobolev_norm
from zakfast.errors import checks
from zakfast.errors.keywords import suggests_keywords
from zakfast.space.grid import Grid, require_grid
from zakfast.space.state import BYTES_A_POINT, State

RESOLVED = 512  # points that hold the smooth example to rounding


def _example(x: Any) -> tuple[Any, Any, Any]:
    E = np.sin(2 * x) * np.cos(4 * x) / (2 - np.cos(x) * np.sin(2 * x)) + 1j * np.sin(2 * x) * np.cos(x)
    return E, np.sin(x) * np.cos(2 * x) / (2 - np.sin(2 * x) ** 2), np.sin(x) / (2 - np.cos(2 * x) ** 2)


@suggests_keywords
def smooth(grid: Grid) -> State:
    """Example 1 of Herr and Schratz, with ‖E‖₂ = ‖u‖₁ = ‖ut‖₀ = 1 on [0, 2π).

    It varies along the first axis, and is stretched to one period on any other box.

    Parameters
    ----------
    grid : Grid
        The grid to fill. Lengths and times are in the model's units.

    Returns
    -------
    State
        The initial data.

    Examples
    --------
    >>> start = zf.initial.smooth(zf.Grid(256))
    >>> round(zf.sobolev_norm(start.grid, start.E, 2), 9)
    1.0
    """
    line = Grid(RESOLVED)
    norms = [sobolev_norm(line, f, s) for f, s in zip(_example(line.x[0]), (2, 1, 0), strict=True)]
    E, u, ut = _example(require_grid(grid).x[0] * (2 * math.pi / grid.length[0]))
    return State(grid, E / norms[0], u / norms[1], ut / norms[2])


@suggests_keywords
def gaussian(grid: Grid, amplitude: float = 1.0, width: Any = 1.0, center: Any = None, well: float = 1.0) -> State:
    """The packet E = amplitude exp(−|x − center|²/width²), at rest in the well u = −well |E|².

    Parameters
    ----------
    grid : Grid
        The grid to fill. Lengths and times are in the model's units.
    amplitude : float, default 1
        The largest value of |E|.
    width : float or sequence of float, default 1
        The distance at which E has fallen by the factor e: one number, or one for each axis.
    center : float or sequence of float, optional
        The position of the peak. The default is the middle of the box.
    well : float, default 1
        The depth of the well, relative to |E|². With 0, u is zero.

    Returns
    -------
    State
        The initial data.

    Examples
    --------
    >>> float(zf.initial.gaussian(zf.Grid((32, 32), 10.0), amplitude=2.0).u.min())
    -4.0
    """
    require_grid(grid).require_memory(BYTES_A_POINT + 16)
    widths = checks.each_axis("width", width, grid.ndim, checks.positive)
    E: Any = checks.number("amplitude", amplitude)
    centers = grid.center if center is None else checks.each_axis("center", center, grid.ndim, checks.number)
    for x, middle, side, scale in zip(grid.x, centers, grid.length, widths, strict=True):
        E = E * np.exp(-((((x - middle + side / 2) % side - side / 2) / scale) ** 2))
    return State(grid, E, -checks.number("well", well) * E**2)
