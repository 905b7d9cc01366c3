"""The step is too long for the exchange between the waves and the electrons."""

from zakfast.checks.advice import rounded_down
from zakfast.checks.check import Check
from zakfast.checks.evidence import Observation
from zakfast.model.terms.relaxation.electrons import Electrons


def find(now: Observation) -> str | None:
    if not (electrons := now.component(Electrons)) or not (fault := electrons.fault()):
        return None
    what, excess = fault
    return (
        f"tau = {now.memory.tau:g} is too long for the beam, so the result at t = {now.t:.6g} may be off: "
        f"{what}. Use tau = {rounded_down(now.tau / min(2 * excess, 1e6)):.1g} or less."
    )


CHECK = Check("long-step-for-beam", of_solution=find)
