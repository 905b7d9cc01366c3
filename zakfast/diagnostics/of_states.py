"""Norms and invariants of a State. They are summed a block of rows at a time, in double precision."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from zakfast.engine import UNNAMED, Kernels, Modes, abs2, run_in_numpy
from zakfast.equations.graph import Coefficient, FixedField, walk
from zakfast.errors import checks
from zakfast.errors.findings import warn
from zakfast.errors.keywords import suggests_keywords
from zakfast.model import Model, require_model
from zakfast.model.measuring import sums
from zakfast.model.system import ZakharovSystem
from zakfast.model.waves import RELATIONS, wavenumbers
from zakfast.space import coordinates, fourier
from zakfast.space.arrays import Array
from zakfast.space.by_rows import Start, by_rows
from zakfast.space.grid import Grid, require_grid
from zakfast.space.state import State, components_of, require_state

Block = dict[str, Any]  # the arguments of some kernels by name, on a few rows
NOTICEABLE_ROUNDING = 1e-4  # of the energy


def mode_blocks(grid: Grid, f: Array, is_real: bool = False) -> Iterator[tuple[Modes, Array]]:
    """All modes of the field `f`, a few of this rank's rows at a time."""
    f_hat = fourier.modes(grid, f)
    for rows, numbers in grid.blocks(grid.mode_numbers):
        modes = Modes(list(numbers), grid.length, grid.shape, np.ones(()), is_real, UNNAMED, is_directional=True)
        yield modes, f_hat[rows]


def _point_blocks(grid: Grid, fields: Mapping[str, Array], scalars: Mapping[str, complex]) -> Iterator[Block]:
    for rows, _ in grid.blocks(grid.x):
        block = {name: np.asarray(f[rows], np.result_type(f.dtype, float)) for name, f in fields.items()}
        yield block | dict(scalars)


def _mode_blocks(system: ZakharovSystem, fields: Mapping[str, Array], is_real: bool = False) -> Iterator[Block]:
    """`fields` are on the points, and the blocks hold their modes."""
    for blocks in zip(*(mode_blocks(system.grid, f, is_real) for f in fields.values()), strict=True):
        modes = blocks[0][0]
        block = {f"{name}_hat": f_hat for name, (_, f_hat) in zip(fields, blocks, strict=True)}
        block |= dict(zip(("kx", "ky", "kz"), (*modes.k, 0.0, 0.0), strict=False)) | {"at_mean": modes.k2 == 0}
        yield block | sums.energy_tables(modes, system) | system.E.tables(modes)


def _summed(grid: Grid, kernels: Kernels, blocks: Iterator[Block]) -> dict[str, float]:
    """The Totals of `kernels`, over all blocks of all ranks."""
    totals: dict[str, float] = {}
    for block in blocks:
        for name, value in run_in_numpy(kernels, block).items():
            totals[name] = totals.get(name, 0.0) + value
    return dict(zip(totals, grid.ranks.sum(list(totals.values())).tolist(), strict=True))


@suggests_keywords
def mass(state: State) -> float:
    """The mass ∫|E|², also called the number of plasmons.

    Parameters
    ----------
    state : State
        The fields to measure.

    Returns
    -------
    float
        The mass, in the model's units.

    Examples
    --------
    >>> zf.mass(zf.State(zf.Grid(8, length=4.0), E=3))
    36.0
    """
    grid = require_state("state", state).grid
    first, *_ = state.fields.values()
    fields = {f"f{n}": component for n, component in enumerate(components_of(first, grid))}
    return sums.mass(_summed(grid, sums.density(list(fields)), _point_blocks(grid, fields, {})), grid)


@suggests_keywords
def energy(state: State, model: Model | None = None) -> float:
    """The energy ∫ |∇E|² + u|E|² + ½u² + ½ε² ||∇|⁻¹ut|², with the contributions of the model's terms.

    A vector field has |∇·E|² + α|∇×E|² in the place of |∇E|², and so needs its Model.
    With other waves it is ∫u|E|² + V Σ [A|Ê|² + (B²|û|² + ε²|ût|²)/(2C)].

    Parameters
    ----------
    state : State
        The fields to measure.
    model : Model, optional
        By default that of the run that made `state`, or else the Zakharov system itself.

    Returns
    -------
    float
        The energy, in the model's units.

    Warns
    -----
    AccuracyWarning
        If `ut` has a mean. The energy leaves that out, and is then not conserved.
        Also if `state` is a snapshot that has left its run folder, and with it its dispersion relations.
        The energy is then NaN. Also if the rounding of single precision may change the energy by over 0.01%.

    Examples
    --------
    >>> zf.energy(zf.State(zf.Grid(8, length=4.0), E=1, u=2))
    16.0
    """
    grid = require_state("state", state).grid
    model = require_model(state.model if model is None else model)
    if lacking := [relation.name for relation in RELATIONS if relation.name in model.unstored]:
        warn(
            "dropped-terms",
            f"the energy needs {' and '.join(lacking)}, which a snapshot alone does not hold: give it the Model too.",
        )
        return math.nan
    state = model.fitted(state)
    system = model.read_on([grid], RELATIONS).system_on(grid, state._components)
    system.waves.check()
    E = dict(zip(system.E.on_points(), components_of(state.E, grid), strict=True))
    fields = E | {"u": state.u}
    with grid.ranks.together():
        fields |= {each.name: each.load() for each in walk([system.energy]) if isinstance(each, FixedField)}
    scalars = {each.name: each.value for each in walk([system.energy]) if isinstance(each, Coefficient)}
    found = _summed(grid, sums.energy_on_points(system), _point_blocks(grid, fields, scalars))
    found |= _summed(grid, [*system.E.split(), *sums.dispersion(system)], _mode_blocks(system, E))
    found |= _summed(grid, [sums.sound], _mode_blocks(system, {"u": state.u, "v": state.ut}, is_real=True))
    if message := sums.why_energy_drifts(found, system):
        warn("energy-not-conserved", message)
    total = sums.energy(found, system)
    if state.E.dtype == np.complex64:
        _warn_of_rounding(system, total, sums.mass(found, grid))
    return total


def _warn_of_rounding(system: ZakharovSystem, total: float, mass: float) -> None:
    """If single precision spoils the energy `total`. Its rounding gives every mode about the same power."""
    grid, waves = system.grid, system.waves
    with grid.ranks.together():
        modes = (wavenumbers(k) for _, k in grid.blocks(grid.k))
        weights = sum(abs(waves.frequency(symbol, k)).sum() for k in modes for symbol in system.symbols)
    error = float(np.finfo(np.float32).eps) ** 2 * mass * float(grid.ranks.sum(weights)) / grid.size
    if error > NOTICEABLE_ROUNDING * (size := max(abs(total), mass * waves.frequency_of_longest)) > 0:
        warn(
            "rounded-energy",
            f"the rounding errors of single precision may change this energy by {100 * error / size:.2g}%, since the "
            'shortest waves have very high frequencies. Use precision="double", or a coarser grid.',
        )


def transverse_share(start: Start) -> float:
    """Of the mass of a vector E, to within rounding. It takes the memory of one complex field, for k·Ê."""
    state, grid = by_rows(start), start.grid
    divergence = np.zeros(grid.local_shape, complex)
    power, power_of_mean = 0.0, 0.0
    for n in range(state.infos[0].components):
        total = 0j
        for (rows, k), block in zip(grid.blocks(grid.k), state.arrays("E", n), strict=True):
            E = np.asarray(block, complex)
            power, total = power + float(np.sum(abs2(E))), total + complex(E.sum())
            if n < grid.ndim:
                E_hat = np.fft.fftn(E, axes=range(1, grid.ndim), norm="forward")
                divergence[rows] += k[n] * E_hat if n else E_hat
        power_of_mean += float(np.sum(np.square(grid.ranks.sum([total.real, total.imag]) / grid.size)))
        if n == 0:  # the other components are added with the first axis on the points
            fourier.transform_first_axis(grid, divergence, np.fft.fft)
            divergence *= grid.k[0]
            fourier.transform_first_axis(grid, divergence, np.fft.ifft)
    fourier.transform_first_axis(grid, divergence, np.fft.fft)
    along_k = 0.0
    for rows, k in grid.blocks(grid.k):
        k2 = sum(each * each for each in k)
        along_k += float(np.sum(abs2(divergence[rows]) / np.where(k2 > 0, k2, np.inf)))
    along_k, power = grid.ranks.sum([along_k, power / grid.size]).tolist()
    return max(1 - (along_k + power_of_mean) / power, 0.0) if 0 < power < math.inf else 0.0


@suggests_keywords
def sobolev_norm(grid: Grid, f: Any, s: float = 0.0) -> float:
    """The norm ‖f‖_s = (V Σ w²|f̂|²)^½, with w = |k|^s, and w = 1 at k = 0.

    V is the volume of the box, and f̂ = FFT(f)/points.

    Parameters
    ----------
    grid : Grid
        The grid on which `f` lies.
    f : array_like
        A real or complex field on `grid`. The squares of a vector's components are summed.
    s : float, default 0
        The number of derivatives. It may be negative, or a fraction.

    Returns
    -------
    float
        The norm. With s = 0 it is the L² norm.

    Examples
    --------
    >>> grid = zf.Grid(16)
    >>> wave = np.exp(3j * grid.x[0])
    >>> round(zf.sobolev_norm(grid, wave, 2) / zf.sobolev_norm(grid, wave), 9)
    9.0
    """
    with require_grid(grid).ranks.together():
        s, f = checks.number("s", s), coordinates.scalar_or_vector("f", f, grid)
    total = 0.0
    for component in components_of(f, grid):
        for modes, f_hat in mode_blocks(grid, component):
            total += np.sum(np.where(modes.k2 > 0, modes.k2, 1) ** s * abs2(f_hat))
    return math.sqrt(grid.volume * grid.ranks.sum(total))
