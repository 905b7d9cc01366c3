"""Rounding errors have added up. A multiplier is rounded in the same way at every step."""

from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation

LIMIT = 0.01


def find(now: Observation) -> str | None:
    steps = now.integrator.steps - now.memory.first_step
    error = steps * now.epsilon / 2 * now.remembered_share
    if error <= LIMIT or now.system.is_random:
        return None
    return (
        f"the rounding errors of {steps} steps in {now.options.precision} precision may have added up to "
        f'{error:.0%} by t = {now.integrator.t:.6g}. Use precision="double", or fewer steps.'
    )


CHECK = Check("rounding-adds-up", of_solution=find, effort=Effort.ROW, yields_to=("mass-doubled",), is_general=True)
