"""The linear waves:    iE_t = AE + …,    ε²u_tt + B²u = −Cρ + …

A, B and C are Fourier multipliers, and the Zakharov system has A = B² = C = k². This is the one place that says so.
Schemes, noise, the energy, step control, warnings and pictures ask `Waves`.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from zakfast.engine import UNNAMED, Symmetry, Wavenumbers
from zakfast.model.arguments import PARAMETERS
from zakfast.model.parameters import Array, Relation, Remembered, conjugate_k, symmetry_of
from zakfast.space.grid import Grid
from zakfast.space.state import BYTES_A_POINT

DISPERSION_E = PARAMETERS["dispersion_E"]
DISPERSION_U = PARAMETERS["dispersion_u"]
COUPLING = PARAMETERS["coupling"]
RELATIONS = (DISPERSION_E, DISPERSION_U, COUPLING)
EVEN_WITHIN = 1e-9  # of the largest value, for the rounding of a function that is the same at k and −k
SAMPLES = 12  # mode numbers along half an axis: so many evenly spaced, and so many by equal ratios


def wavenumbers(components: Sequence[Array]) -> Wavenumbers:
    """The modes with these `components` of k, which broadcast, for the methods of `Waves`."""
    k = tuple(np.broadcast_arrays(*(np.asarray(each, float) for each in components)))
    return Wavenumbers(sum((each * each for each in components), np.zeros(k[0].shape)), False, UNNAMED, k)


class Waves:
    """The waves of one Model on one grid. `cutoff` is the largest wavenumber in use, as a share of the grid's."""

    def __init__(self, model: Any, grid: Grid, cutoff: float = 1.0) -> None:
        self.model, self.grid, self.cutoff = model, grid, cutoff
        self._given = {each: value for each in RELATIONS if (value := model.in_force(each.name)) is not None}
        self._functions = {relation: Remembered(partial(self._evaluate, relation)) for relation in self._given}
        self.is_zakharov = not self._given
        self.is_directional = any(relation.is_directional(value) for relation, value in self._given.items())

    def _as_given(self, relation: Relation, k: Wavenumbers) -> Array:
        return relation.evaluate(self._given[relation], k.k2, k.components)

    def _conjugates(self, k: Wavenumbers) -> Wavenumbers:
        return wavenumbers([conjugate_k(each, self.grid, axis) for axis, each in enumerate(k.components)])

    def _evaluate(self, relation: Relation, k: Wavenumbers) -> Array:
        """B and C act on real fields, so a Nyquist mode and its conjugate get the mean of their two values."""
        values = self._as_given(relation, k)
        if relation is DISPERSION_E or not relation.is_directional(self._given[relation]):
            return values
        return (values + self._as_given(relation, self._conjugates(k))) / 2

    def A(self, k: Wavenumbers) -> Array:
        return self._functions[DISPERSION_E](k) if DISPERSION_E in self._given else k.k2

    def B2(self, k: Wavenumbers) -> Array:
        return self._functions[DISPERSION_U](k) ** 2 if DISPERSION_U in self._given else k.k2

    def C(self, k: Wavenumbers) -> Array:
        return self._functions[COUPLING](k) if COUPLING in self._given else k.k2

    def omega2(self, k: Wavenumbers) -> Array:
        """The squared frequency of sound, in u_tt = −ω²u − pρ."""
        return self.B2(k) / self.model.epsilon**2

    def pressure(self, k: Wavenumbers) -> Array:
        """The p of that equation."""
        return self.C(k) / self.model.epsilon**2

    def frequency(self, symbol: str, k: Wavenumbers) -> Array:
        """Of free waves: "E" for Langmuir waves, "T" for transverse ones, or "u" for sound."""
        if symbol == "u":
            return np.sqrt(self.B2(k)) / self.model.epsilon
        if symbol == "E":
            return self.A(k)
        return np.where(k.k2 == 0, self.A(k), self.model.alpha * k.k2)  # the mean counts as longitudinal

    def faster_of_E(self, k: Wavenumbers) -> Array:
        """The larger of |A| at k and at −k, since sound at k joins these two waves."""
        if not DISPERSION_E.is_directional(self._given.get(DISPERSION_E)):
            return abs(self.A(k))
        return np.maximum(abs(self.A(k)), abs(self._as_given(DISPERSION_E, self._conjugates(k))))

    def energy_of_sound(self, k: Wavenumbers) -> tuple[Array, Array]:
        """The weights B²/C of |û|² and 1/C of ε²|v̂|² in twice the energy. Where C = 0, they are 1 and 0."""
        C = self.C(k)
        divisor = np.where(C == 0, np.inf, C)
        return np.where(C == 0, 1.0, self.B2(k) / divisor), 1 / divisor

    def agrees_with(self, other: "Waves") -> bool:
        """On all modes for which `other` has built tables."""
        if (self.model.epsilon, self.model.alpha) != (other.model.epsilon, other.model.alpha):
            return False
        if self._given.keys() != other._given.keys():
            return False
        return all(function.agrees_with(other._functions[relation]) for relation, function in self._functions.items())

    def _every_mode(self) -> Iterator[Wavenumbers]:
        """In blocks: this rank's modes if their directions matter, and else each |k| of the grid."""
        if self.is_directional:
            return (wavenumbers(k) for _, k in self.grid.blocks(self.grid.k))
        return (Wavenumbers(k2, False, UNNAMED) for k2 in self.grid.squared_wavenumbers())

    def check(self) -> None:
        """Refuse functions that are not finite or real, or that would make u complex. All ranks must call it."""
        if self.is_zakharov:
            return
        self.grid.require_memory(BYTES_A_POINT)  # or a grid that is far too large would be searched first
        with self.grid.ranks.together():
            for k in self._every_mode():
                for relation, value in self._given.items():
                    values = self._as_given(relation, k)
                    if relation is not DISPERSION_E and relation.is_directional(value):
                        self._require_even(relation, k, values)

    def _require_even(self, relation: Relation, k: Wavenumbers, values: Array) -> None:
        conjugates = self._conjugates(k)
        gaps = abs(values - self._as_given(relation, conjugates))
        for each, conjugate in zip(k.components, conjugates.components, strict=True):
            gaps[conjugate != -each] = 0  # the grid lacks the opposite of a Nyquist mode
        if gaps.max() > EVEN_WITHIN * abs(values).max():
            where = ", ".join(f"{each.flat[gaps.argmax()]:g}" for each in k.components)
            raise ValueError(
                f"{relation.name} differs between k = ({where}) and −k, which would make u complex: "
                "give a function that is the same at k and −k"
            )

    @cached_property
    def symmetry(self) -> Symmetry:
        """Of the tables that the waves give to complex and to real fields. All ranks must ask."""
        found = Symmetry()
        for relation, value in self._given.items():
            if relation.is_directional(value):
                found |= symmetry_of(partial(self._at_components, relation), self.grid)
        return found

    def _at_components(self, relation: Relation, k: Sequence[Array]) -> Array:
        return self._evaluate(relation, wavenumbers(k))

    @cached_property
    def lowest_A(self) -> float:
        """On any mode of the grid. All ranks must ask."""
        if DISPERSION_E not in self._given:
            return 0.0
        self.grid.require_memory(BYTES_A_POINT)
        with self.grid.ranks.together():
            lowest = min(self.A(k).min() for k in self._every_mode())
        return -float(self.grid.ranks.max(-lowest))

    @cached_property
    def _sampled_lines(self) -> list[Array]:
        """For each axis, some rising wavenumbers in use. They include 0, its neighbours and the ends."""
        lines = []
        for n, length in zip(self.grid.shape, self.grid.length, strict=True):
            spread = np.concatenate([np.linspace(0, n // 2, SAMPLES), np.geomspace(1, max(n // 2, 1), SAMPLES)])
            numbers = np.minimum(np.rint(spread), self.cutoff * (n // 2))
            lines.append(np.unique(np.concatenate([-numbers, numbers])) * (2 * math.pi / length))
        return lines

    @cached_property
    def _sample(self) -> Wavenumbers:
        return wavenumbers(np.ix_(*self._sampled_lines))

    def highest_frequency(self, symbol: str) -> float:
        """Of the waves in use that have this `symbol`, judged by a sample of modes."""
        return float(abs(self.frequency(symbol, self._sample)).max())

    @cached_property
    def frequency_of_mean(self) -> float:
        """A at k = 0."""
        return self.A(wavenumbers([np.zeros(1)] * self.grid.ndim)).item()

    @cached_property
    def frequency_of_longest(self) -> float:
        """The least |A| of the waves with one period along an axis."""
        axes = [axis for axis, n in enumerate(self.grid.shape) if n > 1]
        lowest = -2 * math.pi * np.eye(self.grid.ndim)[:, axes] / np.array(self.grid.length)[:, None]
        return float(abs(self.A(wavenumbers(list(lowest)))).min()) if axes else 0.0

    def coupling_rate(self, density: float) -> float:
        """About the fastest rate γ at which a field with |E|² = `density` feeds a ripple.

        It follows from (γ² + A²)(γ² + ω²) = 2Apρ, for subsonic ripples, for supersonic ones, and for a strong field.
        """
        if self.is_zakharov:
            return float(min(density, math.sqrt(density) / self.model.epsilon))
        subsonic, supersonic, strong = self._couplings
        with np.errstate(all="ignore"):
            rates = np.fmin(np.fmin(density * subsonic, math.sqrt(density) * supersonic), density ** (1 / 3) * strong)
        return float(rates.max())

    @cached_property
    def _couplings(self) -> tuple[Array, Array, Array]:
        k = self._sample
        pressure = abs(self.pressure(k))
        with np.errstate(all="ignore"):
            return pressure / self.omega2(k), np.sqrt(pressure / abs(self.A(k))), np.cbrt(pressure)

    def gains_derivatives(self) -> bool:
        """Whether (1 + A)⁻¹ smooths enough to make up for C, as the schemes of Herr and Schratz need.

        Their errors on short waves feed back by the factor C/(1 + A)², which is at most ¼ in the Zakharov system.
        A larger factor is harmless if it falls with k, that is, if C/A² falls towards the grid's shortest waves.
        """
        if self.is_zakharov:
            return True
        k = self._sample
        half = wavenumbers([each / 2 for each in k.components])
        is_shortest = np.any([(each != 0) & (abs(each) == each.max()) for each in k.components], axis=0)
        A, C = self.A(k), abs(self.C(k))
        falls = C * self.A(half) ** 2 < 0.95 * abs(self.C(half)) * A**2
        return bool(np.all(~is_shortest | falls | (4 * C <= (1 + A) ** 2)))
