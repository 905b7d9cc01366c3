"""The envelope or a forcing has a jump or a kink that `jumps` does not list.

Automatic steps land on those that they find, and a one-step scheme may step up to one at no loss. Only a jump of
the envelope must be listed in any case, since a clamp has to follow it.
"""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Observation
from zakfast.checks.in_time import jump_errors
from zakfast.checks.in_time.times import in_words, is_within_a_step
from zakfast.equations.in_time.envelope import ENVELOPE_NAME
from zakfast.equations.in_time.timeline import COARSEST
from zakfast.formulas.course import slack

HARMLESS_IN_ENVELOPE = 1e-7  # the relative error from its kinks that is accepted


def find(now: Observation) -> str | None:
    begin, end = now.memory.jumps_checked_until, now.t
    if not now.system.has_sides or end <= begin or now.options.tol and not now.system.envelope:
        return None
    timeline, scheme = now.system.timeline, now.options.scheme
    tau = COARSEST if now.options.tol else now.tau
    times = timeline.unlisted(max(begin - 5 * slack(begin), now.stepper.drives.started), end, tau)
    for name, course in timeline.courses.items() if len(times) else ():
        is_jump, is_own = (gaps > 0 for gaps in course.mismatch(times, tau))
        matters = is_jump
        if not (name == ENVELOPE_NAME and is_jump.any()):
            if now.options.tol:
                continue
            matters = is_own & (is_within_a_step(now, times) | bool(scheme.history))
            limit = HARMLESS_IN_ENVELOPE if name == ENVELOPE_NAME else jump_errors.LIMIT
            if not matters.any() or not jump_errors.error_so_far(now, "unlisted", name, times[matters]) > limit:
                continue
        what, effect = "jumps", "the result may be inaccurate"
        if not is_jump[matters][0]:
            what, effect = "has a kink", f"{scheme.name} loses its order there"
        return (
            f"{name} {what} at {in_words(times[matters][0], now)}, which jumps does not list, so {effect}. "
            f"List every time at which {name} is not smooth."
        )
    return None


CHECK = Check("unlisted-jump", of_solution=find, yields_to=("straddled-jump", "short-pulse"))
