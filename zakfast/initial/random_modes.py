"""Seeded random data. A mode's phase is a hash of its numbers, so it depends on no grid size or rank."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.errors import checks
from zakfast.errors.keywords import suggests_keywords
from zakfast.space import fourier
from zakfast.space.grid import Grid, require_grid
from zakfast.space.state import BYTES_A_POINT, FIELDS, State


def phases(keys: list[Any]) -> NDArray[np.float64]:
    """Uniform in [0, 2π), by the SplitMix64 mixer of Steele, Lea and Flood (2014) over the keys in turn."""
    h = np.zeros(1, np.uint64)
    for key in keys:
        h = (h ^ np.asarray(key, np.int64).view(np.uint64)) + np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            h = (h ^ h >> np.uint64(shift)) * np.uint64(factor)
        h ^= h >> np.uint64(31)
    return (h >> np.uint64(11)) * (2 * math.pi / 2**53)


@suggests_keywords
def random(grid: Grid, decay: float = 4.0, seed: int = 0, amplitude: float = 1.0, k_max: Any = None) -> State:
    """Modes of random phase and of size amplitude (1 + |k|)^−p.

    Nyquist modes and the mean of ut are zero. A coarser grid gets the same function, less the modes
    that it cannot hold.

    Parameters
    ----------
    grid : Grid
        The grid to fill. Lengths and times are in the model's units.
    decay : float, default 4
        p is decay + 2, decay + 1 and decay for E, u and ut. A smaller one is rougher:
        in d dimensions the data lie just outside the space [decay − d/2].
    seed : int, default 0
        The same seed gives the same phases.
    amplitude : float, default 1
        A factor for all modes.
    k_max : float, optional
        Modes above it are zero.

    Returns
    -------
    State
        The initial data.

    Examples
    --------
    >>> coarse, fine = (zf.initial.random(zf.Grid(n), seed=7, k_max=5) for n in (16, 32))
    >>> np.allclose(coarse.E, fine.E[::2])
    True
    """
    require_grid(grid).require_memory(2 * BYTES_A_POINT)
    E, u, ut = (np.ascontiguousarray(random_field(grid, name, decay, seed, amplitude, k_max)) for name in FIELDS)
    return State(grid, E, u, ut)


def random_field(grid: Grid, name: str, decay: float, seed: int, amplitude: float, k_max: Any) -> NDArray[Any]:
    """The field `name` of `random`. It takes the memory of one complex field."""
    decay, amplitude = checks.number("decay", decay), checks.number("amplitude", amplitude)
    seed = checks.count("seed", seed, least=0) % 2**63
    limit = math.inf if k_max is None else checks.positive("k_max", k_max)
    extra, real = {"E": 2, "u": 1, "ut": 0}[name], name != "E"
    f_hat = np.empty(grid.local_shape, complex)
    for rows, ks in grid.blocks(grid.k):
        numbers = [np.rint(k * side / (2 * math.pi)) for k, side in zip(ks, grid.length, strict=True)]
        k = np.sqrt(sum(q * q for q in ks))
        size = amplitude * (1 + k) ** -(decay + extra) * (k <= limit)
        for j, n in zip(numbers, grid.shape, strict=True):
            is_nyquist = 2 * abs(j) == n
            size *= ~is_nyquist
        phase = phases([seed, extra, *numbers])
        if real:
            phase -= phases([seed, extra, *(-j for j in numbers)])
        may_have_mean = extra > 0  # all but ut
        f_hat[rows] = size * np.exp(1j * phase) * ((k > 0) | may_have_mean)
    f = fourier.points(grid, f_hat, overwrite=True)
    return f.real if real else f
