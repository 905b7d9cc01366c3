"""Step control for forcings and envelopes. It looks at their formulas, since steps see them only at a few nodes."""

import math

from zakfast.equations.in_time.timeline import COARSEST, refuse_dense
from zakfast.equations.system import System
from zakfast.formulas.course import slack
from zakfast.simulation.control.limits import VISIBLE

NEAR = 2e-4  # the time before and after a jump in which steps may be extremely short
TAILS = 0.03  # the time before and after a short pulse in which the steps follow its tails
CLOSEST = 1e-7  # the mean time between jumps that are not listed, for steps to land on them


def is_resolved(system: System, t: float, tau: float, count: int) -> bool:
    """Whether the error estimate would see all that the forcings do in `count` steps from the time `t`."""
    end, spacing = t + count * tau, min(tau / 4, COARSEST)
    return not system.timeline.short_pulse(t, end, tau, tau) and all(
        course.variation.highest_frequency(t, end, spacing) * tau <= VISIBLE
        for course in system.timeline.courses.values()
    )


def is_near_jump(system: System, t: float) -> bool:
    """At a jump, or where a field rises from zero, the relative error per unit of time stays large for any step."""
    timeline, begin, end = system.timeline, t - NEAR, t + NEAR
    return (
        any(course.variation.is_abrupt(begin, end) for course in timeline.courses.values())
        or bool(timeline.short_pulse(begin, end, NEAR, NEAR))
        or len(timeline.unlisted(begin, end, NEAR)) + len(timeline.jumps.between(begin, end, 1)) > 0
    )


def is_near_pulse(system: System, t: float) -> bool:
    """Whether the time `t` is within a smooth pulse or edge that is far shorter than `TAILS`, or in its tails."""
    return bool(system.timeline.short_pulse(t - TAILS, t + TAILS, TAILS, TAILS))


def next_jump(system: System, t: float, tau: float, reach: float, target: float | None, end: float | None) -> float:
    """The next jump or kink after the time `t`, for automatic steps to land on. Infinite if there is none.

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
    if not (timeline := system.timeline).has_sides:
        return math.inf
    listed, last = timeline.jumps.after(t), math.inf if end is None else end
    if len(found := timeline.unlisted(t, min(t + reach, listed, last), min(tau / 4, COARSEST))):
        refuse_dense(found, CLOSEST)
        is_target = target is not None and abs(found[0] - target) <= slack(target)
        return target if target is not None and is_target else float(found[0])
    if target is not None and t + slack(t) < target < min(listed, last) and not timeline.is_smooth_at(target, tau):
        return target
    return listed if listed <= (t + reach if end is None else end) or listed == target else math.inf
