"""All that is decided before memory is taken: passes, the placement of fields, and so the memory needed."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from zakfast.engine.language.axis_names import AXIS_TABLES
from zakfast.engine.language.kernels import Field, Kernel, Peak, Scalar, Table, Total, kernel
from zakfast.engine.language.program import Pass, Program, Workload, as_cycle, is_mean_only, is_real, split, transit
from zakfast.engine.memory.layout import Holds, Layout
from zakfast.engine.memory.store import Pool, pool_of
from zakfast.engine.memory.tables import Tables, sample_of
from zakfast.engine.programs.checking import ProgramError, check_fields, check_known, check_opening, check_totals
from zakfast.engine.programs.lifetimes import Placement, assign

# The cycle as it runs: OPENING once, and then ROUND for each step.
OPENING, ROUND = "opening", "round"
CYCLE = "cycle"  # its name in messages


@kernel
def project(f_hat: Field, keep: Table) -> None:
    """Set the dealiased modes to zero. It follows every forward transform in a dealiased layout that is not compact."""
    for j in range(f_hat.size):
        f_hat[j] = keep[j] * f_hat[j]


@dataclass(frozen=True)
class PlannedProgram:
    """A Program that is cut into passes, with the arrays that its fields live in."""

    passes: list[Pass]
    placement: Placement
    streamed: int | None = None  # the pass, first or last, whose transforms the caller runs (`streams.py`)

    @cached_property
    def kernels(self) -> list[Kernel]:
        return [each for pass_ in self.passes for each in pass_.kernels]

    def named(self, *roles: Any) -> list[str]:
        """The names of the arguments of the program's kernels that have one of `roles`, once each."""
        return list(dict.fromkeys(name for each in self.kernels for name in each.named(*roles)))


class Plan:
    """How an engine will run a Workload on a Layout. Making it checks the programs, and takes no large memory.

    `programs` has a PlannedProgram for each of the workload's, and for the cycle's OPENING and ROUND.
    """

    def __init__(self, layout: Layout, workload: Workload) -> None:
        self.layout, self.workload = layout, workload
        check_fields({CYCLE: workload.cycle} | workload.programs, workload.kept)
        check_totals({CYCLE: workload.cycle} | workload.programs)
        cycle = self._passes(workload.cycle)
        others = {name: self._passes(program) for name, program in workload.programs.items()}
        names = dict.fromkeys(name for passes in (cycle, *others.values()) for pass_ in passes for name in pass_.names)
        self.kept = tuple(dict.fromkeys([*workload.kept, *filter(is_mean_only, names)]))
        self.in_rings = {name: ring for ring in workload.rings for name in ring}
        self.ring_size = len(workload.rings[0]) if workload.rings else 1
        self.programs = self._planned_cycle(cycle)
        for name, program in workload.programs.items():
            self.programs[name] = self._planned_program(program, others[name])
        self._list_totals()
        self._sort_tables()
        self._check_tables()

    def _planned_cycle(self, cycle: list[Pass]) -> dict[str, PlannedProgram]:
        if self.workload.has_hooks:
            return {OPENING: PlannedProgram([], Placement()), ROUND: self._planned(cycle)}
        check_opening(CYCLE, cycle, self.kept)
        head, loop = as_cycle(cycle, lambda name: self.home_of(name, turn=1))
        return {
            OPENING: self._planned([head]),
            ROUND: self._planned(loop, inputs=[transit(name) for name in head.leaving]),
        }

    def home_of(self, name: str, turn: int) -> str:
        """The name that the array of the field `name` had before the rings made so many turns."""
        ring = self.in_rings.get(name, [name])
        return ring[(ring.index(name) - turn) % len(ring)]

    def _passes(self, program: Program) -> list[Pass]:
        passes = split(program.work)
        for pass_ in passes:
            if self.layout.cutoff and not self.layout.is_compact and pass_.on_modes:
                pass_.kernels[:0] = [project.on(name, "keep") for name in pass_.arriving]
        return passes

    def _planned(self, passes: list[Pass], inputs: Iterable[str] = (), outputs: Iterable[str] = ()) -> PlannedProgram:
        return PlannedProgram(passes, assign(passes, self.layout, self.kept, list(inputs), list(outputs)))

    def _planned_program(self, program: Program, passes: list[Pass]) -> PlannedProgram:
        """Plan `program`. In a compact layout, points that are only transformed need no whole array."""
        first, last = passes[0], passes[-1]
        if program.may_stream and self.layout.is_compact:
            if program.inputs and not first.kernels and not set(first.leaving).intersection(self.kept):
                planned = self._planned(passes, outputs=program.outputs)
                if not set(first.leaving).intersection(planned.placement.arrays[0]):
                    return replace(planned, streamed=0)
            elif program.outputs and not last.kernels and not last.on_modes:
                whole = [name for name in program.outputs if name not in last.arriving]
                return replace(self._planned(passes, program.inputs, whole), streamed=len(passes) - 1)
        return self._planned(passes, program.inputs, program.outputs)

    def _list_totals(self) -> None:
        """List the Totals and Peaks. Those of the cycle come first, so that a step need not look at the others."""
        if self.workload.watched not in self.programs[ROUND].named(Total):
            raise ProgramError(CYCLE, f"no kernel adds to the watched Total {self.workload.watched!r}")
        totals = dict.fromkeys([self.workload.watched, *self.programs[ROUND].named(Total, Peak)])
        self.cycle_totals = len(totals)
        self.peaks: set[str] = set()
        for planned in self.programs.values():
            totals |= dict.fromkeys(planned.named(Total, Peak))
            self.peaks.update(planned.named(Peak))
        self.totals = list(totals)

    def _sort_tables(self) -> None:
        """Sort the tables into those that depend on one axis, those of the step's recipe, and the static ones."""
        wanted: dict[bool, set[str]] = {False: set(), True: set()}
        for planned in self.programs.values():
            for each in planned.kernels:
                wanted[is_real(each.fields[0])].update(each.named(Table))
        self.axis_tables = {real: sorted(names.intersection(AXIS_TABLES)) for real, names in wanted.items()}
        self.step_tables = Tables(self.layout, dict(wanted), self.workload.step_recipe)
        for real, names in wanted.items():
            names.difference_update(AXIS_TABLES, self.step_tables.sections[real].offsets)
        self._static_names = wanted
        self.static_tables = Tables(self.layout, dict(wanted), self.workload.static_recipe)

    def _kernels(self) -> dict[str, list[Kernel]]:
        """The kernels of each program, by its name in messages. A round has all kernels of the cycle."""
        programs = {name: planned for name, planned in self.programs.items() if name != OPENING}
        return {CYCLE if name == ROUND else name: planned.kernels for name, planned in programs.items()}

    def _check_tables(self) -> None:
        for real, names in self._static_names.items():
            if names.issubset(self.static_tables.sections[real].offsets):
                continue
            spectrum, recipes = self.layout.spectrum(real), (self.workload.step_recipe, self.workload.static_recipe)
            known = {*AXIS_TABLES, *(name for recipe in recipes for name in sample_of(recipe, spectrum))}
            for program, kernels in self._kernels().items():
                of_kind = [each for each in kernels if is_real(each.fields[0]) == real]
                check_known(program, of_kind, Table, known, f" for {'real' if real else 'complex'} fields")

    def check_scalars(self, known: Collection[str]) -> None:
        """Refuse a kernel that takes a Scalar which is not among the `known` ones."""
        for program, kernels in self._kernels().items():
            check_known(program, kernels, Scalar, known)

    @cached_property
    def users_of_static_tables(self) -> set[str]:
        """The names of the programs that read a static table."""
        return {
            program
            for program, planned in self.programs.items()
            for each in planned.kernels
            if self._static_names[is_real(each.fields[0])].intersection(each.named(Table))
        }

    @cached_property
    def users_of_step_tables(self) -> set[str]:
        """The names of the programs that read a table of the step's recipe."""
        names = {name for section in self.step_tables.sections.values() for name in section.offsets}
        return {program for program, planned in self.programs.items() if names.intersection(planned.named(Table))}

    @cached_property
    def most_fields(self) -> int:
        """The largest number of fields that any one pass uses."""
        return max(len(set(pass_.names)) for planned in self.programs.values() for pass_ in planned.passes)

    @cached_property
    def work_arrays(self) -> Counter[Pool]:
        """How many work arrays of each Pool are needed for the fields that are not kept."""
        needed = Counter[Pool]()
        for planned in self.programs.values():
            needed |= planned.placement.needs(self.layout)
        return needed

    @cached_property
    def working_bytes(self) -> int:
        """The bytes that one rank needs to step: its arrays and one set of tables."""
        layout = self.layout
        arrays = self.work_arrays + Counter(pool_of(name, layout) for name in self.kept if not is_mean_only(name))
        if layout.ndim == 1:  # the twiddle factors of the folded line
            arrays.update((real, Holds.TRANSIT) for real in (False, True))
        total = sum(count * layout.spectrum(real).bytes(holds) for (real, holds), count in arrays.items())
        for (real, holds), count in self.work_arrays.items():
            if layout.ranks.size > 1 and holds in (Holds.TRANSIT, Holds.ANY):  # the spare slabs, at least
                total += 2 * count * layout.spectrum(real).slab_units * layout.unit
        return total + self.step_tables.estimated_bytes
