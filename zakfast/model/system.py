"""One Model on one grid, as y′ = Ly + N(y). An exponential scheme needs nothing else, and no term by name."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from zakfast.backends import Backend
from zakfast.component import Component
from zakfast.engine import (
    Field,
    Kernel,
    Kernels,
    Modes,
    Symmetry,
    Table,
    Transform,
    Wavenumbers,
    Work,
    abs2,
    kernel,
    to_modes,
    to_points,
)
from zakfast.model.fields import ScalarField, VectorField
from zakfast.model.linear import Response, Unknown, response_of_E, responses_of_sound
from zakfast.model.model import Model
from zakfast.model.parameters import Array
from zakfast.model.plasma.plasma import plasma_of, warn_of_other_units
from zakfast.model.rates import Rates
from zakfast.model.term import NOW, Node, Stage
from zakfast.model.terms.drives.envelope import Envelope
from zakfast.model.terms.drives.timeline import Timeline
from zakfast.model.terms.ways import (
    Drive,
    Force,
    HasFields,
    HoldsMean,
    ModeSource,
    PointSource,
    Potential,
    RandomKicks,
    Rate,
)
from zakfast.model.waves import Waves
from zakfast.space.by_rows import Start, by_rows
from zakfast.space.grid import Grid
from zakfast.space.state import State

Way = TypeVar("Way")
ENVELOPE_NAME = "the envelope"


@kernel
def copy(out: Field, f: Field) -> None:
    for j in range(out.size):
        out[j] = f[j]


@kernel
def density(rho: Field, E: Field) -> None:
    for j in range(E.size):
        rho[j] = abs2(E[j])


@kernel
def add_density(rho: Field, E: Field) -> None:
    for j in range(E.size):
        rho[j] = rho[j] + abs2(E[j])


@kernel
def refraction(N: Field, w: Field, E: Field) -> None:
    for j in range(N.size):
        N[j] = 1j * (-w[j] * E[j])


@kernel
def add_pressure(fv_hat: Field, rho_hat: Field, pressure: Table) -> None:
    for j in range(fv_hat.size):
        fv_hat[j] = fv_hat[j] - pressure[j] * rho_hat[j]


def density_of(rho: str, components: Sequence[str]) -> list[Kernel]:
    """Kernels on the points that write ρ = Σ|E_j|²."""
    return [(add_density if n else density).on(rho, E) for n, E in enumerate(components)]


class System:
    def __init__(self, model: Model, grid: Grid, components: int = 0, cutoff: float | None = None) -> None:
        """A vector field has `components`. With a `cutoff`, modes beyond that share of the grid's are kept zero."""
        self.model, self.grid, self.cutoff = model, grid, cutoff
        self.waves = Waves(model, grid, cutoff or 1.0)
        self.field = ScalarField()
        if model.is_vector:
            self.field = VectorField(components or grid.ndim, grid.ndim, is_transverse=model.alpha is not None)
        self.terms = [kind(self) for kind in model.kinds_on]
        self.symbols = list(dict.fromkeys(part.symbol for part in self.field.parts))
        self.rates = {symbol: Rates(symbol, self.terms_of(Rate)) for symbol in (*self.symbols, "u")}
        self.drive_frequency = max((term.frequency() for term in self.terms_of(Drive)), key=abs, default=0.0)
        self.envelope = None if model.envelope is None else Envelope(model, grid)
        self.is_sound_absorbed = any(term.forces_sound for term in self.terms_of(PointSource))
        self.is_sound_forced = self.is_sound_absorbed or any(term.forces_sound for term in self.terms_of(Force))
        self._forces_on_sound = ("fu",) * self.is_sound_absorbed + ("fv",) * self.is_sound_forced
        of_sound = self._forces_on_sound or ("rho",)
        self.unknowns = [
            *(Unknown("E", ("N",), part=part.suffix, symbol=part.symbol) for part in self.field.parts),
            Unknown("u", of_sound, partner="v"),
            Unknown("v", of_sound, partner="u", is_read_by_N=self.is_sound_absorbed),
        ]

    def terms_of(self, way: Callable[..., Way]) -> list[Way]:
        """The terms that act in this `way`, which is a class of `terms/ways.py`."""
        return [term for term in self.terms if isinstance(term, way)]  # type: ignore[arg-type, misc]

    def run_components(self, backend: Backend) -> list[Component]:
        """New Components for a run on `backend`, for those terms that have a state of their own."""
        return [each for term in self.terms for each in term.run_components(backend)]

    def check(self) -> None:
        """Refuse terms that do not fit the grid, the field or each other. All ranks must call it."""
        self.waves.check()
        with self.grid.ranks.together():
            for holder in self.terms_of(HasFields):
                holder.fields()
            for drive in self.terms_of(Drive):
                drive.scalars_at(np.zeros(1))
        for term in self.terms:
            term.check()

    def check_start(self, start: Start) -> None:
        """Refuse a start that the terms cannot act on. All ranks must call it."""
        if self.envelope:
            self.envelope.check_start(start.t)
        for term in () if self.terms_of(HoldsMean) else self.terms_of(Force):  # a held mean changes the start
            state = by_rows(start)
            fields = [*(state.arrays("E", n) for n in range(state.count("E"))), state.arrays("u")]
            with self.grid.ranks.together():
                term.check_start(zip(*fields, strict=True), start.t)

    @cached_property
    def timeline(self) -> Timeline:
        courses = {term.name(): term.course for term in self.terms_of(Force)}
        courses[ENVELOPE_NAME] = self.envelope.course if self.envelope else None
        return Timeline({name: course for name, course in courses.items() if course}, self.model.jumps)

    @property
    def has_sides(self) -> bool:
        """Whether the steps must know which side of a jump they are on."""
        return bool(self.envelope or self.timeline.has_sides)

    @cached_property
    def varies_in_time(self) -> bool:
        return bool(self.drive_frequency or self.envelope or self.timeline.courses)

    @cached_property
    def symmetries(self) -> tuple[Symmetry, Symmetry]:
        """Of the tables of complex fields, and of real ones. All ranks must ask."""
        of_complex = self.waves.symmetry
        for term in self.terms_of(Rate):
            of_complex |= term.symmetry()
        return of_complex, self.waves.symmetry

    def has_tables_of(self, other: "System") -> bool:
        """Whether the tables of `other`, which has the same kinds of term, serve this System too."""
        with self.grid.ranks.together():
            pairs = [(mine.function, theirs.function) for mine, theirs in zip(self.terms, other.terms, strict=True)]
            agrees = all(mine.agrees_with(theirs) for mine, theirs in pairs if mine and theirs)
            agrees = agrees and self.waves.agrees_with(other.waves)
        return not self.grid.ranks.max(not agrees)

    def responses(self, k: Wavenumbers, tau: float, highest: int = 3) -> dict[str, Response]:
        """The rows of φ_0(τL) to φ_highest(τL) by `Unknown.row`: of the real unknowns or the complex, as `k` is."""
        count = highest + 2  # the wave's entries need one more
        waves = self.waves
        if k.is_real:
            pressure = None if self.is_sound_forced else waves.pressure(k)
            return responses_of_sound(waves.omega2(k), self.rates["u"].net(k), tau, count, pressure)
        return {
            symbol: response_of_E(waves.frequency(symbol, k), self.rates[symbol].net(k), tau, count)
            for symbol in self.symbols
        }

    def constraints(self, values: str, node: Node) -> Kernels:
        """For the unknowns with the suffix `values`, once a scheme has formed them."""
        return [each for term in self.terms_of(HoldsMean) for each in term.hold(values, node)]

    def balance(self, stage: Stage) -> Kernels:
        """Those shares of the balances that follow from the stage's values alone."""
        of_terms = [each for term in self.terms_of(ModeSource) for each in term.balance(stage)]
        return [*of_terms, *self.balance_of_rates(stage.values, stage.node)]

    def balance_of_rates(self, values: str, node: Node) -> Kernels:
        parts = zip(self.field.parts, self.field.on_modes("E", values), strict=True)
        return [each for part, E_hat in parts for each in self.rates[part.symbol].balance(E_hat, node)]

    def nonlinearity(self, stage: Stage) -> Work:
        """N, with the constraints and the balances: from the modes of the stage's values to those of its results."""
        if stage.opens_step:  # a step's first kernels may use no Total, and these values last anyway
            return [*self.sources(stage), *self.balance(stage)]
        return [*self.constraints(stage.values, stage.node), *self.balance(stage), *self.sources(stage)]

    def sources(self, stage: Stage, onlookers: Kernels = ()) -> Work:
        """N alone. `onlookers` run on the points, once N is formed there but for its Forces."""
        field, values, results = self.field, stage.values, stage.results
        read = [stage.value(name) for name in ("uv" if self.is_sound_absorbed else "u")]
        written = [stage.result(name) for name in ("rho", *self._forces_on_sound)]
        work: list[Kernel | Transform] = [
            *field.join("E", values), to_points(*field.on_points("E", values), *read),
            *self._on_points(stage), *onlookers,
            *(each for term in self.terms_of(Force) for each in term.force(stage)),
            to_modes(*field.on_points("N", results), *written), *field.split("N", results),
            *(each for term in self.terms_of(ModeSource) for each in term.on_modes(stage)),
            *(each for term in self.terms_of(HoldsMean) for each in term.work(stage)),
        ]  # fmt: skip
        if self.is_sound_forced:
            work.append(add_pressure.on(fv_hat=stage.result("fv") + "_hat", rho_hat=stage.result("rho") + "_hat"))
        return work

    def potential(self, stage: Stage, before: str) -> Kernels:
        """Kernels on the points that add the terms' potentials to the field `before`; none if there is no such term.

        They read the stage's result `rho`, and write its result `w`.
        """
        w, kernels = stage.result("w"), list[Kernel]()
        for term in self.terms_of(Potential):
            kernels += term.potential(stage, w, before=w if kernels else before)
        return kernels

    def _on_points(self, stage: Stage) -> Kernels:
        u, rho, w = stage.value("u"), stage.result("rho"), stage.result("w")
        Es, Ns = self.field.on_points("E", stage.values), self.field.on_points("N", stage.results)
        potential = self.potential(stage, before=u)
        kernels = [*density_of(rho, Es), *potential]
        kernels += [refraction.on(N, w if potential else u, E) for N, E in zip(Ns, Es, strict=True)]
        return [*kernels, *(each for term in self.terms_of(PointSource) for each in term.on_points(stage))]

    def after_step(self, end: Node) -> Kernels:
        """For the unknowns, once a scheme has replaced them with those at the node `end`."""
        kicks = [each for term in self.terms_of(RandomKicks) for each in term.after_step()]
        return [*kicks, *self.constraints("", end)]

    def power(self) -> Work:
        """From the modes of the unknowns to the Totals of NOW. It starts and ends on the modes."""
        if not any(map(self.terms_of, (PointSource, Force, HoldsMean))):  # only these need N for their share
            return self.balance(Stage(values="", results="", node=NOW))
        copies = [copy.on(unknown.field("0"), unknown.field()) for unknown in self.unknowns if unknown.is_read_by_N]
        return [*copies, *self.nonlinearity(Stage(values="0", results="0", node=NOW))]

    def rate_tables(self, modes: Modes, tau: float, nodes: Sequence[Node], symbols: Sequence[str]) -> dict[str, Array]:
        """The gains and losses of these `symbols` at these `nodes`."""
        tables = [self.rates[symbol].tables(modes.distinct, tau, nodes) for symbol in symbols]
        return {name: modes.spread(values) for each in tables for name, values in each.items()}

    def tables(self, modes: Modes, tau: float, nodes: Sequence[Node]) -> dict[str, Array]:
        """Those that `nonlinearity` and `after_step` read at these `nodes`, and the entries of L."""
        damped = [symbol for symbol in (["u"] if modes.is_real else self.symbols) if self.rates[symbol]]
        k, waves = modes.distinct, self.waves
        gamma = {symbol: modes.spread(self.rates[symbol].net(k)) for symbol in damped}
        if modes.is_real:
            tables = {"omega2": modes.spread(waves.omega2(k)), "pressure": modes.spread(waves.pressure(k))}
            tables |= {f"twice_gamma_{symbol}": 2 * rate for symbol, rate in gamma.items()}
        else:
            tables = self.rate_tables(modes, tau, nodes, self.symbols) | self.field.tables(modes)
            tables |= {f"omega_{symbol}": modes.spread(waves.frequency(symbol, k)) for symbol in self.symbols}
            tables |= {f"gamma_{symbol}": rate for symbol, rate in gamma.items()}
        for term in self.terms_of(RandomKicks):
            tables |= term.tables(modes, tau)
        return tables


def fitted(state: State, model: Model) -> State:
    """`state`, whose E must be a vector if the model's is. A scalar serves in 1D, and anywhere if it is zero."""
    grid = state.grid
    warn_of_other_units("the start", plasma_of(state), model.plasma)
    if state._components and not model.is_vector:
        raise ValueError(
            'E is a vector, but the model is scalar: give model=Model(field="electrostatic") or "electromagnetic"'
        )
    if state._components or not model.is_vector:
        return state
    if grid.ndim > 1 and grid.ranks.max(state.E.any()):
        raise ValueError(f"an {model.field} field is a vector, but E is a scalar: give its components, as in (Ex, Ey)")
    return state._replaced({"E": np.broadcast_to(state.E, (grid.ndim, *state.E.shape))})
