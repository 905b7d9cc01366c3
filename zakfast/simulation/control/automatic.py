"""Steps chosen to keep the relative error under `tol` for each unit of time.

The interval up to the next output or jump is cut into N equal steps, with N from a ladder. N changes only where the
old steps and the new ones meet. So steps land on every output, and few sizes occur, whose tables are kept.
Steps come in bursts, which are accepted or taken back as a whole. One that errs a little too much is
accepted if earlier ones have saved that much, so that the sum of all errors still keeps to `tol`.
Errors that the estimate cannot see are held down by a limit on the step, from `limits.py`.
"""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from zakfast.checks.step import blow_up
from zakfast.component import rounding
from zakfast.equations.in_time.timeline import shortest_step
from zakfast.formulas.course import slack
from zakfast.host.signals import uninterrupted
from zakfast.simulation.control import estimate, forcing_in_time, limits
from zakfast.simulation.control.collapse import CollapseWatch
from zakfast.simulation.control.integrator import Integrator
from zakfast.simulation.stepping.planning import SHAPE, Extras, RunPlan
from zakfast.space.by_rows import Start

RUNGS = (4, 5, 6)  # times a power of two
SAFETY, MOST_SHRINKAGE = 0.85, 0.125
FIRST_STEP, LONGEST_STEP = 0.02, 1e6
FIRST_GROWTH = 16.0  # from the first guess
CUT_SHORT = 0.6  # a step below this share of the wanted one says little about that
UNDER_FAILURE, RECOVERY = 0.75, 1.05  # the ceiling after a failed step, and its growth with each good burst
BURST = 1e8  # points × transforms: a few tenths of a second
SURVEY_EVERY = 200.0  # transforms of the steps between surveys, which take about 7
TOO_LONG = 1.5  # a burst is taken back if its step proves so many times longer than is safe
CRAWL = 1e-7  # a step this much shorter than the run's longest, or than 1, ends it
MOST_CRAWLS = 5000  # attempts in a row with such steps, or with the shortest ones, near a jump or a pulse
IN_PULSE = 1e-4  # within a short pulse, a step may err as much as one of this length, as far as earlier ones have saved


def rungs_from(least: float) -> Iterator[Fraction]:
    """The ladder, upwards from `least`."""
    for exponent in itertools.count(math.frexp(least)[1] - 3):
        for rung in RUNGS:
            if math.ldexp(rung, exponent) >= least * (1 - 1e-12):
                yield rung * Fraction(2) ** exponent


def with_fewest_digits(value: float, slack: float) -> float:
    """A number within `slack` of `value`. Intervals that differ only by rounding so get the same tables."""
    candidates = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    return next(each for each in candidates if abs(each - value) <= slack)


class AutomaticSteps(Integrator):
    @staticmethod
    def extras(run_plan: RunPlan) -> Extras:
        return estimate.extras(run_plan)

    def start(self, state: Start, steps: int = 0) -> None:
        ladder = {"t0": state.t, "interval": 1.0, "target": None, "done": "0"}
        wanted = min(self.options.tau or FIRST_STEP, LONGEST_STEP)
        self.set_clock({"t": state.t, "steps": steps, "tau": 0.0, "longest": 0.0, "wanted": wanted, **ladder})
        self.stepper.load(state)
        self.keep(state)

    def clock(self) -> dict[str, Any]:
        names = ["t", "steps", "tau", "longest", "t0", "interval", "target", "wanted", "burst", "ceiling", "credit"]
        names += ["longest_safe", "unsurveyed"]
        watch = {"widest": self._collapse.widest, "narrowing": list(self._collapse.history)}
        others = {"done": str(self.done), "estimator": dict(self._estimator.memory)}
        return {name: getattr(self, name) for name in names} | watch | others

    def set_clock(self, clock: dict[str, Any]) -> None:
        assert self.options.tol is not None
        self.t, self.steps, self._tau = float(clock["t"]), int(clock["steps"]), float(clock["tau"])
        self.wanted, self.longest = float(clock["wanted"]), float(clock["longest"])
        self._collapse = CollapseWatch(self.grid, clock.get("widest"), clock.get("narrowing", []))
        self._estimator = estimate.estimator_for(self.stepper, self.options.tol, clock.get("estimator", {}))
        self._crawls = 0
        self._may_guess_again = not self._tau  # a first step that proves far too short is not worth keeping
        self.ceiling = float(clock.get("ceiling", LONGEST_STEP))  # below a step that has failed, for a while
        self.credit = float(clock.get("credit", 0.0))  # error that was allowed but not made, in units of `tol`
        self.longest_safe = float(clock.get("longest_safe", LONGEST_STEP))  # as the last survey found
        self.unsurveyed = float(clock.get("unsurveyed", SURVEY_EVERY))  # the work since then, in transforms
        self.burst = int(clock.get("burst", self._estimator.shortest_burst))
        # The interval that starts at t0 and ends at `target`, if there is one; `done` is a share of it.
        self.t0, self.interval, self.done = float(clock["t0"]), float(clock["interval"]), Fraction(clock["done"])
        self.target: float | None = clock["target"]
        self.stepper.use(
            self._tau or self.wanted, now=bool(self.options.model.extensions())
        )  # terms may yet be refused

    @property
    def tau(self) -> float:
        """Of the last step. A one-step scheme makes it as two halves."""
        return self._tau

    def output_time(self, t: float) -> float:
        return t

    def advance(self, end: float, most: int, advised: int) -> bool:
        """The steps would depend on where their bursts are cut, so `advised` is not heeded."""
        if end == math.inf:
            self._aim_at_next_jump()
        elif end - self.t > rounding(self.t, end):
            self._aim_at_next_stop(end)
        else:
            return False
        self._accept_burst(most)
        self.serve_stops()
        return True

    def _aim_at_next_jump(self) -> None:
        if (jump := self._next_jump()) < math.inf:
            self._aim_at(jump)
        elif self.target is not None:
            self.t0, self.interval, self.target, self.done = self.t, 1.0, None, Fraction(0)

    def _aim_at_next_stop(self, end: float) -> None:
        for component in reversed(self.stepper.components):  # a jump yields to a sample that is as good as at it
            end = component.next_stop(self, end)
        jump = self._next_jump(end)
        self._aim_at(jump if jump < end - slack(end) else end)

    def _aim_at(self, t: float) -> None:
        if t != self.target:
            if abs(t - self.t - self.interval) > rounding(self.t, t):  # else the ladder stays as it is
                self.interval = with_fewest_digits(t - self.t, rounding(self.t, t))
            self.t0, self.target, self.done = self.t, t, Fraction(0)

    def _next_jump(self, end: float | None = None) -> float:
        """The next jump on the way to `end`. Without an end, only one that the next burst may come near."""
        reach = 2 * self.burst * self.wanted * (FIRST_GROWTH if self._may_guess_again else 1)
        return forcing_in_time.next_jump(self.stepper.system, self.t, self.wanted, reach, self.target, end)

    def _cross_jump(self) -> None:
        """Cross any jump at the present time. What was learnt of the errors before it no longer holds."""
        if self.stepper.drives.may_cross(self.t) and not self.stepper.system.timeline.is_smooth_at(self.t, self.wanted):
            assert self.options.tol is not None
            self.stepper.cross_jump(self.t)
            self._estimator = estimate.estimator_for(self.stepper, self.options.tol, {})
            self.burst, self.unsurveyed = self._estimator.shortest_burst, SURVEY_EVERY

    def land(self, t: float) -> None:
        self.t = t

    def _accept_burst(self, most: int) -> None:
        self.require_finite()
        accepted = False
        while not accepted:
            with uninterrupted():
                self._cross_jump()
                accepted = self._attempt(most)

    def _factor(self, excess: float) -> float:
        """For τ."""
        return max(SAFETY * (excess + 1e-300) ** (-1 / self._estimator.power), MOST_SHRINKAGE)

    def _next_burst(self, most: int) -> tuple[Fraction, int]:
        """N, and how many of those steps to make."""
        count = min(most, self.burst, math.ceil(BURST / self.work_of_step))
        rungs = rungs_from(self.interval / self.wanted)
        if self.target is None:
            return next(rungs), count
        best = next(rung for rung in rungs if rung.denominator == 1)
        left, present = 1 - self.done, round(self.interval / self._tau) if self.done else 0
        if (left * best).denominator == 1:
            return best, min(count, int(left * best))
        if present < best or (left * present).denominator != 1:
            finer = next(rung for rung in rungs if (left * rung).denominator == 1)
            return finer, min(count, int(left * finer))
        # Go on until longer steps fit: the longest of those that fit soon.
        longer = [best, *itertools.takewhile(lambda rung: rung < present, rungs)]
        waits = {
            rung: int(left * present) % Fraction(rung, present).denominator for rung in longer if rung.denominator == 1
        }
        chosen = min(waits, key=lambda rung: (max(waits[rung], self._estimator.shortest_burst), rung))
        return (
            (Fraction(present), min(count, waits[chosen]))
            if waits[chosen]
            else (chosen, min(count, int(left * chosen)))
        )

    def _attempt(self, most: int) -> bool:
        estimator, (rung, count) = self._estimator, self._next_burst(most)
        tau = self.interval / rung
        shortest = shortest_step(estimator.tol, self.t)
        self._refuse_to_stall(tau <= max(2 * shortest, CRAWL * min(self.longest, 1)))
        if tau > shortest and not self._resolves_forcings(tau, count):
            return False
        estimator.least_length = IN_PULSE if self._may_use_savings(tau, count) else 0.0
        # A multistep scheme tries steps beyond the target, and those must not see a jump there.
        with self.stepper.drives.within(self.t, math.inf if self.target is None else self.target):
            trial = estimator.attempt(self.t, tau, count)
        if tau <= shortest and trial.is_complete and math.isfinite(trial.excess) and self._is_near_jump():
            self.wanted, self.ceiling = shortest * (2 if trial.excess < 1 else 1), LONGEST_STEP
            self.burst, self._may_guess_again = estimator.shortest_burst, False
            self._accept(rung, count, trial)
            return True
        credit = self.credit + (1 - trial.excess * max(estimator.least_length / tau, 1)) * count * min(tau, 1)
        if trial.excess > estimator.most_excess or credit < 0 or not trial.is_complete:
            estimator.undo()
            self.wanted = tau * self._factor(trial.excess)
            self.ceiling = UNDER_FAILURE * tau if self._tau else LONGEST_STEP
            self.burst = max(self.burst // 4, estimator.shortest_burst)
            self._may_guess_again = False
            self._refuse_to_crawl()
            return False
        if not self._fits_grid(trial, tau, count):
            estimator.undo()
            return False
        if not self._is_safe(tau, count):
            estimator.undo()
            self.wanted, self.burst, self._may_guess_again = self.longest_safe, estimator.shortest_burst, False
            self._refuse_to_crawl()
            return False
        factor = min(self._factor(max(trial.last_excess, trial.excess / 2)), max(self.longest_safe / tau, 1))
        if self._may_guess_again and factor > estimator.most_growth and rung > 1 and self.target is not None:
            estimator.undo()
            self.wanted, self._may_guess_again = min(tau * min(factor, FIRST_GROWTH), LONGEST_STEP), False
            return False
        self._may_guess_again = False
        self.credit = credit
        self._plan_ahead(tau, factor)
        self._accept(rung, count, trial)
        return True

    def _may_use_savings(self, tau: float, count: int) -> bool:
        """The rounding of a steep formula can exceed `tol` per unit of time, and then no shorter step would help."""
        can_afford = self.credit > count * IN_PULSE * self._estimator.most_excess
        return tau < IN_PULSE and can_afford and forcing_in_time.is_near_pulse(self.stepper.system, self.t)

    def _accept(self, rung: Fraction, count: int, trial: estimate.Trial) -> None:
        """Accept `count` steps, of which the interval has `rung`."""
        tau = self.interval / rung
        self.done += count / rung
        self.t = self.target if self.target is not None and self.done == 1 else self.t0 + self.interval * self.done
        self.steps, self._tau, self.longest = self.steps + count, tau, max(self.longest, tau)
        if trial.mass > self.limit:
            self.keep()
        if self.wanted < tau:
            self._refuse_to_crawl()
        self._watch_for_collapse(trial)

    def _resolves_forcings(self, tau: float, count: int) -> bool:
        """Whether these steps would see all that the forcings do. If not, it plans fewer steps, or shorter ones."""
        fewest = self._estimator.shortest_burst
        if forcing_in_time.is_resolved(self.stepper.system, self.t, tau, max(count, fewest)):
            return True
        if count > fewest:
            self.burst = max(count // 4, fewest)
        else:
            self.wanted, self.ceiling, self._may_guess_again = tau / 2, UNDER_FAILURE * tau, False
        return False

    def _fits_grid(self, trial: estimate.Trial, tau: float, count: int) -> bool:
        """False if the `count` steps just made must be made again, because a growing grid was too coarse for them."""
        return True

    def _is_near_jump(self) -> bool:
        return forcing_in_time.is_near_jump(self.stepper.system, self.t)

    def _is_safe(self, tau: float, count: int) -> bool:
        """Whether the `count` steps just made were short enough for the waves that the solution holds."""
        substeps = self._estimator.substeps
        work = self.unsurveyed + count * substeps * self.options.scheme.cost
        if work < SURVEY_EVERY and self._tau:
            self.unsurveyed = work
            return True
        longest = limits.longest_safe_step(self.stepper, self.t + count * tau, tau / substeps)
        self.longest_safe = min(substeps * longest, LONGEST_STEP)
        is_safe = tau <= TOO_LONG * self.longest_safe
        self.unsurveyed = 0.0 if is_safe else SURVEY_EVERY
        return is_safe

    def _plan_ahead(self, tau: float, factor: float) -> None:
        """After a good burst with this `tau`, whose error asks for `factor` times that."""
        estimator = self._estimator
        if tau > CUT_SHORT * self.wanted or factor < 1:
            # A step that nearly suits stays, since a change may cost new tables.
            self.wanted = tau if 0.93 < factor < 1 else min(tau * min(factor, estimator.most_growth), self.ceiling)
        self.wanted = min(self.wanted, self.longest_safe)
        self.ceiling = min(max(self.ceiling, tau) * RECOVERY, LONGEST_STEP)
        if 0.93 < factor < 1.5:
            self.burst = min(2 * self.burst, estimator.longest_burst)
        else:
            self.burst = max(self.burst // 2, estimator.shortest_burst)

    def _end(self, message: str, t: float | None = None) -> Exception:
        self.keep()
        return self.fail(message, t)

    def _refuse_to_crawl(self) -> None:
        is_crawling = self.wanted < CRAWL * min(self.longest, 1) and not self._is_near_jump()
        if is_crawling or self.wanted < rounding(self.t, self.interval):
            raise self._end(
                f"the solution blows up at t = {self.t:.6g}: the step has shrunk to {self.wanted:.2g}. "
                "If it should stay smooth, try a finer grid or a larger tol."
                + blow_up.about_forcings(self.stepper.system)
            )

    def _refuse_to_stall(self, is_crawling: bool) -> None:
        """Near a jump or a pulse, steps may be extremely short, but not for ever."""
        names = " or ".join(self.stepper.system.timeline.courses)
        self._crawls = self._crawls + 1 if is_crawling and names else 0
        if self._crawls > MOST_CRAWLS:
            raise self._end(
                f"the automatic steps stall at t = {self.t:.6g}, where they have shrunk to {self.wanted:.2g}: {names} "
                "is too steep there, or rough with rounding errors, as 1 - cos(t) is near t = 0. "
                "Write it without such a difference, or use a larger tol or a fixed tau."
            )

    def _watch_for_collapse(self, trial: estimate.Trial) -> None:
        """A grid halts a collapse at its own spacing, and the steps would go on with nonsense."""
        if not self._collapse.has_reached_grid(self.t, trial.k2, trial.tail):
            return
        law = self.stepper.system.collapse
        if not law or not law.is_focused(self.stepper.sums(SHAPE, self.t)):
            return
        if law.exponent is None:
            raise self._end(
                f"the solution collapses, as far as this grid can tell: it has narrowed to the grid's spacing by "
                f"t = {self.t:.6g}. A finer grid follows it further."
            )
        t = max(self._collapse.blow_up_time(law.exponent), self.t)
        doubt = ""
        if self._collapse.is_too_coarse(t):
            doubt = "The grid is too coarse for that time, which may be off by 20% or more. "
        raise self._end(
            f"the solution collapses: at t = {t:.4g}, as extrapolated from the resolved part. It has narrowed to "
            f"the grid's spacing by t = {self.t:.6g}. {doubt}"
            f"A finer grid follows it nearer to the singularity; {law.remedy}",
            t,
        )
