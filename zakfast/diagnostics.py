"""Norms and invariants. They are sums over blocks, in double precision, of points or of modes."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast import checks, coordinates, fourier
from zakfast.errors import AccuracyWarning
from zakfast.grid import Grid, require_grid
from zakfast.model import Model, require_model
from zakfast.state import State, require_state

Array = NDArray[Any]
NEAR_CUTOFF = 0.8  # modes beyond this share of the cut-off, on any axis, are the tail of a spectrum
MEAN_OF_UT = (
    "ut has a mean that is not zero, so the mean of u grows linearly and the energy is not conserved. "
    "The energy leaves out the zero mode of ut."
)


@dataclass(frozen=True)
class Power:
    """|f̂|² on some modes, and their k²."""

    values: Array
    k2: Array


def squared(f: Array) -> Array:
    if np.iscomplexobj(f):
        return squared(f.real) + squared(f.imag)
    return np.square(f, dtype=float)


def power(grid: Grid, f: Array) -> Iterator[Power]:
    f_hat = fourier.modes(grid, f)
    return (Power(squared(f_hat[rows]), sum((k * k for k in ks), np.zeros(()))) for rows, ks in grid.blocks(grid.k))


def potential_energy(rho: Array, u: Array, model: Model) -> float:
    """Σ uρ − ½λρ² + ½u² over some points."""
    return float(np.sum(u * (rho + 0.5 * u) - 0.5 * model.cubic * rho * rho))


def wave_sums(blocks: Iterable[Power]) -> Array:
    """Σ|v̂|²/k² without the zero mode, the zero mode's |v̂|², and Σ|v̂|²."""
    sums = np.zeros(3)
    for block in blocks:
        k2 = np.broadcast_to(block.k2, block.values.shape)
        sums += np.sum(block.values / np.where(k2 > 0, k2, np.inf)), block.values[k2 == 0].sum(), block.values.sum()
    return sums


def has_mean(sums: Array) -> bool:
    """From `wave_sums`. The threshold lets pass the rounding of single precision."""
    return bool(sums[1] > 1e-12 * sums[2] and sums[1] > 1e-24)


def mass(state: State) -> float:
    """∫|E|²."""
    grid = require_state("state", state).grid
    total = sum(squared(state.E[rows]).sum() for rows, _ in grid.blocks(grid.x))
    return float(grid.ranks.sum(total)) * math.prod(grid.dx)


def energy(state: State, model: Model | None = None) -> float:
    """∫ |∇E|² + u|E|² − ½λ|E|⁴ + ½u² + ½ε² ||∇|⁻¹ut|², by default for the model that made `state`."""
    grid = require_state("state", state).grid
    model = require_model(state.model if model is None else model)
    local = sum(potential_energy(squared(state.E[rows]), state.u[rows], model) for rows, _ in grid.blocks(grid.x))
    gradient = sum(np.sum(block.k2 * block.values) for block in power(grid, state.E))
    wave = grid.ranks.sum(wave_sums(power(grid, state.ut)))
    if has_mean(wave):
        warnings.warn(MEAN_OF_UT, AccuracyWarning, stacklevel=1)  # one location, so that it is said once
    return grid.volume * float(grid.ranks.sum(local / grid.size + gradient) + 0.5 * model.epsilon**2 * wave[0])


def sobolev_norm(grid: Grid, f: Any, s: float = 0.0) -> float:
    """‖f‖_s = (V Σ w²|f̂|²)^½, with w = |k|^s, and w = 1 at k = 0."""
    with require_grid(grid).ranks.together():
        s, f = checks.number("s", s), coordinates.field("f", f, grid)
    total = sum(np.sum(np.where(block.k2 > 0, block.k2, 1) ** s * block.values) for block in power(grid, f))
    return math.sqrt(grid.volume * grid.ranks.sum(total))
