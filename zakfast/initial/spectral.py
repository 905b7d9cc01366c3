"""Random starts with a given spectrum. A mode's numbers are a hash of the seed and the mode, whatever the grid.

The noise of a Model uses another generator, so it is independent of a start with the same seed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from zakfast.engine.language.modes import below
from zakfast.errors import checks
from zakfast.errors.findings import warn
from zakfast.errors.keywords import suggests_keywords
from zakfast.initial.random_modes import phases
from zakfast.model import PARAMETERS, Model, require_model
from zakfast.model.functions.reading import read
from zakfast.model.parameters import NumberOrFunction, Relation
from zakfast.model.waves import DISPERSION_U, Waves, wavenumbers
from zakfast.space import fourier
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid, require_grid
from zakfast.space.state import BYTES_A_POINT, State

SPECTRA = {
    name: Relation(
        f"the spectrum of {name}", is_non_negative=True, is_spectrum=True, remedy=". It is a power, the mean of |f̂|²"
    )
    for name in ("E", "u")
}
STREAMS = {"E": 10, "u": 12, "ut": 14}  # of the hash, two for each field. `random` uses 0, 1 and 2
LEAST_KEPT = 0.01  # of a spectrum's power on the grid; dealiasing keeps 0.3 of a flat one in 3D


def _normal(seed: int, stream: int, numbers: Sequence[Array]) -> Array:
    """Complex normal numbers with ⟨|z|²⟩ = 1, by the formula of Box and Muller. None is zero."""
    numbers = [*numbers, *[np.zeros(1, int)] * (3 - len(numbers))]
    uniform = np.clip(phases([seed, stream + 1, *numbers]) / (2 * math.pi), 2.0**-53, 1 - 2.0**-53)
    return np.asarray(np.sqrt(-np.log(uniform)) * np.exp(1j * phases([seed, stream, *numbers])))


def _spectrum(field: str, value: Any, grid: Grid) -> Any:
    """The spectrum `value` of a `field`, checked, and read on `grid` if it is a function. All ranks must call it."""
    value, sharers = None if value is None else SPECTRA[field].checked(value), grid.ranks.on_node
    with grid.ranks.together():
        reading = read(SPECTRA[field], value, [grid], sharers) if callable(value) else None
    return reading.stand_in if reading else value


@dataclass(frozen=True)
class RandomModes:
    """The fields of a start with the spectra `E` and `u`, one component at a time. All ranks must ask together."""

    grid: Grid
    model: Model
    E: NumberOrFunction
    u: NumberOrFunction
    seed: int
    is_gaussian: bool  # or else only the phases are random

    @classmethod
    def given(cls, grid: Grid, E: Any, u: Any, seed: Any, model: Any, is_gaussian: bool = False) -> Self:
        """The modes for the arguments of `from_spectrum`, which are checked."""
        model = require_model(model)
        seed = checks.count("seed", (model.seed or 0) if seed is None else seed, least=0) % 2**63
        model = model.read_on([require_grid(grid)], [DISPERSION_U])
        return cls(grid, model, _spectrum("E", E, grid), _spectrum("u", u, grid), seed, is_gaussian)

    @classmethod
    def thermal(cls, grid: Grid, model: Any, seed: Any) -> Self:
        """The modes for the arguments of `thermal`, which are checked."""
        if not (plasma := require_model(model).plasma):
            raise ValueError(
                "a thermal start needs a plasma, for its temperatures: give a [plasma] table in a case, "
                "or model=zf.Model(plasma=...) in Python"
            )
        E, u = (partial(level, grid=grid) for level in (plasma.thermal_E, plasma.thermal_u))
        return cls.given(grid, E, u, seed, model, is_gaussian=True)

    def _power(self, field: str, k: Sequence[Array]) -> Array:
        """⟨|f̂|²⟩ at the wavenumbers with the components `k`."""
        modes = wavenumbers(k)
        if field == "E":
            return SPECTRA["E"].evaluate(self.E, modes.k2, k)
        power = SPECTRA["u"].evaluate(self.u, modes.k2, k)
        if SPECTRA["u"].is_directional(self.u):
            power = (power + SPECTRA["u"].evaluate(self.u, modes.k2, [-each for each in k])) / 2
        return power if field == "u" else power * Waves(self.model, self.grid).omega2(modes)

    def _amplitudes(self, field: str, numbers: Sequence[Array]) -> Array:
        """Random numbers with ⟨|z|²⟩ = 1 for the modes with these `numbers`. Nyquist modes get zero."""
        z = _normal(self.seed, STREAMS[field], numbers)
        if field != "E":
            z = (z + _normal(self.seed, STREAMS[field], [-j for j in numbers]).conj()) / math.sqrt(2)
        if not self.is_gaussian:
            z /= abs(z)
        for j, n in zip(numbers, self.grid.shape, strict=True):
            z *= 2 * abs(j) != n
        return z

    def warn_if_missed(self, cutoff: float = 1.0) -> None:
        """Warn if a spectrum lies beside the modes in use. `cutoff` is their largest k, as a share of the grid's."""
        grid = self.grid
        for field in (name for name in SPECTRA if callable(getattr(self, name)) and not self.is_gaussian):
            sums = np.zeros(2)
            with grid.ranks.together():
                for (_, k), (_, numbers) in zip(grid.blocks(grid.k), grid.blocks(grid.mode_numbers), strict=True):
                    is_used = math.prod(below(j, n, cutoff) for j, n in zip(numbers, grid.shape, strict=True))
                    power = self._power(field, k) * np.ones_like(is_used)
                    sums += [power.sum(), (power * is_used).sum()]
            whole, used = grid.ranks.sum(sums)
            if used <= LEAST_KEPT * whole and grid.ranks.rank == 0:
                spacing = 2 * math.pi / grid.length[0]
                warn(
                    "empty-spectrum",
                    f"the spectrum of {field} has {'almost ' * bool(used)}no power on the modes in use: along the "
                    f"first axis they lie {spacing:.3g} apart, below k = {cutoff * spacing * grid.shape[0] / 2:.3g} in "
                    "the model's units. Check its units, or use a finer grid or a longer box.",
                )

    def component(self, field: str, component: int = 0) -> Array:
        """This rank's rows of a field, or of one component of a vector E. It takes the memory of one complex field."""
        grid = self.grid
        if not (self.E if field == "E" else self.u) or component >= grid.ndim:
            return np.broadcast_to(0j if field == "E" else 0.0, grid.local_shape)
        f_hat = np.empty(grid.local_shape, complex)
        with grid.ranks.together():
            for (rows, k), (_, numbers) in zip(grid.blocks(grid.k), grid.blocks(grid.mode_numbers), strict=True):
                f_hat[rows] = np.sqrt(self._power(field, k)) * self._amplitudes(field, numbers)
                if field == "E" and self.model.is_vector:
                    f_hat[rows] *= _direction(k, component)
        f = fourier.points(grid, f_hat, overwrite=True)
        return f if field == "E" else f.real

    def state(self) -> State:
        count = components_for(self.model, self.grid.ndim)
        self.grid.require_memory(2 * (BYTES_A_POINT + 16 * count))
        E = np.stack([self.component("E", n) for n in range(count)]) if count else self.component("E")
        u, ut = (np.ascontiguousarray(self.component(name)) for name in ("u", "ut"))
        state = State(self.grid, E, u, ut)
        state.model = self.model.plasma and Model(plasma=self.model.plasma)  # which says what its units are
        return state


def _direction(k: Sequence[Array], component: int) -> Array:
    """One `component` of the unit vector along k. For the mean it is the first axis."""
    size = np.sqrt(sum(each * each for each in k))
    return np.where(size > 0, k[component] / np.where(size > 0, size, 1), component == 0)


def components_for(model: Any, ndim: int) -> int:
    """The number of components of E: 0 for a scalar, three if a term of `model` has three, and else `ndim`."""
    if model.field in (None, "scalar"):
        return 0
    values = [getattr(model, name) for name, parameter in PARAMETERS.items() if parameter.has_components]
    return 3 if any(isinstance(value, list | tuple) and len(value) == 3 for value in values) else ndim


@suggests_keywords
def thermal(grid: Grid, model: Model, seed: int | None = None) -> State:
    """A plasma in thermal equilibrium: Gaussian random modes at the levels that "thermal" noise maintains.

    ⟨|Ê|²⟩ is `plasma.thermal_E`, and ⟨|û|²⟩ is `plasma.thermal_u`. Sound is in equipartition: ⟨|ût|²⟩ = ω²⟨|û|²⟩.
    The means and the Nyquist modes are zero. A mode gets the same value on any grid that has it.

    Parameters
    ----------
    grid : Grid
        The grid to fill. Lengths and times are in the model's units.
    model : Model
        It must have a plasma. A vector E lies along k.
    seed : int, optional
        By default the model's, or else 0. The start is independent of the noise with the same seed.

    Returns
    -------
    State
        The initial data.

    Examples
    --------
    >>> plasma, grid = zf.Plasma(2e11, 2000, 1000, 22), zf.Grid(4096, 64.0)
    >>> start = zf.initial.thermal(grid, model=zf.Model(plasma=plasma), seed=1)
    >>> round(float(np.mean(abs(start.E) ** 2) / plasma.thermal_E(grid.k[0], grid).sum()), 1)
    1.0
    """
    return RandomModes.thermal(grid, model, seed).state()


@suggests_keywords
def from_spectrum(
    grid: Grid, E: Any = None, u: Any = None, seed: int | None = None, *, model: Model | None = None
) -> State:
    """Modes with a given power and random phases.

    Sound is in equipartition: |ût|² = ω²|û|², with phases of its own. Nyquist modes are zero.
    A mode gets the same value on any grid that has it.

    Parameters
    ----------
    grid : Grid
        The grid to fill. Lengths and times are in the model's units.
    E, u : float or callable, optional
        |Ê|² and |û|² of each mode, which sum to the means of |E|² and u². A function takes arrays, and its
        parameters are matched by name to k, kx, ky and kz. Since u is real, it gets the mean of the values at ±k.
    seed : int, optional
        By default the model's, or else 0. The start is independent of the noise with the same seed.
    model : Model, optional
        It gives the frequency ω of sound, and says whether E is a vector. A vector lies along k.

    Returns
    -------
    State
        The initial data.

    Examples
    --------
    >>> start = zf.initial.from_spectrum(zf.Grid(32), E=lambda k: np.exp(-(k**2)), seed=1)
    >>> (abs(np.fft.fft(start.E, norm="forward")[:3]) ** 2).round(3).tolist()
    [1.0, 0.368, 0.018]
    """
    if E is None and u is None:
        raise ValueError("from_spectrum needs a spectrum: give E or u, as in E=lambda k: np.exp(-k**2)")
    modes = RandomModes.given(grid, E, u, seed, model)
    state = modes.state()
    modes.warn_if_missed()
    return state
