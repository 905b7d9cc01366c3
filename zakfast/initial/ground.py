"""The ground state of the cubic Schrödinger equation, which sets the threshold of collapse in 2D."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from zakfast.errors import checks
from zakfast.errors.keywords import suggests_keywords
from zakfast.space.grid import Grid, require_grid
from zakfast.space.state import BYTES_A_POINT, State

RADIUS = 30.0  # beyond it the profile is below 1e-12
GUESSES = {1: 1.41, 2: 2.2, 3: 4.3}  # of R(0)


@cache
def _profile(ndim: int) -> Callable[[Any], Any]:
    """The positive solution of R″ + (ndim − 1) R′/r − R + R³ = 0 that decays, as a function of r."""
    from scipy.integrate import solve_bvp

    r, peak = np.linspace(0, RADIUS, 600), GUESSES[ndim]
    guess = peak / np.cosh(peak * r / 1.4)
    solution = solve_bvp(
        lambda r, y: np.array([y[1], y[0] - y[0] ** 3]),
        lambda at_zero, at_end: np.array([at_zero[1], at_end[0] + at_end[1]]),
        r,
        np.array([guess, np.gradient(guess, r)]),
        S=np.array([[0, 0], [0, 1.0 - ndim]]),
        tol=1e-9,
        max_nodes=10**5,
    )
    return lambda r: solution.sol(np.minimum(r, RADIUS))[0] * np.exp(np.minimum(RADIUS - r, 0))


@suggests_keywords
def ground_state(grid: Grid, amplitude: float = 1.0, width: float = 1.0, center: Any = None) -> State:
    """E = amplitude R(r/width)/width at rest in the well u = −|E|², where ΔR − R + R³ = 0.

    With the amplitude 1 it only turns in phase, as exp(it/width²). In 2D its mass is then 11.70,
    the least that can collapse. It is cut off at the edge of the box, so that should be 20 widths or more.

    Parameters
    ----------
    grid : Grid
        The grid to fill. Lengths and times are in the model's units. Axes of one point do not count as dimensions.
    amplitude, width : float, default 1
        Scale factors for the height and the size. In 2D, the mass is 11.70 amplitude².
    center : float or sequence of float, optional
        The position of the peak. The default is the middle of the box.

    Returns
    -------
    State
        The initial data.

    Examples
    --------
    >>> round(zf.mass(zf.initial.ground_state(zf.Grid((128, 128), 30.0))), 2)
    11.7
    """
    require_grid(grid).require_memory(BYTES_A_POINT + 16)
    amplitude, width = checks.number("amplitude", amplitude), checks.positive("width", width)
    centers = grid.center if center is None else checks.each_axis("center", center, grid.ndim, checks.number)
    axes = [axis for axis, n in enumerate(grid.shape) if n > 1] or [0]
    E = np.empty(grid.local_shape)
    for rows, x in grid.blocks(grid.x):
        r2 = sum(((x[n] - centers[n] + grid.length[n] / 2) % grid.length[n] - grid.length[n] / 2) ** 2 for n in axes)
        E[rows] = amplitude / width * _profile(len(axes))(np.sqrt(r2) / width)
    return State(grid, E, -(E**2))
