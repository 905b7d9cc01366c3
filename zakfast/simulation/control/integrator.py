"""What fixed and automatic steps share: time, the last good State, and blow-up."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from zakfast.checks.step import blow_up
from zakfast.component import rounding
from zakfast.engine import abs2
from zakfast.equations.measuring.knowledge import Sums
from zakfast.errors import BlowUpError, checks
from zakfast.host.signals import uninterrupted
from zakfast.simulation.options import Options
from zakfast.simulation.stepping.last_good import KeptModes, largest_value_and_density
from zakfast.simulation.stepping.planning import MEASURE, Extras, RunPlan
from zakfast.simulation.stepping.stepper import Stepper
from zakfast.simulation.stepping.stored import copy_of_fields, set_fields
from zakfast.space.by_rows import Start
from zakfast.space.grid import Grid
from zakfast.space.state import State, components_of

ABSURD = 1e15  # a State with larger values is on its way to overflow, and no use as the last good one
SPARE_BYTES = 2**28  # the largest back end that is kept for later


def largest_value(state: State) -> float:
    """Infinite if any value is not finite."""
    parts = [f.view(f.real.dtype) for f in state.fields.values()]
    ends = np.array([(part.min(), part.max()) for part in parts], float)
    return float(state.grid.ranks.max(abs(ends).max() if np.isfinite(ends).all() else math.inf))


def _mean_density(state: State) -> float:
    """Roughly, and quickly."""
    total = sum(
        np.sum(abs2(f[rows]), dtype=float)
        for f in components_of(state.fields[state.infos[0].name], state.grid)
        for rows, _ in state.grid.blocks(state.grid.x)
    )
    return float(state.grid.ranks.sum(total)) / state.grid.size


def end_time(t_end: Any, start: float, what: str = "t_end") -> float:
    if (t := checks.number(what, t_end)) < start - rounding(start, t):
        raise ValueError(f"{what} = {t:g} is before the start, t = {start:g}: time only runs forwards")
    return t


class Integrator(ABC):
    """Call `start` first, or `set_clock` to resume. All work comes in short bursts, so that a caller can stop it."""

    t: float
    steps: int
    _good: State | KeptModes
    defers_state = False  # a BlowUpError then lacks its State, until `end_with`

    def __init__(self, grid: Grid, options: Options) -> None:
        self.grid, self.options = grid, options
        self.stepper = Stepper(RunPlan(grid, options, self.extras))
        self.failure: BlowUpError | None = None
        self.limit = math.inf
        self._spare: Stepper | None = None  # that of an earlier Model, in case it comes back
        self._carried: dict[str, float] = {}  # the balances up to the last restart

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets a back end of its own, and is filled as a resumed run is."""
        return {
            "grid": self.grid,
            "options": self.options,
            "clock": self.clock(),
            "fields": copy_of_fields(self.stepper),
            "totals": (self.stepper.save_numbers(), self._carried),
            "watch": (self.good, self.limit, self.failure),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        Integrator.__init__(self, saved["grid"], saved["options"])
        self.set_clock(saved["clock"])
        set_fields(self.stepper, saved["fields"])
        numbers, self._carried = saved["totals"]
        self.stepper.restore_numbers(numbers)
        self._good, self.limit, self.failure = saved["watch"]

    @staticmethod
    def extras(run_plan: RunPlan) -> Extras:
        return Extras()

    @abstractmethod
    def start(self, state: Start, steps: int = 0) -> None:
        """`steps` have been made before."""

    @abstractmethod
    def output_time(self, t: float) -> float:
        """The time nearest to t at which the run can be looked at."""

    @abstractmethod
    def advance(self, end: float, most: int, advised: int) -> bool:
        """Make one burst of steps, and serve the components' stops after it. False if no step was left to make.

        The burst does not pass the time `end`, which may be infinite, and has at `most` so many steps.
        It has no more than `advised` either, if that leaves the result as it is.
        """

    @abstractmethod
    def land(self, t: float) -> None:
        """Go the rest of the way to t, once `advance` has done its part. This ends a run."""

    @abstractmethod
    def clock(self) -> dict[str, Any]:
        """All that a checkpoint needs beside the scheme's fields, as JSON can hold it."""

    @abstractmethod
    def set_clock(self, clock: dict[str, Any]) -> None: ...

    @property
    def tau(self) -> float:
        return self.stepper.tau

    @property
    def work_of_step(self) -> float:
        """Points × transforms, on each rank."""
        return (self.grid.size / self.grid.ranks.size + 1000) * self.options.scheme.cost

    def restart(self, state: State, options: Options, has_new_model: bool) -> None:
        """Go on as a new run from `state` would, with `options` that may have another Model or τ.

        The count of steps and the balances carry on.
        """
        steps, balances = self.steps, self.balances_to_carry()
        if has_new_model or options.components != self.options.components:
            self._change_stepper(RunPlan(self.grid, options, self.extras))
        self.options, self.failure = options, None
        self.start(state, steps)
        self._carried = balances

    def _change_stepper(self, run_plan: RunPlan) -> None:
        old = self.stepper
        fitting = [each for each in (old, self._spare) if each and each.run_plan.structure == run_plan.structure]
        if fitting:
            fitting[0].adopt(run_plan)
        self.stepper = fitting[0] if fitting else Stepper(run_plan)
        if self.stepper is not old:
            self._spare = old if old.backend_plan.working_bytes <= SPARE_BYTES else None

    def balances(self) -> dict[str, float]:
        """`mass_in` and `mass_out` since the first start, as means over the box."""
        return {name: self._carried.get(name, 0.0) + value for name, value in self.stepper.balances(self.t).items()}

    def balances_to_carry(self) -> dict[str, float]:
        """The `balances` for a new start at the present time. That lies after a jump, so the jump counts."""
        self.stepper.drives.crossed = self.t
        return self.balances()

    @property
    def good(self) -> State:
        """The last good State. It is renewed when the mass has doubled, as it does before any overflow."""
        with uninterrupted():
            return self._good if isinstance(self._good, State) else self._good.state()

    def keep(self, start: Start | None = None) -> None:
        """Take the present State as the last good one. `start` is what has just been loaded, if anything has."""
        if self.stepper.backend_plan.is_compact:
            with uninterrupted():
                largest, density = largest_value_and_density(self.stepper)
                if math.isfinite(largest):
                    self._keep_modes()
                    self.limit = 2 * density + 1e-30
                    return
        state = start or self.state()
        self._good = state if isinstance(state, State) else state.whole()
        with np.errstate(over="ignore"):
            self.limit = 2 * _mean_density(self._good) + 1e-30

    def _keep_modes(self) -> None:
        good = getattr(self, "_good", None)
        if isinstance(good, KeptModes) and good.stepper is self.stepper:
            good.renew(self.t)
        else:
            self._good = KeptModes(self.stepper, self.t)

    def serve_stops(self) -> None:
        """Let each component do what is due at the present time."""
        for component in self.stepper.components:
            component.at_stop(self)

    def watch(self) -> None:
        total = self.stepper.mean_density
        if total <= self.limit:
            return
        if not math.isfinite(total):
            raise self.overflow()
        if self.stepper.backend_plan.is_compact:
            if math.isinf(largest := largest_value_and_density(self.stepper)[0]):
                raise self.overflow()
            if largest < ABSURD:
                self._keep_modes()
        elif largest_value(state := self.state()) < ABSURD:
            self._good = state
        self.limit = 2 * total

    def overflow(self) -> BlowUpError:
        remedy = blow_up.after_overflow(self.grid, self.options, self.tau)
        remedy += blow_up.about_forcings(self.stepper.system)
        return self.fail(f"the solution stopped being finite at t = {self.t:.6g}, with τ = {self.tau:.3g}. {remedy}")

    def fail(self, message: str, t: float | None = None) -> BlowUpError:
        self.failure = BlowUpError(message, None if self.defers_state else self.good, self.t if t is None else t)
        return self.failure

    def end_with(self, error: BlowUpError) -> None:
        """Give `error` its State, if that was deferred. This may end the back end, to make room for it."""
        if error.state is None:
            with uninterrupted():
                error.state = self._good if isinstance(self._good, State) else self._good.state(last=True)
            error.args = (str(error), error.state, error.t)

    def require_finite(self) -> None:
        if self.failure:
            raise self.failure

    def state_at(self, t: float) -> State:
        """What `land` would give, for a run that goes on afterwards."""
        self.land(t)
        return self.state()

    def state(self, last: bool = False) -> State:
        self.require_finite()
        with uninterrupted():
            if last and isinstance(self._good, KeptModes):  # these are of no use once the back end has ended
                if math.isinf(largest_value_and_density(self.stepper)[0]):
                    raise self.overflow()
                del self._good
            state = self.stepper.export(self.t, last)
        if math.isinf(largest_value(state)):
            raise self.overflow()
        return state

    def measure(self) -> tuple[dict[str, float], Sums]:
        """The present row of diagnostics, finite or not, and the sums that it was made of."""
        self.require_finite()
        stepper = self.stepper
        with uninterrupted():
            found = stepper.sums(MEASURE, self.t, age=max(abs(self.t), self.steps * self.tau))
        row = {"t": self.t, "step": self.steps} | stepper.system.diagnostics.row(found, self.balances())
        for component in stepper.components:
            component.complete_row(row)
        return row, found
