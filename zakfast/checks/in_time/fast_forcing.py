"""A forcing or the envelope varies too fast in time for the fixed step."""

import numpy as np

from zakfast.checks.advice import or_tol, rounded_down
from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation

TOO_FAST = 0.7  # times the scheme's `phase_scale`: the radians per fixed step that bring a warning
TAIL, STEPS_AHEAD = 1e-3, 200  # a forcing that is yet to grow by such a factor within so many steps has not begun


def _too_fast(now: Observation) -> tuple[str, float] | None:
    """The name of a forcing that the steps so far have not resolved, and its frequency."""
    t, tau, most = now.t, now.tau, TOO_FAST * now.options.scheme.phase_scale
    seen = now.cache.setdefault("forcings", {"from": t, "until": t, "integrals": {}})
    begin, seen["until"] = seen["until"], max(seen["until"], t)
    for name, course in now.system.timeline.courses.items() if t - begin > tau / 2 else ():
        variation = course.variation
        seen["integrals"][name] = seen["integrals"].get(name, 0.0) + variation.integrals(begin, t, tau / 4)
        roughness, size = seen["integrals"][name].T
        frequencies = (roughness / np.where(size > 0, size, np.inf)) ** 0.25
        if frequencies.max() * tau > most:
            later = variation.integrals(t, t + STEPS_AHEAD * tau, tau)[:, 1] / (STEPS_AHEAD * tau)
            frequency = float(np.max(frequencies * (size / (t - seen["from"]) > TAIL * later)))
            if frequency * tau > most:
                return name, frequency
    return None


def find(now: Observation) -> str | None:
    options, scheme = now.options, now.options.scheme
    if options.tol or not (found := _too_fast(now)):
        return None
    name, frequency = found
    return (
        f"tau = {options.tau:g} is too long for {scheme.name}, so the result at t = {now.t:.6g} may be far off: "
        f"{name} varies too fast in time, or has a jump that moves. "
        f"Use tau = {rounded_down(0.05 * scheme.phase_scale / frequency):.1g} or less{or_tol(options)}."
    )


CHECK = Check(
    "fast-forcing",
    of_solution=find,
    effort=Effort.SURVEY,
    yields_to=("short-pulse", "mass-doubled", "long-step"),
    is_general=True,
)
