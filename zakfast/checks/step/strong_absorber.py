"""The absorber is explicit, and is unstable if it takes too much in one step."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup

STABLE = 2.0  # the largest product of the step and the absorber's rate that is safe


def find(setup: Setup) -> str | None:
    tau, ranks = setup.options.tau, setup.start.grid.ranks
    if tau is None or setup.options.tol:
        return None
    if load := setup.system.fixed_fields.get("absorber"):
        with ranks.together():
            largest = load().max()
        if tau * (largest := ranks.max(largest)) > STABLE:
            return f"the absorber reaches {largest:.3g}, too much for this step: use tau below {STABLE / largest:.3g}."
    return None


CHECK = Check("strong-absorber", of_setup=find)
