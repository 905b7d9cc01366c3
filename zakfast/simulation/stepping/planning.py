"""From a scheme and a System to the workload of a back end, and so to the memory that a run needs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from numpy.typing import NDArray

from zakfast.backends import BACKENDS, BackendPlan
from zakfast.engine import Kernels, Modes, Program, Workload
from zakfast.engine.language.modes import Recipe
from zakfast.engine.language.program import split
from zakfast.equations.in_time.stages import NOW
from zakfast.equations.measuring import survey
from zakfast.equations.system import System
from zakfast.schemes.base import Programs
from zakfast.simulation.options import BITS, DEALIASED, Options
from zakfast.simulation.stepping import sampler
from zakfast.space.grid import Grid

START, LOOK, HOLD, MEASURE, SHAPE = "start", "look", "hold", "measure", "shape"  # the names of the programs
STEP_TOTALS = ("mass", "mass_in", "mass_out", "rough_in", "rough_out")
TABLE_CACHE_BYTES = 2**26
FEWEST_TABLE_SETS, MOST_TABLE_SETS = 4, 64  # that automatic steps keep


@dataclass(frozen=True)
class Extras:
    """What a step controller adds to the plan."""

    kept: Sequence[str] = ()
    programs: dict[str, Program] = field(default_factory=dict)
    recipe: Recipe = lambda modes: {}
    in_step: Kernels = ()  # these follow each step
    totals: Sequence[str] = ()  # of the kernels `in_step`


class RunPlan:
    """All that is known of a run before it takes memory."""

    def __init__(self, grid: Grid, options: Options, extras: Callable[["RunPlan"], Extras]) -> None:
        self.grid, self.options = grid, options
        self.system: System = options.system_on(grid)
        self._extras, self.nodes = extras, options.scheme.nodes(self.system)
        # The engine's names for the components of each field of a State.
        self.points = {each.name: each.on_points() for each in self.system.fields}
        self.point_names = tuple(name for names in self.points.values() for name in names)

    @cached_property
    def work(self) -> Programs:
        return self.options.scheme.programs(self.system)

    @cached_property
    def extras(self) -> Extras:
        return self._extras(self)

    @property
    def state(self) -> list[str]:
        """The fields of a checkpoint."""
        sampling = self.options.sampling
        return [*self.work.state, *(sampler.sums_of(self.system, sampling).values() if sampling else ())]

    @property
    def structure(self) -> Any:
        """Runs on one grid that agree in this, and differ only in their Model and τ, can use the same back end."""
        return self.system.structure

    def static_tables(self, modes: Modes) -> dict[str, NDArray[Any]]:
        return self.system.diagnostics.tables(modes)

    def step_tables(self, tau: float, modes: Modes) -> dict[str, NDArray[Any]]:
        """A Recipe, once `tau` is given."""
        scheme = self.options.scheme
        tables = {name: modes.spread(table) for name, table in scheme.tables(self.system, modes.distinct, tau).items()}
        tables |= self.system.tables(modes, tau, self.nodes)
        tables |= {"k2": modes.k2, "keep": modes.below(DEALIASED)}
        return tables | self.extras.recipe(modes)

    def _programs(self) -> dict[str, Program]:
        points = self.point_names
        programs = {
            START: Program(self.work.start, inputs=points, may_stream=True),
            LOOK: Program(self.work.look, outputs=points, may_stream=True),
        }
        for source in self.system.separable:
            programs[source.name] = Program(source.load(), inputs=tuple(source.profile.on_points()), may_stream=True)
        if constraints := self.system.constraints("", NOW):
            programs[HOLD] = Program(constraints)
        programs |= {name: Program(work) for name, work in self.work.others.items()}
        programs[survey.SURVEY] = survey.program(self.system, self.work.inspect_modes, self.options.tol is not None)
        if self.options.sampling:
            programs[sampler.SAMPLE] = sampler.program(self.system, self.work, self.options.sampling)
        programs[MEASURE] = self.system.diagnostics.program(self.work.inspect)
        if law := self.system.collapse:
            programs[SHAPE] = law.program(self.work.inspect)
        return programs | self.extras.programs

    @cached_property
    def workload(self) -> Workload:
        """The step and the other programs, for a back end. All ranks must ask."""
        of_terms = [
            *self.system.fixed_fields,
            *(name for each in self.system.separable for name in each.profile.on_modes()),
        ]
        with self.grid.ranks.together():
            return Workload(
                cycle=Program([*self.work.step, *self.extras.in_step], totals=[*STEP_TOTALS, *self.extras.totals]),
                watched="mass",
                kept=[*self.state, *self.extras.kept, *of_terms],
                rings=self.work.rings,
                programs=self._programs(),
                step_recipe=partial(self.step_tables, 0.0),
                static_recipe=self.static_tables,
                has_hooks=self.system.has_split_terms,
            )

    @cached_property
    def backend_plan(self) -> BackendPlan:
        """The back end's plan of the `workload`. All ranks must ask."""
        symmetries, bits = self.system.symmetries, BITS[self.options.precision]
        return BACKENDS["native"](self.workload, self.grid, bits, symmetries, self.system.cutoff)

    @cached_property
    def table_sets(self) -> int:
        """For how many sizes of step the run keeps tables."""
        fitting = TABLE_CACHE_BYTES // self.backend_plan.table_set_bytes
        if self.options.tol is None:  # a caller may switch between a few
            return min(max(fitting // 4, 1), FEWEST_TABLE_SETS)
        return min(max(fitting, FEWEST_TABLE_SETS), MOST_TABLE_SETS)

    @cached_property
    def shown(self) -> list[str]:
        """The fields of the scheme's state from which LOOK makes those of a State."""
        names = {name for each in split(self.work.look) for name in each.names}
        return [name for name in self.work.state if name in names]

    @property
    def last_good_bytes(self) -> int:
        """What each rank needs for the last good State: with a compact back end, a copy of the fields `shown`."""
        if self.backend_plan.is_compact:
            return self.backend_plan.saved_bytes(self.shown)
        return self.system.bytes_per_point * math.prod(self.grid.local_shape)

    @property
    def bytes_needed(self) -> int:
        """The memory that each rank's back end needs."""
        further_sets = self.table_sets - 1 if self.options.tol else 0
        return self.backend_plan.total_bytes + further_sets * self.backend_plan.table_set_bytes
