"""What fixed and automatic steps share: time, the last good State, and blow-up."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from zakfast.diagnostics import mass, sums
from zakfast.errors import BlowUpError, checks
from zakfast.host.signals import uninterrupted
from zakfast.model.system import System
from zakfast.simulation import advice
from zakfast.simulation.options import Options
from zakfast.simulation.stepping import measure
from zakfast.simulation.stepping.planning import Blueprint, Extras
from zakfast.simulation.stepping.stepper import Stepper
from zakfast.simulation.stepping.stored import copy_of_fields, set_fields
from zakfast.space.grid import Grid
from zakfast.space.state import State

ABSURD = 1e15  # a State with larger values is on its way to overflow, and no use as the last good one


def largest_value(state: State) -> float:
    """Infinite if any value is not finite."""
    parts = (state.E.view(state.u.dtype), state.u, state.ut)
    ends = np.array([(part.min(), part.max()) for part in parts], float)
    return float(state.grid.ranks.max(abs(ends).max() if np.isfinite(ends).all() else math.inf))


def end_time(t_end: Any, start: float, what: str = "t_end") -> float:
    if (t := checks.number(what, t_end)) < start - rounding(start, t):
        raise ValueError(f"{what} = {t:g} is before the start, t = {start:g}: time only runs forwards")
    return t


def rounding(a: float, b: float) -> float:
    """Times as large as these that differ by no more than this are the same time."""
    return 8 * math.ulp(max(abs(a), abs(b)))


class Integrator(ABC):
    """Call `start` first, or `set_clock` to resume. All work comes in short bursts, so that a caller can stop it."""

    t: float
    steps: int
    good: State

    def __init__(self, grid: Grid, options: Options) -> None:
        self.grid, self.options = grid, options
        self.stepper = Stepper(Blueprint(grid, options, self.extras))
        self.failure: BlowUpError | None = None
        self.limit = math.inf

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets an engine of its own, and is filled as a resumed run is."""
        return {
            "grid": self.grid,
            "options": self.options,
            "clock": self.clock(),
            "fields": copy_of_fields(self.stepper),
            "totals": self.stepper.running_totals,
            "watch": (self.good, self.limit, self.failure),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        Integrator.__init__(self, saved["grid"], saved["options"])
        self.set_clock(saved["clock"])
        set_fields(self.stepper, saved["fields"])
        self.stepper.running_totals = saved["totals"]
        self.good, self.limit, self.failure = saved["watch"]

    @staticmethod
    def extras(system: System, options: Options) -> Extras:
        return Extras()

    @abstractmethod
    def start(self, state: State) -> None: ...

    @abstractmethod
    def output_time(self, t: float) -> float:
        """The time nearest to t at which the run can be looked at."""

    @abstractmethod
    def step(self, most: int) -> None:
        """One burst of at least one step."""

    @abstractmethod
    def toward(self, t: float) -> bool:
        """One burst of steps that do not pass t. False if there was none left to make."""

    @abstractmethod
    def land(self, t: float) -> None:
        """Once `toward` has done its part, go the rest of the way. This ends a run."""

    @abstractmethod
    def clock(self) -> dict[str, Any]:
        """All that a checkpoint needs beside the scheme's fields, as JSON can hold it."""

    @abstractmethod
    def set_clock(self, clock: dict[str, Any]) -> None: ...

    @property
    def tau(self) -> float:
        return self.stepper.tau

    def keep(self, state: State) -> None:
        """Take the last good State. It is renewed when the mass has doubled, as it does before any overflow."""
        self.good = state
        with np.errstate(over="ignore"):
            self.limit = 2 * mass(state) / self.grid.volume + 1e-30

    def watch(self) -> None:
        total = self.stepper.mean_density
        if total <= self.limit:
            return
        if not math.isfinite(total):
            raise self.overflow()
        if largest_value(state := self.state()) < ABSURD:
            self.good = state
        self.limit = 2 * total

    def overflow(self) -> BlowUpError:
        remedy = advice.after_overflow(self.grid, self.options, self.tau)
        return self.fail(f"the solution stopped being finite at t = {self.t:.6g}, with τ = {self.tau:.3g}. {remedy}")

    def fail(self, message: str) -> BlowUpError:
        self.failure = BlowUpError(message, self.good, self.t)
        return self.failure

    def require_sound(self) -> None:
        if self.failure:
            raise self.failure

    def state_at(self, t: float) -> State:
        """What `land` would give, for a run that goes on afterwards."""
        self.land(t)
        return self.state()

    def state(self, last: bool = False) -> State:
        self.require_sound()
        with uninterrupted():
            state = self.stepper.export(self.t, last)
        if math.isinf(largest_value(state)):
            raise self.overflow()
        return state

    def diagnostics(self) -> tuple[dict[str, float], bool]:
        """The present row, and whether ut has a mean, so that the energy is not conserved."""
        self.require_sound()
        stepper = self.stepper
        with uninterrupted():
            found = stepper.sums(measure.MEASURE, self.t, age=max(abs(self.t), self.steps * self.tau))
        row = {"t": self.t, "step": self.steps} | measure.row_of(found, stepper.running_totals, stepper.system)
        if not all(map(math.isfinite, row.values())):
            raise self.overflow()
        return row, sums.ut_has_mean(found)
