"""Steps of one size. Time is t₀ + nτ, and one shorter step ends a run that τ does not divide."""

import math
from typing import Any

from zakfast.host.signals import uninterrupted
from zakfast.simulation.control.integrator import Integrator, rounding
from zakfast.space.state import State

BURST = 5e7  # points × transforms: about a tenth of a second, or one second for the slowest sizes
MOST_STEPS = 2**53


def whole_steps(t0: float, t: float, tau: float) -> int:
    if (count := (t - t0 + min(rounding(t0, t), tau / 2)) / tau) > MOST_STEPS:
        raise ValueError(f"tau = {tau:g} would take {count:.1g} steps to reach t = {t:g}: use a larger tau")
    return math.floor(count)


class FixedSteps(Integrator):
    def start(self, state: State) -> None:
        self.set_clock({"t": state.t, "steps": 0, "t0": state.t})
        self.stepper.load(state)
        self.keep(state)

    def clock(self) -> dict[str, Any]:
        return {"t": self.t, "steps": self.steps, "t0": self.t0}

    def set_clock(self, clock: dict[str, Any]) -> None:
        assert self.options.tau is not None
        self.t, self.steps, self.t0 = float(clock["t"]), int(clock["steps"]), float(clock["t0"])
        self.stepper.use(self.options.tau)

    def _time(self, steps: int) -> float:
        return self.t0 + steps * self.tau

    def output_time(self, t: float) -> float:
        return self._time(round((t - self.t0) / self.tau))

    def step(self, most: int) -> None:
        self.require_sound()
        points = self.grid.size / self.grid.ranks.size + 1000
        count = min(most, math.ceil(BURST / (points * self.options.scheme.cost)))
        with uninterrupted():
            self.steps += self.stepper.step(count, self.t0, self.steps, self.limit)
            self.t = self._time(self.steps)
            self.watch()

    def toward(self, t: float) -> bool:
        left = whole_steps(self.t0, t, self.tau) - self.steps
        if left > 0:
            self.step(left)
        return left > 0

    def is_whole(self, t: float) -> bool:
        """Whether the last whole step has ended at t."""
        return t - self._time(self.steps) <= rounding(self.t0, t)

    def land(self, t: float) -> None:
        if self.is_whole(t):
            self.t = t
            return
        with uninterrupted():
            before = self._time(self.steps)
            self.stepper.change_step(t - before)
            self.steps += self.stepper.step(1, before)
            self.t = t
            self.watch()

    def state_at(self, t: float) -> State:
        if self.is_whole(t):
            return super().state_at(t)
        clock, totals = self.clock(), self.stepper.engine.running_totals.copy()
        saved = [array.memory.copy() for array in self.stepper.state_arrays().values()]
        state = super().state_at(t)
        for array, memory in zip(self.stepper.state_arrays().values(), saved, strict=True):
            array.memory[:] = memory
        self.stepper.engine.running_totals[:] = totals
        self.set_clock(clock)
        return state
