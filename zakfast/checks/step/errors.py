"""A rough estimate of the error that a fixed step has caused, from a survey of the solution.

A wave that turns through x radians per step misses a share m(x) of N's effect, which the scheme's order gives.
The estimate is that share of all that N has done so far. It is meant to catch gross errors alone.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from zakfast.schemes import Scheme

if TYPE_CHECKING:
    from zakfast.equations.measuring.survey import FreeWaves, Survey

# The estimated relative errors that are too large. The estimate for the waves of E is an upper bound, which a wave
# reaches only if N keeps acting in one direction. The other estimates leave out what their errors do to E.
LIMIT, LIMIT_FOR_E = 0.02, 0.15
NOISY_LIMIT = 0.25  # for all errors of a run with noise, which gives only statistics
ROUNDING = 1e3  # in units of the precision's epsilon: a weaker ripple, against the whole field, is rounding error


@dataclass(frozen=True)
class Cause:
    excess: float  # the estimated error over its limit
    what: str  # that turns too fast, as the subject of a sentence
    frequency: float


@dataclass(frozen=True)
class StepErrors:
    """The errors of one stretch of a run, as a function of its step."""

    survey: "Survey"
    scheme: Scheme
    duration: float  # for which errors have added up
    is_random: bool  # then only statistics matter, and these forget their errors
    epsilon: float  # of the precision

    def _missed(self, radians: float) -> float:
        """m(x), for so many `radians` per step."""
        power = min(radians / self.scheme.phase_scale, 1e10) ** self.scheme.order
        return power / (1 + power)

    def _change(self, rate: float) -> float:
        """The relative change that N has made to a wave on which it acts at this `rate`."""
        return min(rate * self.duration, 1.0 if self.is_random else math.inf)

    def _excess(self, error: float, limit: float) -> float:
        return error / (NOISY_LIMIT if self.is_random else limit)

    def _of_waves(self, waves: "FreeWaves", source: float, rate: float, tau: float) -> tuple[float, float]:
        """The relative error of the `waves`, and the frequency of those that err most.

        `source` is the power of the whole field that feeds them. No wave errs by more than twice its size.
        """
        size = waves.size + source * (1.0 if self.is_random else (ROUNDING * self.epsilon) ** 2)
        errors = [min(self._change(rate) * self._missed(band.typical * tau), 2.0) for band in waves.bands]
        squares = [band.power * error * error for band, error in zip(waves.bands, errors, strict=True)]
        worst = waves.bands[max(range(len(squares)), key=squares.__getitem__)]
        return math.sqrt(sum(squares) / size) if size > 0 else 0.0, worst.typical

    def largest(self, tau: float) -> Cause:
        """Of the errors that steps of `tau` cause, the one that is largest against its limit."""
        survey, density = self.survey, self.survey.mean_density
        rate, drive = survey.rate, max(survey.drive, survey.growing)
        slow = "the driven wave" if drive > rate else f"the nonlinear phase of {survey.waves[0].block.name}"
        slow_error = self._change(rate) * self._missed((rate + drive) * tau)
        causes = [Cause(self._excess(slow_error, LIMIT), slow, rate + drive)]
        for n, waves in enumerate(survey.waves):
            if not waves.block.follows_density:
                error, frequency = self._of_waves(waves, 0.0 if n else density, rate, tau)
                causes.append(Cause(self._excess(error, LIMIT_FOR_E), waves.block.subject, frequency))
            elif not self.scheme.has_exact_sound:
                error, frequency = self._of_waves(waves, density * density, survey.coupling, tau)
                causes.append(Cause(self._excess(error, LIMIT), waves.block.subject, frequency))
        return max(causes, key=lambda cause: cause.excess)

    def step_for(self, excess: float, tau: float) -> float:
        """A step below `tau` whose estimated errors are at most `excess` times their limits."""
        for _ in range(200):
            tau /= math.sqrt(2)
            if not self.largest(tau).excess > excess:
                break
        return tau
