"""The longest automatic step at which the error estimate can still be believed.

The estimate is blind in two ways. A free wave that turns through several radians per step stops feeling N,
and a step and its halves then agree on the wrong answer. And a seed that is too small to show in the norms
may grow until it is the whole solution.
"""

import math

import numpy as np

from zakfast.equations.measuring.survey import FreeWaves, Survey
from zakfast.simulation.stepping.stepper import Stepper

VISIBLE = 2.5  # radians per step, up to which the estimate sees a wave's error
HARMLESS = 4.0  # times tol: the error per unit of time that faster waves may cause
ROUNDING, ROUNDING_PER_K = 300.0, 3.0  # in units of the precision's epsilon: weaker free waves are rounding errors


def _highest_frequency(waves: FreeWaves, harmless_power: float) -> float:
    """The frequency above which the free `waves` have no more than `harmless_power`.

    It is infinite if that lies beyond the edges of the bands, and the lowest edge if it lies below them.
    """
    above, upper_edge = 0.0, math.inf
    for band in reversed(waves.bands[1:]):
        above += band.power
        if above > harmless_power:
            break
        upper_edge = band.lowest
    return upper_edge


def _frequency_to_resolve(survey: Survey, stepper: Stepper, tol: float) -> tuple[float, bool]:
    """The highest frequency of the free waves that matter, and whether it lay within the survey's bands."""
    epsilon = float(np.finfo(stepper.real_dtype).eps)
    largest_k = math.pi / min(stepper.grid.dx)
    # A wave that misses N errs at the survey's rate, but never by much more than its own size.
    share = HARMLESS * tol / max(min(survey.rate, 1.0), 1e-30)
    highest, is_within = 0.0, True
    for n, waves in enumerate(survey.waves):
        if waves.block.follows_density:
            rounding = (ROUNDING * epsilon * max(survey.mean_density, survey.potential)) ** 2
        else:
            rounding = ((ROUNDING + ROUNDING_PER_K * largest_k) * epsilon) ** 2 * (
                waves.size if n else survey.mean_density
            )
        frequency = _highest_frequency(waves, share**2 * waves.size + rounding)
        if math.isinf(frequency):
            frequency, is_within = waves.bands[-1].typical, False
        highest = max(highest, frequency)
    return highest, is_within


def _step_for_seeds(survey: Survey, stepper: Stepper, tol: float) -> float:
    """The step at which a seed is followed to `tol`, if it turns with the drive and the nonlinear rates."""
    if survey.rate <= tol:
        return math.inf
    scheme = stepper.options.scheme
    radians = min(scheme.phase_scale * (tol / survey.rate) ** (1 / scheme.order), VISIBLE)
    return float(radians / (max(survey.drive, survey.growing) + survey.rate))


def longest_safe_step(stepper: Stepper, t: float, tau: float) -> float:
    """The longest step of the scheme that suits the present solution. All ranks must call it.

    Parameters
    ----------
    stepper
        It holds the solution.
    t
        The time of that solution.
    tau
        The step that the scheme has just made. The result is at most 20 times that.
    """
    tol = stepper.options.tol
    assert tol is not None
    survey = stepper.survey(t, tau, in_H1=True)
    frequency, is_within = _frequency_to_resolve(survey, stepper, tol)
    if not is_within and math.isfinite(frequency):
        frequency, _ = _frequency_to_resolve(stepper.survey(t, 1 / frequency, in_H1=True), stepper, tol)
    return min(VISIBLE / frequency, _step_for_seeds(survey, stepper, tol))
