"""What a check may look at: the setup of a run, and its solution at one time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from zakfast.checks.given import Given, GivenArray
from zakfast.checks.start_summary import StartSummary, lines_of
from zakfast.component import Component
from zakfast.equations.measuring.knowledge import Sums
from zakfast.model.system import ZakharovSystem
from zakfast.space.arrays import Array
from zakfast.space.by_rows import Start

if TYPE_CHECKING:
    from zakfast.equations.measuring.survey import Survey
    from zakfast.simulation.control.integrator import Integrator
    from zakfast.simulation.options import Options

Kind = TypeVar("Kind", bound=Component)
DRIFT_LIMIT = 1e-3  # unless a case has output.drift_limit
NEGLIGIBLE_TAIL = 1e-10  # a share of a field's power


@dataclass(frozen=True)
class Setup:
    """A run that is about to start or to continue.

    Attributes
    ----------
    start, options
        Its present fields and time, and how it will be solved.
    end
        The time at which it will end, if that is known.
    is_resumed
        Whether it continues from a checkpoint.
    summary
        Of the start, unless it does.
    given
        The data of its case. Without a case, the start and the model are just as the user gave them.
    """

    start: Start
    options: "Options"
    end: float | None = None
    is_resumed: bool = False
    summary: StartSummary | None = None
    given: Given | None = None

    @cached_property
    def system(self) -> ZakharovSystem:
        """A general check may get any System, and uses only what all have."""
        return self.options.system_on(self.start.grid)

    @cached_property
    def samples(self) -> Sequence[GivenArray]:
        """The arrays that a growing grid may interpolate."""
        grid = self.start.grid
        if self.given:
            return self.given.samples
        if self.summary is None or self.options.max_shape in (None, grid.shape):
            return []
        found = [GivenArray(name, grid, each.lines) for name, each in self.summary.fields.items()]
        sources = {each.name for each in self.system.separable}
        for name, load in self.system.profiles.items():
            with grid.ranks.together():
                arrays = list(load())
            found.append(GivenArray(name, grid, lines_of(grid, arrays), multiplies=name not in sources))
        return found


@dataclass
class CheckMemory:
    """What the checks remember of a run. A checkpoint stores it as JSON, under these names."""

    t0: float  # since when the run has had its present step
    tau: float | None
    first_step: int  # the steps made before the present start
    mass: float  # the mean of |E|² when the options last changed
    largest_mass: float
    first_mass_out: float
    jumps_checked_until: float
    excess: float = 0.0  # the estimated error of the step over its limit, at the last survey
    earlier_excess: float = 0.0  # that which earlier steps of another size have left
    noise: dict[str, float] = field(default_factory=dict)  # the power of the start's noise near the cut-off, by field
    is_thermal: bool = False  # whether that noise is
    edge: str = ""  # how the start jumps at the edge of the box, if it does
    tail_of_edge: float = 1.0  # the share of the spectrum that this puts near the cut-off
    ripple: float = 0.0  # the share of the start's mass that was not in its mean
    growth: float = 0.0  # the fastest linear growth rate, until its seed has been judged
    look_at: float | None = None  # a time at which a check wants a survey


@dataclass
class Observation:
    """The solution of a run at one time. Looking at it changes nothing.

    Attributes
    ----------
    integrator
        It holds the solution.
    t
        The time of the result. A shorter step may be yet to reach it.
    memory, cache
        What the checks keep for later. Only `memory` outlasts a checkpoint.
    first_row
        The row of diagnostics from which drifts are measured.
    end
        The time at which the run will end, if that is known.
    drift_limit
        The relative drift that is accepted.
    start
        What is known of the fields as the user gave them. Only the first Observation of a run has that.
    """

    integrator: "Integrator"
    t: float
    memory: CheckMemory
    cache: dict[str, Any]
    first_row: Mapping[str, float]
    end: float | None = None
    drift_limit: float = DRIFT_LIMIT
    start: StartSummary | None = None
    row: dict[str, float] = field(default_factory=dict)  # of diagnostics; with `sums`, it is there from Effort.ROW on
    sums: Sums = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.options, self.stepper = self.integrator.options, self.integrator.stepper
        self.system, self.grid = cast(ZakharovSystem, self.stepper.system), self.integrator.grid  # as in a Setup

    def component(self, kind: type[Kind]) -> Kind | None:
        """The run's component of this `kind`, if it has one."""
        return next(iter(self.stepper.all_of(kind)), None)

    @property
    def mean_density(self) -> float:
        """The mean of |f|² for the first field, which is E."""
        return self.system.diagnostics.mean_density(self.sums)

    @property
    def duration(self) -> float:
        """The time for which the run has had its present step."""
        return self.t - self.memory.t0

    @property
    def tau(self) -> float:
        """The longest fixed step made with the present options, or the last automatic one. Before any, that is 1."""
        tau = self.integrator.tau if self.options.tol else self.memory.tau
        return min(tau or 1.0, self.duration or math.inf)

    @cached_property
    def survey(self) -> "Survey":
        """The frequencies and rates of the solution, sorted around one radian per step."""
        return self.stepper.survey(self.integrator.t, self.tau, least_rates=self.growth_rates)

    @property
    def growth_rates(self) -> tuple[float, float]:
        """The least rate that is more than the far tail of a band, and the least that is among the fastest."""
        return self.memory.growth / 100, self.memory.growth / 4

    @cached_property
    def lines_of_start(self) -> dict[str, dict[int, Array]]:
        """The lines of each field of the start that has power near the cut-off. There are none after the start."""
        if self.start is None or self.start.grid != self.grid:
            return {}
        sizes = {each.name: self.sums[f"size_{each.name}"] for each in self.system.fields}
        rough = [name for name, size in sizes.items() if self.sums[f"tail_{name}"] > NEGLIGIBLE_TAIL * size]
        return {name: self.start.fields[name].lines for name in rough}

    @property
    def epsilon(self) -> float:
        """The rounding error of the run's precision."""
        return float(np.finfo(self.stepper.real_dtype).eps)

    @property
    def remembered_share(self) -> float:
        """The share of the run whose errors are still there. Damping takes a wave's errors with it."""
        lost = self.integrator.balances()["mass_out"] - self.memory.first_mass_out
        return 1 / (1 + abs(lost) / (self.memory.largest_mass or 1))
