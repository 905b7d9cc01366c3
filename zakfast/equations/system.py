"""A system on one grid, as y′ = Ly + N(y). An exponential scheme needs nothing else, and no term by name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from zakfast.backends import Backend
from zakfast.component import Component
from zakfast.engine import Kernel, Kernels, Modes, Symmetry, Transform, Wavenumbers, Work
from zakfast.equations.fields import SystemField
from zakfast.equations.forcing import Forcing
from zakfast.equations.graph import Coefficient, FixedField, Graph, TimeFunction, walk
from zakfast.equations.in_time.envelope import ENVELOPE_NAME, Envelope
from zakfast.equations.in_time.held_mean import RATE_OF_MEAN, HeldMean
from zakfast.equations.in_time.stages import NOW, Node, Stage
from zakfast.equations.in_time.timeline import Timeline
from zakfast.equations.kernels import copy
from zakfast.equations.linear import LinearBlock, Oscillator, Response, Unknown
from zakfast.equations.lowering import TWICE_SHARE, LoweredSources
from zakfast.equations.measuring.diagnostics import Diagnostics
from zakfast.equations.measuring.knowledge import CollapseLaw, Instabilities
from zakfast.equations.noise.white_noise import WhiteNoise
from zakfast.equations.rates import Rates
from zakfast.equations.sources import SeparableSource, Source
from zakfast.space.arrays import Array
from zakfast.space.by_rows import Start, by_rows
from zakfast.space.fields import FieldInfo, bytes_per_point
from zakfast.space.grid import Grid

Leaf = TypeVar("Leaf", bound=Graph)


def _in_words(field: FieldInfo) -> str:
    vector = f" vector of {field.components}" if field.components else ""
    return f"{field.name} ({'real' if field.is_real else 'complex'}{vector})"


def _as_list(load: Callable[[], Array]) -> list[Array]:
    return [load()]


@dataclass(eq=False)
class System:
    """The fields, the blocks of L and the terms of N, with whatever else acts on the fields.

    Attributes
    ----------
    grid, cutoff
        With a `cutoff`, the modes beyond that share of the grid's wavenumbers are kept zero.
    fields
        The ∫|f|² of the first one is called the mass. It is watched for blow-up, and has a balance.
    blocks
        L. Each part of each field belongs to one of them.
    sources, separable
        The terms of N.
    held
        A constraint on the mean of the first field.
    noises
        They act after each step.
    drive_frequency, envelope
        The ω and the a(t) of the `separable` sources and of `held`, for step control.
    jumps
        The listed times at which the envelope or a forcing is not smooth, for `Jumps`.
    """

    grid: Grid
    cutoff: float | None
    fields: Sequence[SystemField]
    blocks: Sequence[LinearBlock]
    sources: Sequence[Source]
    separable: Sequence[SeparableSource] = ()
    held: HeldMean | None = None
    noises: Sequence[WhiteNoise] = ()
    drive_frequency: float = 0.0
    envelope: Envelope | None = None
    jumps: Any = None
    has_split_terms: bool = field(default=False, kw_only=True)  # they act before and after each step, beside L and N

    # What is known of a particular system beyond its equations. A subclass may know more than these defaults.

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """What a row of the diagnostics holds."""
        return Diagnostics(self)

    @property
    def collapse(self) -> CollapseLaw | None:
        """How to tell that a solution collapses, if it can."""
        return None

    @property
    def instabilities(self) -> Instabilities | None:
        """Which modes could grow from any seed, if that is known."""
        return None

    @property
    def has_balance(self) -> bool:
        """Whether the mass that its terms give and take is counted."""
        return False

    def coupling_rate(self, density: float, potential: float) -> float:
        """About the fastest rate at which the fields feed a ripple.

        `density` is |f|² of the first field where that is strong, and N acts on a wave at the rate `potential`.
        """
        return potential

    def slowest_frequency(self, k: Wavenumbers) -> Array:
        """On each of the modes `k`, that of the slowest of the free waves that feed each other through N."""
        found = [block.frequency_at(k) for block in self._blocks_on(k) if block.name in self.groups]
        return np.asarray(np.min(found, axis=0)) if found else 0 * k.k2

    def has_tables_of(self, other: "System") -> bool:
        """Whether the tables of `other`, which has the same `structure`, serve this System too."""
        return False

    def run_components(self, backend: Backend) -> list[Component]:
        """New Components for a run on `backend`, for those terms that have a state of their own."""
        return []

    def check(self) -> None:
        """Refuse terms that do not fit the grid or each other. All ranks must call it."""
        with self.grid.ranks.together():
            for load in (*self.fixed_fields.values(), *(each.amplitudes for each in self.separable)):
                load()
            self.scalars_at(np.zeros(1), np.zeros(1))

    # What follows from the equations.

    @cached_property
    def lowered(self) -> LoweredSources:
        """The kernels and transforms of N."""
        return LoweredSources(self.fields, self.blocks, self.sources)

    @cached_property
    def _work(self) -> Work:
        return self.lowered.work()

    @cached_property
    def unknowns(self) -> list[Unknown]:
        """The rows of y′ = Ly + N(y), in the order of the fields."""
        rows, blocks = [], {block.name: block for block in self.blocks}
        for own in self.fields:
            is_read = own in self.lowered.read
            for block in (each for each in self.blocks if isinstance(each, Oscillator) and own in each.fields):
                (partner,) = (each.symbol for each in block.fields if each != own)
                rows.append(Unknown(own.symbol, self._feeding(block), partner, is_read, group=block.name))
                break
            else:
                for part in own.parts:
                    sources = self._feeding(blocks[part.block])
                    rows.append(Unknown(own.symbol, sources, None, is_read, None, part.suffix, part.block, own.name))
        return rows

    def _feeding(self, block: LinearBlock) -> tuple[str, ...]:
        return tuple(self.lowered.feeds[block.name])

    @cached_property
    def groups(self) -> dict[str, LinearBlock]:
        """The first block of each field that is no velocity, by that field's name. Errors are measured for each."""
        return {block.name: block for block in self.blocks if block.name == block.field.name}

    @property
    def shown_fields(self) -> list[SystemField]:
        """The fields that diagnostics and records look at on the points: all but the velocities."""
        return [each for each in self.fields if each.name in self.groups]

    @property
    def infos(self) -> tuple[FieldInfo, ...]:
        """Its fields, as a State describes them."""
        return tuple(FieldInfo(each.name, each.is_real, each.components) for each in self.fields)

    @property
    def bytes_per_point(self) -> int:
        """The memory of a State of it."""
        return bytes_per_point(self.infos)

    @cached_property
    def rates(self) -> dict[str, Rates]:
        """Those of each block, by its name."""
        return {block.name: block.rates for block in self.blocks}

    @property
    def forcings(self) -> list[Forcing]:
        """The sources that are users' formulas."""
        return [source for source in self.sources if isinstance(source, Forcing)]

    @property
    def drives(self) -> list[SeparableSource | HeldMean]:
        """The terms that have the `drive_frequency` and the `envelope`."""
        return [*self.separable, *([self.held] if self.held else [])]

    @property
    def is_random(self) -> bool:
        return bool(self.noises)

    @property
    def is_smooth(self) -> bool:
        """Whether the solution is a smooth function of time from step to step, as nothing acts between the steps."""
        return not self.noises and not self.has_split_terms

    @cached_property
    def _leaves(self) -> list[Graph]:
        graphs = [*(value for source in self.sources for value in source.values), *(s.factor for s in self.separable)]
        return [each for each in walk(graphs) if not each.operands]

    def _leaves_of(self, kind: type[Leaf]) -> list[Leaf]:
        return [each for each in self._leaves if isinstance(each, kind)]

    @cached_property
    def fixed_fields(self) -> dict[str, Callable[[], Array]]:
        """The fields of the place alone that N reads on the points: for each name, a function that gives it."""
        return {each.name: each.load for each in self._leaves_of(FixedField)}

    @property
    def profiles(self) -> dict[str, Callable[[], Sequence[Array]]]:
        """The fields of the place alone that were given as arrays: for each name, a function of their components."""
        graphs = walk(value for source in self.sources if not source.is_external for value in source.values)
        scalars = {each.name: partial(_as_list, each.load) for each in graphs if isinstance(each, FixedField)}
        return scalars | {each.name: each.amplitudes for each in self.separable}

    def scalars(self) -> dict[str, complex]:
        """The Scalars of its kernels that never change."""
        scalars = {each.name: each.value for each in self._leaves_of(Coefficient)} | {TWICE_SHARE: 2 / self.grid.size}
        if self.held:
            zero = np.zeros(1)
            mean = Wavenumbers(zero, is_real=False, batch="mean", components=(zero,) * self.grid.ndim)
            scalars[RATE_OF_MEAN] = float(self.rates[self.held.field.name].net(mean)[0])
        return scalars | self.diagnostics.scalars()

    @cached_property
    def _time_functions(self) -> dict[str, TimeFunction]:
        return {each.name: each for each in self._leaves_of(TimeFunction)}

    def scalars_at(self, t: Array, when: Array) -> dict[str, Array]:
        """The Scalars that depend on time, at the times `t` and on the branches of the times `when`."""
        scalars = {name: each.at(t, when) for name, each in self._time_functions.items()}
        return scalars | (self.held.scalars_at(t, when) if self.held else {})

    @cached_property
    def timeline(self) -> Timeline:
        """The jumps and the pulses of its formulas."""
        courses = {each.name: each.course for each in self.forcings}
        courses[ENVELOPE_NAME] = self.envelope.course if self.envelope else None
        return Timeline({name: course for name, course in courses.items() if course}, self.jumps)

    @property
    def has_sides(self) -> bool:
        """Whether the steps must know which side of a jump they are on."""
        return bool(self.envelope or self.timeline.has_sides)

    @cached_property
    def varies_in_time(self) -> bool:
        """Whether any Scalar changes from step to step. Those of a drive without a frequency do not."""
        of_drives = {each.factor.name for each in self.separable}
        return bool(self.drive_frequency or self.envelope or self._time_functions.keys() - of_drives)

    @cached_property
    def symmetries(self) -> tuple[Symmetry, Symmetry]:
        """Those of the tables of complex fields, and of real ones. All ranks must ask."""
        found = {False: Symmetry(), True: Symmetry()}
        for block in self.blocks:
            found[block.field.is_real] |= block.symmetry()
        for is_real, multipliers in self.lowered.multipliers.items():
            for multiplier in multipliers.values():
                found[is_real] |= multiplier.symmetry
        return found[False], found[True]

    @property
    def structure(self) -> Any:
        """Systems on one grid that agree in this differ only in their numbers, and so can use the same kernels."""
        of_blocks = [(block.name, bool(block.rates)) for block in self.blocks]
        others = [each.name for each in self.drives], [each.block.name for each in self.noises]
        return self.unknowns, self._work, of_blocks, others, self.symmetries, self.has_balance

    def check_start(self, start: Start) -> None:
        """Refuse a start that the terms cannot act on. All ranks must call it."""
        if start.infos != self.infos:
            given, needed = (", ".join(map(_in_words, each.infos)) for each in (start, self))
            raise ValueError(f"the start has the fields {given}, but the equations have {needed}")
        if self.envelope:
            self.envelope.check_start(start.t)
        for forcing in () if self.held else self.forcings:  # a held mean changes the start
            state = by_rows(start)
            arrays = [state.arrays(each.name, n) for each in forcing.known for n in range(len(each.on_points()))]
            with self.grid.ranks.together():
                forcing.check_start(zip(*arrays, strict=True), start.t)

    # The work that schemes are made of.

    def constraints(self, values: str, node: Node) -> Kernels:
        """The kernels that correct the unknowns with the suffix `values`, once a scheme has formed them."""
        return self.held.hold(values, node) if self.held else []

    def balance(self, stage: Stage) -> Kernels:
        """The kernels for those shares of the balance of mass that follow from the stage's values alone."""
        of_sources = [each for source in self.separable for each in source.balance(stage)]
        return [*of_sources, *self.balance_of_rates(stage.values, stage.node)]

    def balance_of_rates(self, values: str, node: Node) -> Kernels:
        """The kernels for the share of L in the balance of mass, from the unknowns with the suffix `values`."""
        parts = zip(self.fields[0].parts, self.fields[0].on_modes(values), strict=True) if self.has_balance else ()
        return [each for part, f_hat in parts for each in self.rates[part.block].balance(f_hat, node)]

    def evaluation(self, stage: Stage, lowered: Work | None = None) -> list[Kernel | Transform]:
        """N alone: from the modes of the stage's values to those of its results. `lowered` may replace its sources."""
        work = stage.filled(self._work if lowered is None else lowered)
        work += [each for source in self.separable for each in source.added(stage)]
        return [*work, *(self.held.work(stage) if self.held else ())]

    def nonlinearity(self, stage: Stage) -> Work:
        """N, with the constraints and the balance of mass."""
        if stage.opens_step:  # a step's first kernels may use no Total, and these values last anyway
            return [*self.evaluation(stage), *self.balance(stage)]
        return [*self.constraints(stage.values, stage.node), *self.balance(stage), *self.evaluation(stage)]

    def after_step(self, end: Node) -> Kernels:
        """The kernels for the unknowns, once a scheme has replaced them with those at the node `end`."""
        return [*(each for noise in self.noises for each in noise.after_step()), *self.constraints("", end)]

    def power(self) -> Work:
        """The work from the modes of the unknowns to the rates of gain and loss of mass. It ends on the modes."""
        if not self.held and not any(source.balance for source in self.sources):  # only these need N for their share
            return self.balance(Stage(values="", results="", node=NOW))
        copies = [copy.on(unknown.field("0"), unknown.field()) for unknown in self.unknowns if unknown.is_read_by_N]
        return [*copies, *self.nonlinearity(Stage(values="0", results="0", node=NOW))]

    def _blocks_on(self, modes: Modes | Wavenumbers) -> list[LinearBlock]:
        return [block for block in self.blocks if block.field.is_real == modes.is_real]

    def responses(self, k: Wavenumbers, tau: float, highest: int = 3) -> dict[str, Response]:
        """The rows of φ_0(τL) to φ_highest(τL) by `Unknown.row`: of the real unknowns or the complex, as `k` is."""
        responses: dict[str, Response] = {}
        for block in self._blocks_on(k):  # an oscillator's entries need one more function
            responses |= block.responses(k, tau, highest + 2, self.lowered.feeds[block.name])
        return responses

    def rate_tables(self, modes: Modes, tau: float, nodes: Sequence[Node]) -> Mapping[str, Array]:
        """The gains and losses of the blocks on `modes` at these `nodes`."""
        tables = [block.rates.tables(modes.distinct, tau, nodes) for block in self._blocks_on(modes)]
        return {name: modes.spread(values) for each in tables for name, values in each.items()}

    def tables(self, modes: Modes, tau: float, nodes: Sequence[Node]) -> dict[str, Array]:
        """The tables that `nonlinearity` and `after_step` read at these `nodes`, and the entries of L."""
        multipliers = self.lowered.multipliers[modes.is_real]
        tables = {name: modes.spread(each.at(modes.distinct)) for name, each in multipliers.items()}
        if self.has_balance and modes.is_real == self.fields[0].is_real:
            tables |= self.rate_tables(modes, tau, nodes)
        for block in self._blocks_on(modes):
            tables |= block.tables(modes) | block.field.tables(modes)
        for noise in self.noises:
            tables |= noise.tables(modes, tau) if noise.block.field.is_real == modes.is_real else {}
        return tables
