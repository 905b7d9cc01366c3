"""Steps of one size. Time is t₀ + nτ, and one shorter step ends a run that τ does not divide."""

import bisect
import contextlib
import math
from collections.abc import Callable
from functools import cached_property, partial
from time import perf_counter
from typing import Any

from zakfast.formulas.course import slack
from zakfast.host.signals import uninterrupted
from zakfast.simulation.control.integrator import Integrator, rounding
from zakfast.space.by_rows import Start
from zakfast.space.state import State

BURST_SECONDS = 0.1  # between returns to Python, which hears signals
FIRST_BURST = 2e7  # points × transforms: a few hundredths of a second
MOST_GROWTH = 16  # from one burst to the next
LONGEST_PERIOD = 64  # of samples that are taken within a burst; rarer ones end a burst each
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
        if history := self.stepper.history:
            with self.stepper.sides.within(t) if self.stepper.sides else contextlib.nullcontext():
                history.find(t, load_again)

    def _steps_to_jump(self, most: int) -> int:
        """At most so many, up to the step that reaches the next listed jump or straddles it."""
        if not self.stepper.sides:
            return most
        jump = self.stepper.system.timeline.jumps.after(self._time(self.steps))
        counts = range(self.steps + 1, self.steps + most)
        return 1 + bisect.bisect_left(counts, True, key=lambda n: jump <= self._time(n) + slack(self._time(n)))

    def _cross_jump(self) -> None:
        """If the last step has reached a listed jump, or straddled one."""
        sides, t = self.stepper.sides, self._time(self.steps)
        if not sides or sides.has_crossed(t):
            return
        if self.stepper.system.timeline.jumps.after(self._time(self.steps - 1)) <= t + slack(t):
            self.stepper.cross_jump(t)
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

    def _sample_step(self, number: int) -> int:
        sampling = self.options.sampling
        assert sampling is not None
        return round((sampling.start - self.t0) / self.tau) + number * round(sampling.every / self.tau)

    def _is_sample_due(self, number: int) -> bool:
        return self._sample_step(number) == self.steps

    def _fitted_to_samples(self, count: int) -> tuple[int, int]:
        """At most `count` steps that skip no sample, and the period of those that the back end takes on the way."""
        if not (sampler := self.stepper.sampler):
            return count, 0
        gap = self._sample_step(sampler.count) - self.steps
        period = self._sample_step(1) - self._sample_step(0)
        if gap == period <= min(count, LONGEST_PERIOD) and self.grid.ranks.size == 1:
            return period * min(count // period, sampler.room()), period
        return min(count, gap), 0

    def step(self, most: int) -> None:
        self.require_sound()
        count, period = self._fitted_to_samples(self._steps_to_jump(min(most, self._burst)))
        with uninterrupted():
            self._cross_jump()
            began = perf_counter()
            made = self.stepper.step(count, self.t0, self.steps - self.first, self.limit, period)
            self._pace(made, perf_counter() - began)
            self.steps += made
            self.t = self._time(self.steps)
            self.watch()
        self.sample()

    def _pace(self, steps: int, seconds: float) -> None:
        if self.grid.ranks.size > 1:
            seconds = float(self.grid.ranks.max(seconds))
        fitting = int(steps * BURST_SECONDS / max(seconds, 1e-7))
        self._burst = max(1, min(fitting, MOST_GROWTH * self._burst))

    def toward(self, t: float, most: float = math.inf) -> bool:
        left = self.first + whole_steps(self.t0, t, self.tau) - self.steps
        if left > 0:
            self.step(int(min(left, most)))
        return left > 0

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
        clock, totals = self.clock(), self.stepper.running_totals
        saved = self.stepper.save_fields()
        state = super().state_at(t)
        self.stepper.restore_fields(saved)
        peaks = self.stepper.electrons and self.stepper.electrons.peaks
        self.stepper.running_totals = totals
        if self.stepper.electrons and peaks:  # the shorter step may itself have been too long for the beam
            self.stepper.electrons.peaks = peaks
        self.set_clock(clock)
        return state
