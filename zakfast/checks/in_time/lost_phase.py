"""Rounding the time changes a forcing noticeably, as it does to cos(x*t) at a late time in single precision."""

import numpy as np

from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation

LIMIT = 1e-3  # of the forcing's size
EARLIER = np.array([0.0, 0.13, 0.37, 0.71])  # shares of the last unit of time, since a forcing may vanish at one


def find(now: Observation) -> str | None:
    if now.options.precision != "single" or now.duration <= 0:
        return None
    for term in (each for each in now.system.forcings if each.course):
        if (error := term.rounding_error(now.t - EARLIER * min(now.duration, 1), now.epsilon)) > LIMIT:
            return (
                f"{term.name} may be off by {min(error, 1):.1g} of its size at t = {now.t:.6g}, since single "
                'precision cannot hold a phase as large as that of cos(x*t) at a late time. Use precision="double".'
            )
    return None


CHECK = Check("lost-phase", of_solution=find, effort=Effort.SURVEY, is_general=True)
