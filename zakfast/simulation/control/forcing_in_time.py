"""Step control for forcings and envelopes. It looks at their formulas, since steps see them only at a few nodes."""

import math

from zakfast.model.system import System
from zakfast.model.terms.drives.jumps import COARSEST, slack
from zakfast.model.terms.ways import Force
from zakfast.simulation.control.integrator import rounding
from zakfast.simulation.control.limits import VISIBLE

NEAR = 2e-4  # the time before and after a jump in which steps may be extremely short
SHORTEST = 1e-3  # times tol: a step this short may cross a jump, whatever its estimated error


def is_resolved(system: System, t: float, tau: float, count: int) -> bool:
    """Whether the error estimate would see all that the forcings do in `count` steps from the time `t`."""
    if system.envelope and system.envelope.short_pulse(t, t + count * tau, tau) is not None:
        return False
    of_forcings = (each for term in system.terms_of(Force) for each in term.pulses)
    if any(each.shorter_than(tau, t, t + count * tau) is not None for each in of_forcings):
        return False
    found = system.variations.values()
    return all(each.highest_frequency(t, t + count * tau, min(tau / 4, COARSEST)) * tau <= VISIBLE for each in found)


def is_near_jump(system: System, t: float) -> bool:
    """At a jump, or where a field rises from zero, the relative error per unit of time stays large for any step."""
    return any(each.is_abrupt(t - NEAR, t + NEAR) for each in system.variations.values())


def next_jump(system: System, t: float, tau: float, reach: float, target: float | None, end: float | None) -> float:
    """The envelope's next jump or kink after the time `t`, for automatic steps to land on. Infinite if there is none.

    Parameters
    ----------
    system, t, tau
        The equations, the present time and the present step.
    reach
        For how long to search for one that is not listed.
    target
        The time that the steps aim at. If that is a jump, it stays the next one unless another comes first.
    end
        A listed jump counts up to this time, and by default within `reach`.
    """
    if not (envelope := system.envelope):
        return math.inf
    listed, last = envelope.jumps.after(t), math.inf if end is None else end
    if len(found := envelope.unlisted(t, min(t + reach, listed, last), min(tau / 4, COARSEST))):
        is_target = target is not None and abs(found[0] - target) <= slack(target)
        return target if target is not None and is_target else float(found[0])
    if target is not None and t + slack(t) < target < min(listed, last) and not envelope.is_smooth_at(target, tau):
        return target
    return listed if listed <= (t + reach if end is None else end) or listed == target else math.inf


def shortest_step(tol: float, t: float) -> float:
    """The step that crosses a jump at the time `t`."""
    return max(SHORTEST * tol, 100 * rounding(t, 1.0))
