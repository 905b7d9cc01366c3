"""The loop over time, with the checks of a run. Every entry point goes through a Monitor, so all of them warn alike."""

import copy
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, fields
from typing import Any

from zakfast.checks.check import Effort
from zakfast.checks.evidence import DRIFT_LIMIT, CheckMemory, Observation, Setup
from zakfast.checks.given import Given
from zakfast.checks.grid import start_noise
from zakfast.checks.registry import CHECKS, is_open
from zakfast.checks.start_summary import StartSummary
from zakfast.errors.findings import Finding, issue
from zakfast.simulation.control.integrator import Integrator
from zakfast.simulation.options import Options
from zakfast.space.by_rows import Start

# All checks together cost about as much as 15 transforms and half a millisecond. So they run only now and then.
RESULTS_APART = 500.0  # transforms of the steps between two results that get all checks, at most
MOST_GROWTH = 0.25  # of the number of steps between two such results
UNSEEN_TRANSFORMS, UNSEEN_WORK = 1000.0, 2e7  # between two checks on the way: transforms, and points × transforms
ROWS_APART, ROW_GROWTH = 300.0, 0.4  # between two rows on the way, at least: transforms, and a share of the run so far


class Monitor:
    """It gives each finding once. All ranks must call its methods.

    Parameters
    ----------
    report
        The function that takes each Finding.
    end
        The time at which the run will end, if that is known.
    drift_limit
        The relative drift of mass or energy that is accepted.
    """

    integrator: Integrator
    memory: CheckMemory
    first_row: Mapping[str, float]  # from which drifts are measured

    def __init__(
        self, report: Callable[[Finding], None] = issue, end: float | None = None, drift_limit: float = DRIFT_LIMIT
    ) -> None:
        self._report, self._end, self._drift_limit = report, end, drift_limit
        self._given: set[str] = set()  # the codes of the findings so far
        self._cache: dict[str, Any] = {}
        self._steps_seen = self._steps_of_row = 0  # when all checks last ran, and those of a row
        self._start: StartSummary | None = None  # from `check_setup` until `begin`

    def __getstate__(self) -> dict[str, Any]:
        """A copy is to be given its own `integrator`."""
        return copy.deepcopy({name: value for name, value in vars(self).items() if name != "integrator"})

    def _give(self, code: str, message: str | None) -> None:
        if message:
            self._report(Finding(code, message))
            self._given.add(code)

    def forget(self) -> None:
        """Give each finding again, as for a new run."""
        self._given.clear()

    def check_setup(self, start: Start, options: Options, is_resumed: bool = False, given: Given | None = None) -> None:
        """Check a run with these `options` before it starts from `start`, or continues from there. See `Setup`."""
        self._start = None if is_resumed else StartSummary.of(start, with_powers=options.dealias)
        setup = Setup(start, options, self._end, is_resumed, self._start, given)
        for check in CHECKS:
            if check.of_setup and check.suits(setup.system) and is_open(check, self._given):
                self._give(check.code, check.of_setup(setup))

    def begin(self, integrator: Integrator, continues: bool = False) -> None:
        """Check the `integrator`, which has just been started or restarted as `check_setup` was told.

        Parameters
        ----------
        integrator
            The run.
        continues
            Whether it continues from the time at which it was before. Its errors then carry on.
        """
        self.integrator, self._cache = integrator, {}
        self.first_row, sums = integrator.measure()
        t, tau, mass = integrator.t, integrator.options.tau, integrator.stepper.system.diagnostics.mean_density(sums)
        if not continues:
            self._steps_seen = integrator.steps
            self.memory = CheckMemory(t, tau, integrator.steps, mass, mass, integrator.balances()["mass_out"], t)
        elif tau != self.memory.tau:
            self.memory.t0, self.memory.tau, self.memory.earlier_excess = t, tau, self.memory.excess
        self.memory.mass, self.memory.jumps_checked_until = mass, t
        now, self._start = self._observation(t, self._start), None
        now.row, now.sums = dict(self.first_row), sums
        if _is_finite(now.row):
            self.memory.noise = start_noise.measure(now) or (self.memory.noise if continues else {})
        self._check(now, Effort.SURVEY)

    def notes(self) -> dict[str, Any]:
        """What a checkpoint keeps for `resume`."""
        memory = asdict(self.memory)
        noise = memory.pop("noise")
        return {"step_check": memory} | ({"start_noise": noise} if noise else {})

    def resume(self, integrator: Integrator, notes: Mapping[str, Any], first_row: Mapping[str, float] | None) -> None:
        """Check the `integrator`, which has been restored from a checkpoint with these `notes`.

        `first_row` is the first row of the run's diagnostics, if it has any.
        """
        self.integrator, self._steps_seen = integrator, integrator.steps
        row, sums = integrator.measure()
        t, mass, lost = (
            integrator.t,
            integrator.stepper.system.diagnostics.mean_density(sums),
            integrator.balances()["mass_out"],
        )
        afresh = CheckMemory(t, integrator.options.tau, integrator.steps, mass, mass, lost, t)
        stored = notes.get("step_check", {}) | {"noise": notes.get("start_noise", {})}
        self.memory = CheckMemory(**{f.name: stored.get(f.name, getattr(afresh, f.name)) for f in fields(afresh)})
        self.first_row = first_row or row
        now = self._observation(t)
        now.row, now.sums = row, sums
        self._check(now, Effort.SURVEY)

    def _observation(self, t: float, start: StartSummary | None = None) -> Observation:
        integrator, memory = self.integrator, self.memory
        return Observation(integrator, t, memory, self._cache, self.first_row, self._end, self._drift_limit, start)

    def _check(self, now: Observation, effort: Effort) -> None:
        """Run the checks that need no more than this `effort`."""
        if effort >= Effort.ROW:
            if not now.row:
                now.row, now.sums = self.integrator.measure()
            if not math.isfinite(now.mean_density):  # the caller is about to raise BlowUpError
                return
            now.row |= start_noise.columns(now)
            self._steps_of_row = self.integrator.steps
            self.memory.largest_mass = max(self.memory.largest_mass, now.mean_density)
        if effort == Effort.SURVEY and now.start is None:
            self._steps_seen = self.integrator.steps
        for check in CHECKS:
            if check.of_solution and check.effort <= effort and check.suits(now.system) and is_open(check, self._given):
                self._give(check.code, check.of_solution(now))
        self.memory.jumps_checked_until = max(self.memory.jumps_checked_until, now.t)

    def _is_due(self) -> bool:
        """Whether a result has changed enough since all checks last ran."""
        integrator, memory = self.integrator, self.memory
        steps, so_far = integrator.steps - self._steps_seen, self._steps_seen - memory.first_step
        has_doubled = integrator.stepper.mean_density > 2 * memory.largest_mass
        return steps > 0 and (
            has_doubled or steps >= min(MOST_GROWTH * so_far, RESULTS_APART / integrator.options.scheme.cost)
        )

    def check_result(self, t: float | None = None, may_skip: bool = False) -> None:
        """Check the solution before the user gets it.

        Parameters
        ----------
        t
            The time of the result, if a shorter step is yet to reach it.
        may_skip
            Whether to leave out the costly checks if they ran only a few steps ago.
        """
        effort = Effort.NONE if may_skip and not self._is_due() else Effort.SURVEY
        self._check(self._observation(self.integrator.t if t is None else t), effort)

    def observe(self) -> Observation:
        """The present solution with its row of diagnostics, for `check`. If that is not finite, it raises."""
        now = self._observation(self.integrator.t)
        now.row, now.sums = self.integrator.measure()
        if not _is_finite(now.row):
            raise self.integrator.overflow()
        now.row |= start_noise.columns(now)
        return now

    def check(self, now: Observation, may_skip: bool = True) -> None:
        """Like `check_result`, for what `observe` has just returned. The checks of its row are never skipped."""
        self._check(now, Effort.ROW if may_skip and not self._is_due() else Effort.SURVEY)

    def _next_row(self) -> int:
        """The step at which a row is due on the way."""
        so_far = self._steps_of_row - self.memory.first_step
        return self._steps_of_row + math.ceil(
            max(ROWS_APART / self.integrator.options.scheme.cost, ROW_GROWTH * so_far)
        )

    def _steps_to_next_check(self) -> int:
        """Check the solution if it has gone unseen for long, and say how many steps may follow.

        So a fault that passes, such as a collapse that the grid has halted, is found even if only the end is read.
        Early in a run such faults are brief, so a row is checked more often there.
        """
        integrator, cost = self.integrator, self.integrator.options.scheme.cost
        apart = math.ceil(max(UNSEEN_TRANSFORMS / cost, UNSEEN_WORK / integrator.work_of_step))
        wanted = self.memory.look_at
        if integrator.steps - self._steps_seen >= apart or wanted is not None and wanted <= integrator.t:
            self.check_result()
            if self.memory.look_at == wanted and wanted is not None and wanted <= integrator.t:
                self.memory.look_at = None  # the check that asked for it has been given, or has yielded
        if integrator.steps >= self._next_row():
            self._check(self._observation(integrator.t), Effort.ROW)
        steps = min(self._steps_seen + apart, self._next_row()) - integrator.steps
        wanted, tau = self.memory.look_at, integrator.options.tau
        if wanted is not None and tau and not integrator.options.tol:
            steps = min(steps, math.ceil(min((wanted - integrator.t) / tau, steps)))
        return max(steps, 1)

    def bursts(self, end: float = math.inf, steps: int = sys.maxsize) -> Iterator[float]:
        """Advance the run by whole steps, until the time `end` or by so many `steps`. Give the time after each burst.

        This is the one loop over time. A caller may leave it after any burst.
        """
        integrator = self.integrator
        last = integrator.steps + steps
        while integrator.steps < last and integrator.advance(end, last - integrator.steps, self._steps_to_next_check()):
            yield integrator.t


def _is_finite(row: Mapping[str, float]) -> bool:
    return all(map(math.isfinite, row.values()))
