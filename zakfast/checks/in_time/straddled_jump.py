"""A fixed step straddles a jump of the envelope."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Observation
from zakfast.checks.in_time.times import first_step_time, in_words, is_within_a_step
from zakfast.model.terms.drives.envelope import MOST_LISTED
from zakfast.model.terms.drives.jumps import slack


def find(now: Observation) -> str | None:
    envelope, begin, end = now.system.envelope, now.memory.jumps_checked_until, now.t
    if not envelope or now.options.tol or end <= begin:
        return None
    jumps = envelope.jumps.between(begin - slack(begin), end - slack(end), MOST_LISTED)
    jumps = jumps[(jumps > first_step_time(now)) & is_within_a_step(now, jumps)]
    if not len(jumps):
        return None
    automatic = "" if now.options.model.is_random else ", or use tol"
    return (
        f"a step of tau = {now.options.tau:g} straddles the envelope's jump at {in_words(jumps[0], now)}, "
        f"so the error may fall only in proportion to tau. Choose a tau that divides the times from the start to "
        f"the jumps{automatic}."
    )


CHECK = Check("straddled-jump", of_solution=find, yields_to=("unlisted-jump", "short-pulse"))
