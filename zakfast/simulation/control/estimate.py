"""Make a burst of steps of one size, estimate their errors, and take them back if asked.

Errors are relative, in the norm of the energy space: H¹ for a field of first order, and L² for an oscillator and for
its velocity over its frequency. Each of the system's groups has two errors: that of its ripple against the ripple's own
size, and that of its mean. A ripple is all but the mean. So a small ripple on a strong mean field is followed as
closely as it would be alone. The largest of all these counts.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine import Kernel, Kernels, Modes, Program, Total
from zakfast.equations.kernels import copy, weighted_power
from zakfast.equations.linear import Oscillator
from zakfast.equations.measuring.diagnostics import NEAR_CUTOFF
from zakfast.equations.system import System
from zakfast.schemes.kernels import difference
from zakfast.simulation.stepping.history import History
from zakfast.simulation.stepping.planning import Extras, RunPlan
from zakfast.simulation.stepping.stepper import Stepper

MOST_DIFFERENCE = 0.05  # beyond this an estimate says nothing
STALE = 1.5  # with a forcing, a calibration does not serve for steps that are so many times longer
TRIES_WITH_ONE_PAST = 2  # of a multistep scheme, before it finds its past anew
ROUNDING = 50  # in units of the precision's epsilon: a smaller difference says nothing either
ROUNDING_OF_MEAN = 50  # likewise, for the difference of a ripple against the size of the whole field


def kinds_of_error(system: System) -> list[str]:
    """The endings of the Totals of errors and sizes: those of the groups' ripples, and then those of their means."""
    return [*system.groups, *(f"mean_of_{name}" for name in system.groups)]


def _beside(name: str, role: str) -> str:
    return name.removesuffix("_hat") + f"_{role}_hat"


def _with_means(kernels: Kernels) -> list[Kernel]:
    """Each of these adds to a Total `…_GROUP`, with a norm that leaves out the mean. Add those for the mean."""
    twins = []
    for each in kernels:
        (total,) = each.named(Total)
        (norm,) = (name for name in each.names if name.startswith("norm_"))
        twins.append(each.on(**{total: total.replace("_", "_mean_of_", 1), norm: "at_mean"}).at_mean())
    return [*kernels, *twins]


def extras(run_plan: RunPlan) -> Extras:
    system, options, state = run_plan.system, run_plan.options, run_plan.work.state

    def recipe(modes: Modes) -> dict[str, NDArray[Any]]:
        k2, weight, tables = modes.k2, modes.weight if modes.is_real else 1, {}
        is_ripple = k2 > 0
        for block in (each for each in system.groups.values() if each.field.is_real == modes.is_real):
            if isinstance(block, Oscillator):
                omega2 = modes.spread(block.omega2(modes.distinct))
                tables[f"norm_{block.field.symbol}"] = weight * is_ripple
                tables[f"norm_{block.velocity.symbol}"] = weight * is_ripple / np.where(omega2 > 0, omega2, 1)
            else:
                tables[f"norm_{block.field.symbol}"] = weight * (1 + k2) * is_ripple
        return tables | {"outer_gradient": k2 * ~modes.below(NEAR_CUTOFF * options.cutoff)}

    sizes = _with_means(
        [weighted_power.on(f"size_{each.group}", f"norm_{each.name}", each.field()) for each in system.unknowns]
    )
    for name in system.fields[0].waves:
        sizes += [weighted_power.on("gradient", "k2", name), weighted_power.on("tail", "outer_gradient", name)]
    undo = [copy.on(name, _beside(name, "old")) for name in state]
    programs = {"save": [copy.on(_beside(name, "old"), name) for name in state], "undo": undo, "sizes": sizes}
    kept = [_beside(name, "old") for name in state]
    if not options.scheme.history:
        kept += [_beside(name, "rough") for name in state]
        programs["again"] = [copy.on(_beside(name, "rough"), name) for name in state] + undo
        differences = [
            difference.on(f"error_{each.group}", f"norm_{each.name}", each.field(), _beside(each.field(), "rough"))
            for each in system.unknowns
        ]
        programs["compare"] = _with_means(differences)
    indicator = _with_means(options.scheme.indicator(system))
    totals = [f"indicator_{kind}" for kind in kinds_of_error(system)]
    return Extras(kept, {name: Program(work) for name, work in programs.items()}, recipe, indicator, totals)


@dataclass(frozen=True)
class Trial:
    """Excesses are a step's estimated error over what is allowed; infinite if the steps were not finite."""

    excess: float  # the largest of the burst, as far as that is known
    last_excess: float
    mass: float  # the mean density
    k2: float  # the mean k² of the first field
    tail: float  # the share of its squared gradient near the cut-off
    is_complete: bool = True  # false if it was given up after a first step that failed


def _ratio(a: float, b: float) -> float:
    return a / b if b else 0.0


class Estimator(ABC):
    """`memory` is all that it carries from burst to burst, as JSON can hold it."""

    power: float  # the excess goes as τ to this power
    substeps: int  # of the scheme, in one step
    shortest_burst: int
    longest_burst: int
    most_growth: float  # of τ, from one burst to the next
    most_excess: float  # of a burst that spends what earlier ones have saved

    least_length = 0.0  # a shorter step may err as much as one of this length

    def __init__(self, stepper: Stepper, tol: float, memory: dict[str, Any]) -> None:
        self.stepper, self.tol, self.memory = stepper, tol, dict(memory)
        self._epsilon = float(np.finfo(stepper.real_dtype).eps)
        self._kinds = kinds_of_error(stepper.system)
        self._mass = math.nan  # the mean density, after the last step
        totals = stepper.backend.running_totals()
        self._indicators = [name for kind in self._kinds if (name := f"indicator_{kind}") in totals]

    @abstractmethod
    def attempt(self, t: float, tau: float, count: int) -> Trial:
        """Make `count` steps from the time `t`."""

    def _save(self) -> None:
        self._saved = self.stepper.save_numbers()
        self.stepper.run("save")

    def undo(self) -> None:
        """Take back the last attempt."""
        self.stepper.run("undo")
        self.stepper.restore_numbers(self._saved)

    def _steps(self, t: float, count: int) -> tuple[list[float], list[float]]:
        """Of each kind, the squared indicator: its mean over these steps, and its last. NaN if they overflow."""
        backend = self.stepper.backend
        backend.set_running_totals(dict.fromkeys(self._indicators, 0.0))
        if self.stepper.step(count, t) < count:
            return [math.nan] * len(self._kinds), [math.nan] * len(self._kinds)
        self._mass = self.stepper.mean_density
        sums, last = backend.running_totals(), backend.totals()
        return [sums[name] / count for name in self._indicators], [last[name] for name in self._indicators]

    def _measure(self) -> None:
        self.stepper.run("sizes")
        self._found = self.stepper.totals

    def _relative(self, squares: list[float], allowed: float) -> float:
        """The largest of the `squares` of each kind of error, against the sizes that were last measured.

        A ripple shares the rounding errors of the mean, and a wave that follows the density those of that.
        So a ripple's size counts as so large that those stay within the `allowed` error.
        """
        found = self._found
        least = min(ROUNDING_OF_MEAN * self._epsilon / self._bounded(allowed), 1.0) ** 2
        ripples, wholes = [], []
        for name, block in self.stepper.system.groups.items():
            of_density = self._mass * self._mass if block.follows_density else 0.0
            wholes.append(found[f"size_{name}"] + found[f"size_mean_of_{name}"] + of_density)
            ripples.append(max(found[f"size_{name}"], least * wholes[-1]))
        sizes = [*ripples, *wholes]
        if not all(map(math.isfinite, (*squares, *sizes))):
            return math.inf
        return math.sqrt(max(map(_ratio, squares, sizes), default=0.0))

    def _bounded(self, allowed: float) -> float:
        return max(min(allowed, MOST_DIFFERENCE), ROUNDING * self._epsilon)

    def _trial(self, errors: list[float], allowed: float) -> Trial:
        """`errors` end with that of the last step."""
        allowed, found = self._bounded(allowed), self._found
        k2, tail = _ratio(found["gradient"], self._mass), _ratio(found["tail"], found["gradient"])
        return Trial(max(errors) / allowed, errors[-1] / allowed, self._mass, k2, tail)


class Doubling(Estimator):
    """For one-step schemes. A step is two halves, and now and then a whole one is made beside them to compare.

    That calibrates the scheme's embedded indicator, which serves for the steps in between.
    """

    shortest_burst, longest_burst, most_growth = 1, 32, 4.0
    most_excess, substeps = 2.0, 2

    def __init__(self, stepper: Stepper, tol: float, memory: dict[str, Any]) -> None:
        super().__init__(stepper, tol, {"calibrations": [], "trusted": 0, "trust": 1} | memory)
        scheme = stepper.options.scheme
        self.power, self._exponent = scheme.order, (scheme.order + 1) / (scheme.indicator_order or 1)
        if not self._indicators:
            self.longest_burst = 1

    def undo(self) -> None:
        super().undo()
        self.memory |= {"calibrations": [], "trusted": 0, "trust": 1}

    def _compared(self, t: float, tau: float, allowed: float) -> float:
        """Make one step. Return the difference between its halves and the whole."""
        stepper = self.stepper
        stepper.use(tau)
        stepper.step(1, t)
        stepper.run("again")
        stepper.restore_numbers(self._saved)
        stepper.use(tau / 2)
        squares, _ = self._steps(t, 2)
        stepper.run("compare")
        errors = [stepper.totals[f"error_{kind}"] for kind in self._kinds]
        self._measure()
        found, indicated = self._relative(errors, allowed), self._relative(squares, allowed)
        if 1e-30 < indicated < math.inf:
            calibrations = [*self.memory["calibrations"][-1:], found / indicated**self._exponent]
            trust = min(2 * self.memory["trust"], self.longest_burst)
            self.memory |= {"calibrations": calibrations, "trusted": trust, "trust": trust}
            # After a jump or a pulse, the step grows by orders of magnitude.
            if stepper.system.forcings or stepper.system.has_sides:
                self.memory["calibrated_at"] = tau
        else:
            self.memory |= {"calibrations": [], "trusted": 0}
        return found if math.isfinite(indicated) else math.inf

    def attempt(self, t: float, tau: float, count: int) -> Trial:
        self._save()
        # The halves are 2^order − 1 times closer to the truth than to the whole step (Richardson).
        allowed = (2**self.power - 1) * self.tol * min(max(tau, self.least_length), 1)
        errors = []
        if self.memory["trusted"] < count or tau > STALE * self.memory.get("calibrated_at", math.inf):
            errors.append(self._compared(t, tau, allowed))
            t, count = t + tau, count - 1
            if count and (first := self._trial(errors, allowed)).excess > 1:
                return replace(first, is_complete=False)
        if count:
            self.stepper.use(tau / 2)
            indicators = self._steps(t, 2 * count)
            self._measure()
            for indicated in (self._relative(each, allowed) for each in indicators):
                # With no calibration, the indicator of a lower order bounds the error.
                calibrated = max(self.memory["calibrations"], default=0) * min(indicated, 1e9) ** self._exponent
                errors.append(calibrated if self.memory["calibrations"] and indicated < 1 else indicated)
            self.memory["trusted"] -= count
        return self._trial(errors, allowed)


class Correction(Estimator):
    """For multistep schemes, whose corrector's change is the error of the prediction."""

    longest_burst, most_growth, substeps = 128, 2.0, 1
    most_excess = 1.0  # here an excess may be the onset of an instability

    def __init__(self, stepper: Stepper, tol: float, memory: dict[str, Any]) -> None:
        super().__init__(stepper, tol, {"has_history": False} | memory)
        self.power = stepper.options.scheme.order - 1
        # The corrected result has one order more, so this keeps its error in step with `tol`. The 2 is by trial.
        self._allowed = 2 * tol ** (self.power / (self.power + 1))
        self.shortest_burst = stepper.options.scheme.history + 1
        self._tried_from, self._tries = math.nan, 0  # the time of the last attempt, and the attempts from there

    def _save(self) -> None:
        super()._save()
        self._before = self.stepper.tau, dict(self.memory)

    def undo(self) -> None:
        super().undo()
        tau, self.memory = self._before
        self.stepper.use(tau, now=False)

    def attempt(self, t: float, tau: float, count: int) -> Trial:
        stepper, (history,) = self.stepper, self.stepper.all_of(History)
        self._save()
        self._tried_from, self._tries = t, self._tries + 1 if t == self._tried_from else 1
        # A past that was made with too long a step stays wrong when it is moved to a shorter one, however short.
        is_spoilt = self._tries > TRIES_WITH_ONE_PAST
        is_fresh = is_spoilt or not self.memory["has_history"] or tau > 1.01 * self.most_growth * stepper.tau
        ahead: tuple[list[float], ...] = ()
        if is_fresh and count < self.shortest_burst:  # a new history predicts its own first steps, and shows no error
            stepper.use(tau)
            history.find(t)
            ahead = self._steps(t, self.shortest_burst)
            self.undo()
        if is_fresh:
            stepper.use(tau)
            history.find(t)
        else:
            stepper.change_step(tau)
        self.memory = {"has_history": True}
        indicators = self._steps(t, count)
        self._measure()
        allowed = self._allowed * min(max(tau, self.least_length), 1)
        return self._trial([self._relative(each, allowed) for each in (*indicators, *ahead)], allowed)


def estimator_for(stepper: Stepper, tol: float, memory: dict[str, Any]) -> Estimator:
    return (Correction if stepper.options.scheme.history else Doubling)(stepper, tol, memory)
