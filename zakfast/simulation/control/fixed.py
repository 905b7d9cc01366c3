"""Steps of one size. Time is t₀ + nτ, and one shorter step ends a run that τ does not divide."""

import bisect
import math
from collections.abc import Callable
from functools import cached_property, partial
from time import perf_counter
from typing import Any

from zakfast.component import rounding
from zakfast.formulas.course import slack
from zakfast.host.signals import uninterrupted
from zakfast.simulation.control.integrator import Integrator
from zakfast.simulation.stepping.history import History
from zakfast.space.by_rows import Start
from zakfast.space.state import State

BURST_SECONDS = 0.1  # between returns to Python, which hears signals
FIRST_BURST = 2e7  # points × transforms: a few hundredths of a second
MOST_GROWTH = 16  # from one burst to the next
LONGEST_PERIOD = 64  # in steps, of stops that the back end serves within a burst; rarer ones end a burst
MOST_STEPS = 2**53


def whole_steps(t0: float, t: float, tau: float) -> int:
    if (count := (t - t0 + min(rounding(t0, t), tau / 2)) / tau) > MOST_STEPS:
        raise ValueError(f"tau = {tau:g} would take {count:.1g} steps to reach t = {t:g}: use a larger tau")
    return math.floor(count)


class FixedSteps(Integrator):
    @cached_property
    def _burst(self) -> int:
        """The steps of the next burst: a cautious guess, and then what the last one's time suggests."""
        return math.ceil(FIRST_BURST / self.work_of_step)

    def start(self, state: Start, steps: int = 0) -> None:
        self.set_clock({"t": state.t, "steps": steps, "t0": state.t, "first": steps})
        self.stepper.load(state)
        self._find_history(state.t, partial(self.stepper.set_unknowns, state))
        self.keep(state)

    def _find_history(self, t: float, load_again: Callable[[], None] | None = None) -> None:
        for history in self.stepper.all_of(History):
            with self.stepper.drives.within(t):
                history.find(t, load_again)

    def _cross_jump(self) -> None:
        """Cross a listed jump, if the last step has reached one or straddled it."""
        stepper, t = self.stepper, self._time(self.steps)
        if stepper.drives.may_cross(t) and stepper.system.timeline.jumps.after(self._time(self.steps - 1)) <= t + slack(
            t
        ):
            stepper.cross_jump(t)
            self._find_history(t)

    def clock(self) -> dict[str, Any]:
        return {"t": self.t, "steps": self.steps, "t0": self.t0, "first": self.first}

    def set_clock(self, clock: dict[str, Any]) -> None:
        assert self.options.tau is not None
        self.t, self.steps, self.t0 = float(clock["t"]), int(clock["steps"]), float(clock["t0"])
        self.first = int(clock.get("first", 0))  # the steps that were made before t0
        self.stepper.use(self.options.tau)

    def _time(self, steps: int) -> float:
        return self.t0 + (steps - self.first) * self.tau

    def output_time(self, t: float) -> float:
        return self._time(self.first + round((t - self.t0) / self.tau))

    def _steps_to(self, stop: float, most: int) -> int:
        """The steps up to the one that reaches the time `stop` or straddles it, but at `most` so many."""

        def reaches(steps: int) -> bool:
            return stop <= self._time(steps) + min(slack(self._time(steps)), self.tau / 2)

        return 1 + bisect.bisect_left(range(self.steps + 1, self.steps + most), True, key=reaches)

    def _next_burst(self, count: int) -> tuple[int, int]:
        """At most `count` steps that pass no stop, and the period of the stops that the back end serves on the way."""
        for component in self.stepper.components:
            beyond = self._time(self.steps + count + 1)
            if (stop := component.next_stop(self, beyond)) < beyond:
                gap, period = self._steps_to(stop, count + 1), round(component.interval / self.tau)
                if gap == period <= min(count, LONGEST_PERIOD) and self.grid.ranks.size == 1:
                    return period * min(count // period, component.room()), period
                count = min(count, gap)
        return count, 0

    def advance(self, end: float, most: int, advised: int) -> bool:
        left = most if end == math.inf else self.first + whole_steps(self.t0, end, self.tau) - self.steps
        if left <= 0:
            return False
        self.require_finite()
        count, period = self._next_burst(min(left, most, advised, self._burst))
        with uninterrupted():
            self._cross_jump()
            began = perf_counter()
            made = self.stepper.step(count, self.t0, self.steps - self.first, self.limit, period)
            self._pace(made, perf_counter() - began)
            self.steps += made
            self.t = self._time(self.steps)
            self.watch()
        self.serve_stops()
        return True

    def _pace(self, steps: int, seconds: float) -> None:
        if self.grid.ranks.size > 1:
            seconds = float(self.grid.ranks.max(seconds))
        fitting = int(steps * BURST_SECONDS / max(seconds, 1e-7))
        self._burst = max(1, min(fitting, MOST_GROWTH * self._burst))

    def is_whole(self, t: float) -> bool:
        """Whether the last whole step has ended at t."""
        return t - self._time(self.steps) <= rounding(self.t0, t)

    def land(self, t: float) -> None:
        if self.is_whole(t):
            self.t = t
            return
        with uninterrupted():
            self._cross_jump()
            before = self._time(self.steps)
            self.stepper.change_step(t - before)
            self.steps += self.stepper.step(1, before)
            self.t = t
            self.watch()

    def state_at(self, t: float) -> State:
        if self.is_whole(t):
            return super().state_at(t)
        clock, numbers, fields = self.clock(), self.stepper.save_numbers(), self.stepper.save_fields()
        state = super().state_at(t)
        self.stepper.restore_fields(fields)
        self.stepper.rewind_numbers(numbers)
        self.set_clock(clock)
        return state
