"""A fixed step straddles a listed jump, and the error that this makes can matter."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Observation
from zakfast.checks.in_time import jump_errors
from zakfast.checks.in_time.times import first_step_time, in_words, is_within_a_step
from zakfast.equations.in_time.timeline import MOST_LISTED
from zakfast.formulas.course import slack


def _about_jumps(now: Observation, begin: float, end: float) -> str | None:
    timeline = now.system.timeline
    jumps = timeline.jumps.between(begin - slack(begin), end - slack(end), MOST_LISTED)
    jumps = jumps[(jumps > first_step_time(now)) & is_within_a_step(now, jumps)]
    for name, course in timeline.courses.items() if len(jumps) else ():
        own = jumps[course.mismatch(jumps, now.tau)[1] > 0]
        if len(own) and (error := jump_errors.error_so_far(now, "straddled", name, own)) > jump_errors.LIMIT:
            automatic = "" if now.system.is_random else ", or use tol"
            return (
                f"a step of tau = {now.options.tau:g} straddles {name}'s jump at {in_words(own[0], now)}, so the "
                f"result may be off by {min(error, 1):.1g} of its size, and that falls only in proportion to tau. "
                f"Choose a tau that divides the times from the start to the jumps{automatic}."
            )
    return None


def find(now: Observation) -> str | None:
    begin, end = now.memory.jumps_checked_until, now.t
    if now.options.tol or not now.system.timeline.has_sides:
        return None
    message = _about_jumps(now, begin, end) if end > begin else None
    jump_errors.remember_sizes(now)
    return message


CHECK = Check("straddled-jump", of_solution=find, yields_to=("unlisted-jump", "short-pulse"))
