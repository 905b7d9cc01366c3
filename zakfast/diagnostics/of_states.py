"""Norms and invariants of a State. They are summed a block of rows at a time, in double precision."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.diagnostics import sums
from zakfast.engine import Kernels, Modes, abs2, run_in_numpy
from zakfast.errors import checks
from zakfast.host.progress import warn
from zakfast.model import Model, require_model
from zakfast.space import coordinates, fourier
from zakfast.space.grid import Grid, require_grid
from zakfast.space.state import State, require_state

Array = NDArray[Any]
Block = dict[str, Any]  # the arguments of some kernels by name, on a few rows


def mode_blocks(grid: Grid, f: Array) -> Iterator[tuple[Modes, Array]]:
    """The modes of the field `f`, a few of this rank's rows at a time."""
    f_hat = fourier.modes(grid, f)
    for rows, numbers in grid.blocks(grid.mode_numbers):
        yield Modes(list(numbers), grid.length, grid.shape, np.ones(()), is_real=False, batch=rows.start), f_hat[rows]


def _point_blocks(grid: Grid, fields: Mapping[str, Array], scalars: Mapping[str, complex]) -> Iterator[Block]:
    for rows, _ in grid.blocks(grid.x):
        block = {name: np.asarray(f[rows], np.result_type(f.dtype, float)) for name, f in fields.items()}
        yield block | dict(scalars)


def _mode_blocks(grid: Grid, name: str, f: Array) -> Iterator[Block]:
    for modes, f_hat in mode_blocks(grid, f):
        yield {name: f_hat} | sums.energy_tables(modes)


def _summed(grid: Grid, kernels: Kernels, blocks: Iterator[Block]) -> dict[str, float]:
    """The Totals of `kernels`, over all blocks of all ranks."""
    totals: dict[str, float] = {}
    for block in blocks:
        for name, value in run_in_numpy(kernels, block).items():
            totals[name] = totals.get(name, 0.0) + value
    return dict(zip(totals, grid.ranks.sum(list(totals.values())).tolist(), strict=True))


def mass(state: State) -> float:
    """The mass ∫|E|², also called the number of plasmons.

    Parameters
    ----------
    state : State

    Returns
    -------
    float

    Examples
    --------
    >>> zf.mass(zf.State(zf.Grid(8, length=4.0), E=3))
    36.0
    """
    grid = require_state("state", state).grid
    return sums.mass(_summed(grid, [sums.density], _point_blocks(grid, {"E": state.E}, {})), grid)


def energy(state: State, model: Model | None = None) -> float:
    """The energy ∫ |∇E|² + u|E|² + ½u² + ½ε² ||∇|⁻¹ut|², with the shares of the model's terms.

    Parameters
    ----------
    state : State
    model : Model, optional
        By default that of the run that made `state`, or else the Zakharov system itself.

    Returns
    -------
    float

    Warns
    -----
    AccuracyWarning
        If `ut` has a mean. The energy leaves that out, and is then not conserved.

    Examples
    --------
    >>> zf.energy(zf.State(zf.Grid(8, length=4.0), E=1, u=2))
    16.0
    """
    grid = require_state("state", state).grid
    model = require_model(state.model if model is None else model)
    terms = [term for term in model.terms_on(grid) if term.energy()]
    fields = {"E": state.E, "u": state.u}
    scalars: dict[str, complex] = {}
    with grid.ranks.together():
        for term in terms:
            fields |= term.fields()
            scalars |= term.scalars()
    found = _summed(grid, sums.energy_on_points(terms), _point_blocks(grid, fields, scalars))
    found |= _summed(grid, [sums.gradient], _mode_blocks(grid, "E_hat", state.E))
    found |= _summed(grid, [sums.sound], _mode_blocks(grid, "v_hat", state.ut))
    if sums.ut_has_mean(found):
        warn(sums.MEAN_OF_UT)  # from one location, so that it is said once
    return sums.energy(found, grid, model.epsilon)


def sobolev_norm(grid: Grid, f: Any, s: float = 0.0) -> float:
    """The norm ‖f‖_s = (V Σ w²|f̂|²)^½, with w = |k|^s, and w = 1 at k = 0.

    V is the volume of the box, and f̂ = FFT(f)/points.

    Parameters
    ----------
    grid : Grid
    f : array_like
        A real or complex field on `grid`.
    s : float, default 0
        The number of derivatives. It may be negative, or a fraction.

    Returns
    -------
    float

    Examples
    --------
    >>> grid = zf.Grid(16)
    >>> wave = np.exp(3j * grid.x[0])
    >>> round(zf.sobolev_norm(grid, wave, 2) / zf.sobolev_norm(grid, wave), 9)
    9.0
    """
    with require_grid(grid).ranks.together():
        s, f = checks.number("s", s), coordinates.field("f", f, grid)
    total = 0.0
    for modes, f_hat in mode_blocks(grid, f):
        total += np.sum(np.where(modes.k2 > 0, modes.k2, 1) ** s * abs2(f_hat))
    return math.sqrt(grid.volume * grid.ranks.sum(total))
