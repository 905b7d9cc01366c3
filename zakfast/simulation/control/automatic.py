"""Steps chosen to keep the relative error under `tol` for each unit of time.

Sizes come from a ladder of shares of the interval between outputs. They add up to it exactly, and
few of them occur, so their tables are built once and used again.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from zakfast.host.signals import uninterrupted
from zakfast.model.system import System
from zakfast.simulation.control import estimate
from zakfast.simulation.control.collapse import CollapseWatch
from zakfast.simulation.control.integrator import Integrator, rounding
from zakfast.simulation.options import Options
from zakfast.simulation.stepping import measure
from zakfast.simulation.stepping.planning import Extras
from zakfast.space.state import State

RUNGS = (6, 5, 4)  # times a power of two
SAFETY, MOST_GROWTH, MOST_SHRINKAGE = 0.85, 4.0, 0.125
FIRST_STEP, LONGEST_STEP = 0.02, 1e6
MOST_DIFFERENCE = 0.05  # beyond this the estimate says nothing
CRAWL = 1e-7  # a step this much shorter than the run's longest, or than 1, ends it


def rung_below(share: Fraction) -> Fraction:
    unit = Fraction(2) ** (math.frexp(share)[1] - 3)
    return next(rung for m in (*RUNGS, 3) if (rung := m * unit) <= share)


class AutomaticSteps(Integrator):
    @staticmethod
    def extras(system: System, options: Options) -> Extras:
        return estimate.extras(system, options)

    def start(self, state: State, steps: int = 0) -> None:
        ladder = {
            "t0": state.t,
            "interval": 1.0,
            "target": None,
            "done": "0",
            "wanted": min(self.options.tau or FIRST_STEP, LONGEST_STEP),
        }
        self.set_clock({"t": state.t, "steps": steps, "tau": 0.0, "longest": 0.0, **ladder})
        self.stepper.load(state)
        self.keep(state)

    def clock(self) -> dict[str, Any]:
        names = ("t", "steps", "tau", "longest", "t0", "interval", "target", "wanted")
        return {name: getattr(self, name) for name in names} | {
            "done": str(self.done),
            "widest": self._collapse.widest,
            "narrowing": self._collapse.history,
        }

    def set_clock(self, clock: dict[str, Any]) -> None:
        self.t, self.steps, self._tau = float(clock["t"]), int(clock["steps"]), float(clock["tau"])
        self.wanted, self.longest = float(clock["wanted"]), float(clock["longest"])
        self._collapse = CollapseWatch(self.grid, clock.get("widest"), clock.get("narrowing", []))
        # The interval that starts at t0 and ends at `target`, if there is one; `done` is a share of it.
        self.t0, self.interval, self.done = float(clock["t0"]), float(clock["interval"]), Fraction(clock["done"])
        self.target: float | None = clock["target"]
        self.stepper.use(self.wanted)

    @property
    def tau(self) -> float:
        """Of the last step. Its two halves are what the run keeps."""
        return self._tau

    def output_time(self, t: float) -> float:
        return t

    def step(self, most: int) -> None:
        if self.target is not None:
            self.t0, self.interval, self.target, self.done = self.t, 1.0, None, Fraction(0)
        self._accept_one()

    def toward(self, t: float) -> bool:
        if t - self.t <= rounding(self.t, t):
            return False
        if self.stepper.sampler:
            due = self._sample_time(self.stepper.sampler.count)
            t = due if due < t - rounding(due, t) else t
        if t != self.target:
            if abs(t - self.t - self.interval) > rounding(self.t, t):  # else the ladder stays as it is
                self.interval = t - self.t
            self.t0, self.target, self.done = self.t, t, Fraction(0)
        self._accept_one()
        self.sample()
        return True

    def _sample_time(self, number: int) -> float:
        assert self.options.sampling is not None
        return self.options.sampling.start + number * self.options.sampling.every

    def _is_sample_due(self, number: int) -> bool:
        return self._sample_time(number) - self.t <= rounding(self._sample_time(0), self.t)

    def land(self, t: float) -> None:
        self.t = t

    def _accept_one(self) -> None:
        self.require_sound()
        accepted = False
        while not accepted:
            with uninterrupted():
                accepted = self._attempt()

    def _attempt(self) -> bool:
        assert self.options.tol is not None
        engine, order = self.stepper.engine, self.options.scheme.order
        free = rung_below(Fraction(self.wanted / self.interval))
        share = free if self.target is None else min(free, rung_below(1 - self.done))
        tau, balance = self.interval * share, engine.running_totals.copy()
        trial = estimate.try_step(self.stepper, self.t, tau)
        # The halves are 2^order − 1 times closer to the truth than to the whole step (Richardson).
        allowed = min((2**order - 1) * self.options.tol * min(tau, 1), MOST_DIFFERENCE)
        allowed = max(allowed, 50 * float(np.finfo(engine.layout.real_dtype).eps))
        factor = SAFETY * (allowed / (trial.difference + 1e-300)) ** (1 / order)
        if trial.difference > allowed:
            self.stepper.run("undo")
            engine.running_totals[:] = balance
            self.wanted = tau * max(factor, MOST_SHRINKAGE)
            self._refuse_to_crawl()
            return False
        if share == free:  # a step cut short to land says little about longer ones
            self.wanted = min(tau * min(factor, MOST_GROWTH), LONGEST_STEP)
        self.done += share
        self.t = self.target if self.target is not None and self.done == 1 else self.t0 + self.interval * self.done
        self.steps, self._tau, self.longest = self.steps + 1, tau, max(self.longest, tau)
        if trial.mass > self.limit:
            self.keep(self.state())
        if self.wanted < tau:
            self._refuse_to_crawl()
        self._watch_for_collapse(trial)
        return True

    def _end(self, message: str, t: float | None = None) -> Exception:
        self.good = self.state()
        return self.fail(message, t)

    def _refuse_to_crawl(self) -> None:
        if self.wanted < max(CRAWL * min(self.longest, 1), rounding(self.t, self.interval)):
            raise self._end(
                f"the solution blows up at t = {self.t:.6g}: the step has shrunk to {self.wanted:.2g}. "
                "If it should stay smooth, try a finer grid or a larger tol."
            )

    def _watch_for_collapse(self, trial: estimate.Trial) -> None:
        """A grid halts a collapse at its own spacing, and the steps would go on with nonsense."""
        if not self._collapse.has_reached_grid(self.t, trial.k2, trial.tail):
            return
        if measure.is_focused(self.stepper.sums(measure.SHAPE, self.t), self.stepper.system):
            t = max(self._collapse.blow_up_time(self.options.model), self.t)
            raise self._end(
                f"the solution collapses: at t = {t:.4g}, as extrapolated from the resolved part. It has narrowed to "
                f"the grid's spacing by t = {self.t:.6g}. "
                "A finer grid follows it nearer to the singularity; damping_E at large k can halt it.",
                t,
            )
