"""The Zakharov system as a System: one Model on one grid."""

from collections.abc import Sequence
from functools import cached_property, partial, reduce
from typing import Any, TypeVar

import numpy as np

from zakfast.backends import Backend
from zakfast.component import Component
from zakfast.engine import Symmetry, Wavenumbers
from zakfast.equations.fields import SystemField, VectorField
from zakfast.equations.graph import Multiplied, Multiplier, Stored, squared_size, values_of
from zakfast.equations.in_time.envelope import Envelope
from zakfast.equations.linear import FirstOrder, LinearBlock, Oscillator
from zakfast.equations.noise.white_noise import FirstOrderNoise, OscillatorNoise, WhiteNoise
from zakfast.equations.rates import OfModes, Rates
from zakfast.equations.sources import Source
from zakfast.equations.system import System
from zakfast.model.growing.instabilities import ZakharovInstabilities
from zakfast.model.measuring.collapse import ZakharovCollapse
from zakfast.model.measuring.row import ZakharovDiagnostics
from zakfast.model.measuring.slaved_sound import slip_of_sound
from zakfast.model.term import Contributions, Term
from zakfast.model.terms.envelope import parsed_envelope
from zakfast.model.waves import Waves
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid

Kind = TypeVar("Kind", bound=Term)
U, UT = SystemField("u", "u", "fu"), SystemField("ut", "v", "fv")


def _only(rate: OfModes, at_mean: bool) -> OfModes:
    """`rate` on the mean alone, or on all other modes."""
    return lambda k: np.where((k.k2 == 0) == at_mean, rate(k), 0)


class ZakharovSystem(System):
    """E_t = −iAE − iwE, u_t = v and ε²v_t = −B²u − Cρ, with the terms of `model`.

    A vector E has `components`. With a `cutoff`, modes beyond that share of the grid's are kept zero.

    Attributes
    ----------
    model, terms
        The Model, and those of its terms that are on.
    waves
        A, B and C.
    E, potential, energy
        The first field, and two graphs of `Contributions`.
    """

    def __init__(self, model: Any, grid: Grid, components: int = 0, cutoff: float | None = None) -> None:
        self.model, self.grid, self.waves = model, grid, Waves(model, grid, cutoff or 1.0)
        self.E = E = SystemField("E", "E", "N")
        if model.is_vector:
            self.E = E = VectorField("E", "E", "N", components or grid.ndim, grid.ndim, model.alpha and "T")
        self.envelope = None if model.envelope is None else Envelope(parsed_envelope(model), grid)
        is_driven = any(kind.has_envelope for kind in model.kinds_on)
        self.drive_frequency = float(model.pump_frequency) if is_driven else 0.0
        rho, (u,) = Stored("rho", squared_size(values_of(E))), values_of(U)
        added = Contributions(E, U, UT, density=rho, potential=u, energy=u * rho)
        self.terms: list[Term] = [kind(self) for kind in model.kinds_on]
        for term in self.terms:
            term.add_to(added)
        self.potential, self.energy = added.potential, added.energy
        w = u if added.potential is u else Stored("w", added.potential)
        sources = [
            Source("the pressure of E", UT, [-Multiplied(Multiplier("pressure", self.waves.pressure), rho)]),
            Source("refraction", E, [1j * (-w * f) for f in values_of(E)]),
            *added.sources,
        ]
        blocks = self._blocks(added)
        super().__init__(
            grid, cutoff, (E, U, UT), blocks, sources, added.separable, added.held, self._noises(added, blocks, cutoff),
            self.drive_frequency, self.envelope, model.jumps, has_split_terms=model.has_split_terms,
        )  # fmt: skip

    def _blocks(self, added: Contributions) -> list[LinearBlock]:
        """Those of Langmuir waves, of light if there is any, and of sound."""
        waves, rates = self.waves, added.rates

        def symmetry_of_E() -> Symmetry:
            return reduce(Symmetry.__or__, (each() for each in added.symmetries), waves.symmetry)

        blocks: list[LinearBlock] = [FirstOrder("E", added.E, waves.A, Rates("E", rates["E"]), symmetry_of_E)]
        if self.model.alpha is not None:  # the transverse parts hold the mean too, which counts as longitudinal
            of_light = [
                *(_only(each, at_mean=True) for each in rates["E"]),
                *(_only(each, False) for each in rates["T"]),
            ]
            blocks.append(FirstOrder("T", added.E, partial(waves.frequency, "T"), Rates("T", of_light)))
        sound = Oscillator(
            U, UT, waves.omega2, Rates("u", rates["u"]), table="omega2", subject="a sound wave",
            symmetry=lambda: waves.symmetry, follows_density=True, slip=partial(slip_of_sound, self),
        )  # fmt: skip
        return [*blocks, sound]

    def _noises(self, added: Contributions, blocks: Sequence[LinearBlock], cutoff: float | None) -> list[WhiteNoise]:
        noises: list[WhiteNoise] = []
        if "E" in added.noises:
            reaches_mean = not added.E.components and not added.held
            noises.append(FirstOrderNoise(blocks[0], added.noises["E"], self.model.seed, cutoff, reaches_mean))
        if "u" in added.noises:
            noises.append(OscillatorNoise(blocks[-1], added.noises["u"], self.model.seed, cutoff))
        return noises

    @property
    def symbols(self) -> list[str]:
        """The names of the blocks of E: "E", and "T" if it has transverse waves."""
        return [block.name for block in self.blocks[:-1]]

    def terms_of(self, kind: type[Kind]) -> list[Kind]:
        """The terms of one class."""
        return [term for term in self.terms if isinstance(term, kind)]

    def rate_of(self, name: str, k: Wavenumbers) -> Array:
        """The rate of decay that the damping or the growth `name` gives the modes `k`. It is 0 if that is off."""
        rates = (term.function(k) for term in self.terms if term.name() == name and term.function)
        return sum(rates, np.zeros(k.k2.shape))

    @cached_property
    def diagnostics(self) -> ZakharovDiagnostics:
        return ZakharovDiagnostics(self)

    @property
    def collapse(self) -> ZakharovCollapse:
        return ZakharovCollapse(self)

    @property
    def instabilities(self) -> ZakharovInstabilities:
        return ZakharovInstabilities(self)

    @property
    def has_balance(self) -> bool:
        return not self.model.is_conservative

    def coupling_rate(self, density: float, potential: float) -> float:
        return self.waves.coupling_rate(density)

    def slowest_frequency(self, k: Wavenumbers) -> Array:
        return np.minimum(self.waves.faster_of_E(k), self.waves.frequency("u", k))

    @property
    def structure(self) -> Any:
        return super().structure, [(type(term), term.structure()) for term in self.terms]

    def has_tables_of(self, other: System) -> bool:
        assert isinstance(other, ZakharovSystem)
        with self.grid.ranks.together():
            pairs = [(mine.function, theirs.function) for mine, theirs in zip(self.terms, other.terms, strict=True)]
            agrees = all(mine.agrees_with(theirs) for mine, theirs in pairs if mine and theirs)
            agrees = agrees and self.waves.agrees_with(other.waves)
        return not self.grid.ranks.max(not agrees)

    def run_components(self, backend: Backend) -> list[Component]:
        return [each for term in self.terms for each in term.run_components(backend)]

    def check(self) -> None:
        self.waves.check()
        super().check()
        for term in self.terms:
            term.check()
