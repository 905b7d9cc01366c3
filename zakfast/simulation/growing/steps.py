"""Automatic steps on a grid that grows.

The tails are measured after each burst. Their rate of rise limits the next burst, and the grid is refined when
no burst would stay within what is allowed. A burst that passes that all the same is taken back.
So is one after which the grid lacks modes that could grow, which no tail would show.
On the new grid the scheme starts again from the fields of a State.
"""

import gc
import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from zakfast.equations.measuring.knowledge import NeededModes
from zakfast.simulation.control import estimate
from zakfast.simulation.control.automatic import SURVEY_EVERY, AutomaticSteps
from zakfast.simulation.growing import spectra, tails
from zakfast.simulation.growing.shapes import with_shape
from zakfast.simulation.growing.start import Shape, interpolated_state, refined_shape, shape_for_arrays, shape_holding
from zakfast.simulation.stepping.planning import MEASURE, Extras, RunPlan
from zakfast.simulation.stepping.sampler import Sampler
from zakfast.simulation.stepping.stepper import Stepper
from zakfast.space.arrays import Array
from zakfast.space.by_rows import Start
from zakfast.space.grid import Grid
from zakfast.space.state import State

NEAR = 0.05  # of the allowed tail: a smaller one brings no refinement, however fast it rises
LEAST_SHARE = 1 / 6  # of the tail, for an axis to be refined with the others
WORTH_COLLECTING = 2**24  # bytes of a back end


class GrowingSteps(AutomaticSteps):
    """Its `grid`, `options` and `stepper` are replaced as it goes."""

    _needed: tuple[object, NeededModes] | None = None  # with the `model_on` that they were found for

    @staticmethod
    def extras(run_plan: RunPlan) -> Extras:
        extras = estimate.extras(run_plan)
        if run_plan.grid.shape == run_plan.options.max_shape:
            return extras
        extras, instabilities = tails.with_tails(extras, run_plan), run_plan.system.instabilities
        assert instabilities is not None
        programs = extras.programs | instabilities.programs(run_plan.work.inspect)
        return replace(
            extras, programs=programs, recipe=lambda modes: extras.recipe(modes) | instabilities.tables(modes)
        )

    def start(self, state: Start, steps: int = 0) -> None:
        """`state` may lie on a finer grid than the present one."""
        state = state if isinstance(state, State) else state.whole()
        shape = shape_for_arrays(state, self.options)
        if shape != self.options.max_shape:
            shape = shape_holding(self._needed_modes().for_terms, shape, self.options)
        while True:
            self._replace_stepper(with_shape(self.grid, shape))
            super().start(interpolated_state(state, self.grid), steps)
            if (shape := self._shape_for_start()) == self.grid.shape:
                return

    def _shape_for_start(self) -> Shape:
        """The present shape if it suits the start that has just been loaded, and else the next one to try."""
        assert self.options.tol
        shape = self.grid.shape
        if shape == self.options.max_shape:
            return shape
        found = self._tails(self.stepper.system.diagnostics.mean_density(self.stepper.sums(MEASURE, self.t)))
        shape = refined_shape(shape, self.options, found > tails.allowed_tail(self.options.tol) / len(found))
        return self._with_needed_modes(shape, self.t)

    def _needed_modes(self) -> NeededModes:
        """They are found once for each Model, on max_shape."""
        options = self.options
        if self._needed is None or self._needed[0] is not options.model_on:
            largest = with_shape(self.grid, options.max_shape)
            system = options.moved(self.grid, largest).system_on(largest)
            self._needed = options.model_on, system.instabilities.needed_modes()
        return self._needed[1]

    def _with_needed_modes(self, shape: Shape, t: float) -> Shape:
        """`shape`, or a finer one that has the modes which could grow from the solution at the time `t`."""
        stepper, epsilon = self.stepper, float(np.finfo(self.stepper.real_dtype).eps)
        modes = self._needed_modes().highest(stepper.system, partial(stepper.sums, t=t), epsilon)
        return shape_holding(modes, shape, self.options)

    def _tails(self, mass: float) -> Array:
        """Along the axes that may yet grow, and 0 along the others. `mass` is the first field's mean square."""
        may_grow = [n < most for n, most in zip(self.grid.shape, self.options.max_shape, strict=True)]
        return tails.of_stepper(self.stepper, mass) * may_grow

    def clock(self) -> dict[str, Any]:
        shapes = {"shape": list(self.grid.shape), "next_shape": list(self._next_shape)}
        watch = {"last_tail": list(self._last_tail), "steps_left": self._steps_left}
        return super().clock() | shapes | watch | {"carried": dict(self._carried)}

    def set_clock(self, clock: dict[str, Any]) -> None:
        self._replace_stepper(with_shape(self.grid, clock.get("shape", self.grid.shape)))
        self._next_shape = tuple(clock.get("next_shape", self.grid.shape))
        self._last_tail: list[float] = list(clock.get("last_tail", [0.0, 0.0]))  # its time, and its size
        self._steps_left: int = clock.get("steps_left", 0)  # that the next burst may make; 0 for any number
        self._carried = dict(clock.get("carried", {}))
        super().set_clock(clock)

    def _replace_stepper(self, grid: Grid) -> None:
        """With an empty one on `grid`. The old one is freed first."""
        if grid == self.grid:
            return
        options = self.options.moved(self.grid, grid)
        is_large = self.stepper.backend_plan.working_bytes > WORTH_COLLECTING
        self.stepper.backend.release()
        del self.stepper
        vars(self).pop("_estimator", None)
        self._spare = None
        if is_large:
            gc.collect()  # the parts of a back end refer to each other
        self.grid, self.options = grid, options
        self.stepper = Stepper(RunPlan(grid, options, self.extras))

    def _grow(self) -> None:
        old, clock = self.grid, self.clock() | {"carried": self.balances_to_carry()}
        records = [spectra.CarriedRecords(self.stepper, sampler) for sampler in self.stepper.all_of(Sampler)]
        self._good = self.state(last=True)
        state = interpolated_state(self._good, with_shape(old, self._next_shape))
        del clock["burst"], clock["last_tail"], clock["steps_left"]
        self.set_clock(clock | {"shape": self._next_shape, "estimator": {}, "unsurveyed": SURVEY_EVERY})
        self.stepper.load(state)
        state.model = self.options.model
        self.keep(state)
        for each in records:
            each.move_to(self.stepper)

    def _attempt(self, most: int) -> bool:
        if self._next_shape != self.grid.shape:
            self._grow()
        return super()._attempt(min(most, self._steps_left or most))

    def _fits_grid(self, trial: estimate.Trial, tau: float, count: int) -> bool:
        grid, options, fewest = self.grid, self.options, self._estimator.shortest_burst
        assert options.tol and options.max_shape
        if grid.shape == options.max_shape:
            return True
        found = self._tails(trial.mass)
        tail, allowed = float(found.sum()), tails.allowed_tail(options.tol)
        fits = not tail > allowed
        if not fits and count > fewest:
            self._steps_left = max(count // 2, fewest)
            return False
        if (shape := self._with_needed_modes(grid.shape, self.t + count * tau)) != grid.shape:
            self._next_shape = shape
            return False
        steps_left = self._steps_until(allowed, tail, self.t + count * tau, tau) if fits else 0
        self._steps_left = max(steps_left, fewest)
        if steps_left < fewest and tail > NEAR * allowed:
            self._next_shape = refined_shape(grid.shape, options, found > LEAST_SHARE * tail)
        return fits

    def _steps_until(self, allowed: float, tail: float, t: float, tau: float) -> int:
        """How many steps the `tail` at the time `t` needs to become `allowed`, if it goes on rising exponentially."""
        (before, earlier_tail), self._last_tail = self._last_tail, [t, tail]
        if not (0 < earlier_tail < tail and before < t):
            return self._estimator.longest_burst
        time_left = (t - before) * math.log(allowed / tail) / math.log1p((tail - earlier_tail) / earlier_tail)
        return int(min(time_left / tau, self._estimator.longest_burst))
