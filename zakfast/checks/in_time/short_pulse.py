"""The envelope or a forcing has a pulse that is far shorter than the fixed step, or than any automatic one."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Observation
from zakfast.checks.in_time.times import first_step_time, in_words
from zakfast.equations.in_time.timeline import COARSEST, shortest_step

STEPS_IN_PULSE = 16  # times the shortest automatic step: a pulse that is far shorter than this is not resolved


def find(now: Observation) -> str | None:
    timeline, begin, end, tol = now.system.timeline, now.memory.jumps_checked_until, now.t, now.options.tol
    if not timeline.courses or end <= begin:
        return None
    if tol:
        shortest = shortest_step(tol, end)
        found = timeline.short_pulse(
            begin, end, STEPS_IN_PULSE * shortest, COARSEST, with_edges=False
        )  # they are harmless
        step, remedy = f"the shortest automatic step of {shortest:.1g} can follow", "a smaller tol"
    else:
        tau = min(now.tau, end - first_step_time(now))
        found = timeline.short_pulse(begin, end, tau, tau)
        step, remedy = f"tau = {now.options.tau:g}", "a tau below its width"
    if not found:
        return None
    name, t = found
    return (
        f"{name} has a pulse or an edge at {in_words(float(f'{t:.6g}'), now)} that is far shorter than {step}, "
        f"so the result may be far off. Use {remedy}, or write it with comparisons and list its jumps."
    )


CHECK = Check("short-pulse", of_solution=find, yields_to=("unlisted-jump", "straddled-jump"), is_general=True)
