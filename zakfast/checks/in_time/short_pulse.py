"""The envelope has a pulse that is far shorter than the fixed step."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Observation
from zakfast.checks.in_time.times import first_step_time, in_words


def find(now: Observation) -> str | None:
    envelope, begin, end, tau = now.system.envelope, now.memory.jumps_checked_until, now.t, now.options.tau
    if not envelope or now.options.tol or tau is None or end <= begin:
        return None
    if (t := envelope.short_pulse(begin, end, min(tau, end - first_step_time(now)))) is None:
        return None
    return (
        f"the envelope has a pulse or an edge at {in_words(float(f'{t:.6g}'), now)} that is far shorter than "
        f"tau = {tau:g}, so the result may be far off. Use a tau below its width."
    )


CHECK = Check("short-pulse", of_solution=find, yields_to=("unlisted-jump", "straddled-jump"))
