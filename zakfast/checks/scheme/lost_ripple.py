"""A weak ripple drowns in the rounding errors of the uniform field that carries it."""

import math

from zakfast.checks.advice import safe_schemes
from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation

LIMIT = 0.01  # of the ripple's size
GIVEN = 4.0  # in units of the precision's epsilon: a weaker ripple of the start is a rounding error itself


def find(now: Observation) -> str | None:
    """Some schemes send the whole of E through transforms in each step. Those rounding errors add up at random."""
    memory, scheme = now.memory, now.options.scheme
    if now.start is not None:
        memory.ripple = now.sums["ripple_E"] / (now.mean_density or 1)
    if (
        not (scheme.weaknesses.is_splitting or scheme.weaknesses.accurate_below)
        or memory.ripple <= (GIVEN * now.epsilon) ** 2
    ):
        return None
    steps = now.integrator.steps - memory.first_step
    error = math.sqrt(steps / memory.ripple) * now.epsilon
    if error <= LIMIT:
        return None
    return (
        f"the ripple of the initial E is only {math.sqrt(memory.ripple):.1e} of its mean, and {scheme.name} may have "
        f"added rounding errors of {error:.0%} of that by t = {now.integrator.t:.6g}. Use a larger ripple, "
        + ('precision="double", ' if now.options.precision == "single" else "")
        + f"or the scheme {safe_schemes()}."
    )


CHECK = Check("lost-ripple", of_solution=find, effort=Effort.ROW)
