"""All that is decided before memory is taken: stages, storage, and so the memory needed."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from zakfast.engine.language.kernels import Field, Kernel, Peak, Scalar, Table, Total, kernel
from zakfast.engine.language.modes import Recipe
from zakfast.engine.language.program import Pass, Program, as_cycle, is_mean_only, is_real, split, transit
from zakfast.engine.memory import axis_tables
from zakfast.engine.memory.layout import Holds, Layout
from zakfast.engine.memory.store import Pool, pool_of
from zakfast.engine.memory.tables import Tables, sample_of
from zakfast.engine.programs.checking import ProgramError, check_fields, check_known, check_totals
from zakfast.engine.programs.lifetimes import Storage, assign

# The cycle as it runs: OPENING once, and then ROUND for each step.
OPENING, ROUND = "opening", "round"
CYCLE = "cycle"  # its name in messages


@kernel
def project(f_hat: Field, keep: Table) -> None:
    """It follows every forward transform in a dealiased layout that is not compact."""
    for j in range(f_hat.size):
        f_hat[j] = keep[j] * f_hat[j]


@dataclass(frozen=True)
class Order:
    """What a caller wants of an engine."""

    cycle: Program  # repeats, and starts and ends on the modes
    watched: str  # a Total of the cycle that can stop it
    kept: Sequence[str]  # fields that last from program to program
    # Lists of equal length of kept fields, which hold values from the past, the latest first. A round writes its new
    # value over the last field. Then the ring turns: that one takes the first name, and each other the next name.
    rings: Sequence[Sequence[str]] = ()
    programs: dict[str, Program] = field(default_factory=dict)  # others, which run once at a call
    step_recipe: Recipe = lambda modes: {}  # a sample of the tables that come in exchangeable sets
    static_recipe: Recipe = lambda modes: {}  # makes the other tables, when a program first needs them
    has_hooks: bool = False  # they run between rounds, so no round can make the opening of the next


@dataclass(frozen=True)
class Routine:
    """A program in stages, with the arrays that its fields live in."""

    stages: list[Pass]
    storage: Storage
    streamed: int | None = None  # the stage, first or last, whose transforms the caller runs (`streams.py`)

    @cached_property
    def kernels(self) -> list[Kernel]:
        return [each for stage in self.stages for each in stage.kernels]

    def named(self, *roles: Any) -> list[str]:
        """The arguments of its kernels that have one of `roles`, once each."""
        return list(dict.fromkeys(name for each in self.kernels for name in each.named(*roles)))


class Plan:
    def __init__(self, layout: Layout, order: Order) -> None:
        self.layout, self.order = layout, order
        check_fields({CYCLE: order.cycle} | order.programs, order.kept)
        check_totals({CYCLE: order.cycle} | order.programs)
        cycle = self._stages(order.cycle)
        others = {name: self._stages(program) for name, program in order.programs.items()}
        names = dict.fromkeys(name for stages in (cycle, *others.values()) for stage in stages for name in stage.names)
        self.kept = tuple(dict.fromkeys([*order.kept, *filter(is_mean_only, names)]))
        self.in_rings = {name: ring for ring in order.rings for name in ring}
        self.ring_size = len(order.rings[0]) if order.rings else 1
        self.routines = self._routines_of_cycle(cycle)
        for name, program in order.programs.items():
            self.routines[name] = self._routine_of(program, others[name])
        self._list_totals()
        self._sort_tables()
        self._check_tables()

    def _routines_of_cycle(self, cycle: list[Pass]) -> dict[str, Routine]:
        if self.order.has_hooks:
            return {OPENING: Routine([], Storage()), ROUND: self._routine(cycle)}
        head, loop = as_cycle(cycle, lambda name: self.home_of(name, turn=1))
        return {
            OPENING: self._routine([head]),
            ROUND: self._routine(loop, inputs=[transit(name) for name in head.leaving]),
        }

    def home_of(self, name: str, turn: int) -> str:
        """The name that the array of the field `name` had before the rings made so many turns."""
        ring = self.in_rings.get(name, [name])
        return ring[(ring.index(name) - turn) % len(ring)]

    def _stages(self, program: Program) -> list[Pass]:
        stages = split(program.work)
        for stage in stages:
            if self.layout.cutoff and not self.layout.is_compact and stage.on_modes:
                stage.kernels[:0] = [project.on(name, "keep") for name in stage.arriving]
        return stages

    def _routine(self, stages: list[Pass], inputs: Iterable[str] = (), outputs: Iterable[str] = ()) -> Routine:
        return Routine(stages, assign(stages, self.layout, self.kept, list(inputs), list(outputs)))

    def _routine_of(self, program: Program, stages: list[Pass]) -> Routine:
        """In a compact layout, points that only pass through a transform need no whole array."""
        first, last = stages[0], stages[-1]
        if program.may_stream and self.layout.is_compact:
            if program.inputs and not first.kernels and not set(first.leaving).intersection(self.kept):
                routine = self._routine(stages, outputs=program.outputs)
                if not set(first.leaving).intersection(routine.storage.arrays[0]):
                    return replace(routine, streamed=0)
            elif program.outputs and not last.kernels and not last.on_modes:
                whole = [name for name in program.outputs if name not in last.arriving]
                return replace(self._routine(stages, program.inputs, whole), streamed=len(stages) - 1)
        return self._routine(stages, program.inputs, program.outputs)

    def _list_totals(self) -> None:
        """Those of the cycle come first, so that a step need not look at the others."""
        if self.order.watched not in self.routines[ROUND].named(Total):
            raise ProgramError(CYCLE, f"no kernel adds to the watched Total {self.order.watched!r}")
        totals = dict.fromkeys([self.order.watched, *self.routines[ROUND].named(Total, Peak)])
        self.cycle_totals = len(totals)
        self.peaks: set[str] = set()
        for routine in self.routines.values():
            totals |= dict.fromkeys(routine.named(Total, Peak))
            self.peaks.update(routine.named(Peak))
        self.totals = list(totals)

    def _sort_tables(self) -> None:
        """Each table depends on one axis, or comes from the step's recipe, or else from the static one."""
        wanted: dict[bool, set[str]] = {False: set(), True: set()}
        for routine in self.routines.values():
            for each in routine.kernels:
                wanted[is_real(each.fields[0])].update(each.named(Table))
        self.axis_tables = {real: sorted(names.intersection(axis_tables.NAMES)) for real, names in wanted.items()}
        self.step_tables = Tables(self.layout, dict(wanted), self.order.step_recipe)
        for real, names in wanted.items():
            names.difference_update(axis_tables.NAMES, self.step_tables.sections[real].offsets)
        self._static_names = wanted
        self.static_tables = Tables(self.layout, dict(wanted), self.order.static_recipe)

    def _kernels(self) -> dict[str, list[Kernel]]:
        """Those of each program. A round has all kernels of the cycle."""
        routines = {name: routine for name, routine in self.routines.items() if name != OPENING}
        return {CYCLE if name == ROUND else name: routine.kernels for name, routine in routines.items()}

    def _check_tables(self) -> None:
        for real, names in self._static_names.items():
            if names.issubset(self.static_tables.sections[real].offsets):
                continue
            spectrum, recipes = self.layout.spectrum(real), (self.order.step_recipe, self.order.static_recipe)
            known = {*axis_tables.NAMES, *(name for recipe in recipes for name in sample_of(recipe, spectrum))}
            for program, kernels in self._kernels().items():
                of_kind = [each for each in kernels if is_real(each.fields[0]) == real]
                check_known(program, of_kind, Table, known, f" for {'real' if real else 'complex'} fields")

    def check_scalars(self, known: Collection[str]) -> None:
        """Refuse a kernel that takes a Scalar which is not among the `known` ones."""
        for program, kernels in self._kernels().items():
            check_known(program, kernels, Scalar, known)

    @cached_property
    def users_of_static_tables(self) -> set[str]:
        """The names of those programs."""
        return {
            program
            for program, routine in self.routines.items()
            for each in routine.kernels
            if self._static_names[is_real(each.fields[0])].intersection(each.named(Table))
        }

    @cached_property
    def users_of_step_tables(self) -> set[str]:
        names = {name for section in self.step_tables.sections.values() for name in section.offsets}
        return {program for program, routine in self.routines.items() if names.intersection(routine.named(Table))}

    @cached_property
    def most_fields(self) -> int:
        """That any stage names."""
        return max(len(set(stage.names)) for routine in self.routines.values() for stage in routine.stages)

    @cached_property
    def work_arrays(self) -> Counter[Pool]:
        """How many arrays the fields that are not kept need."""
        needed = Counter[Pool]()
        for routine in self.routines.values():
            needed |= routine.storage.needs(self.layout)
        return needed

    @cached_property
    def working_bytes(self) -> int:
        """What one rank needs to step: its arrays and one set of tables."""
        layout = self.layout
        arrays = self.work_arrays + Counter(pool_of(name, layout) for name in self.kept if not is_mean_only(name))
        if layout.ndim == 1:  # the twiddle factors of the folded line
            arrays.update((real, Holds.TRANSIT) for real in (False, True))
        total = sum(count * layout.spectrum(real).bytes(holds) for (real, holds), count in arrays.items())
        for (real, holds), count in self.work_arrays.items():
            if layout.ranks.size > 1 and holds in (Holds.TRANSIT, Holds.ANY):  # the spare slabs, at least
                total += 2 * count * layout.spectrum(real).slab_units * layout.unit
        return total + self.step_tables.estimated_bytes
