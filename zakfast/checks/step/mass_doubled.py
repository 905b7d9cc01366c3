"""The mass has doubled, though the equations conserve it. Such nonsense comes before an overflow."""

from zakfast.checks.advice import rounded_down
from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation

ADVISED_DRIFT = 4e-4  # of the step that the warning names


def find(now: Observation) -> str | None:
    options = now.options
    changes_mass = any(term.changes_mass and not term.is_potential for term in now.system.terms)
    if changes_mass or now.mean_density <= 2 * now.memory.mass:
        return None
    remedy = "tol"
    if options.tau and not options.tol:
        remedy = f"tau, such as {rounded_down(options.tau * ADVISED_DRIFT ** (1 / options.scheme.order)):.1g} or less"
    when = f"by t = {now.integrator.t:.6g}"
    return f"the mass has more than doubled {when}, so this result is wrong: use a smaller {remedy}."


CHECK = Check("mass-doubled", of_solution=find, effort=Effort.ROW)
