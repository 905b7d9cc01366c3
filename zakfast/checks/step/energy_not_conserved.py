"""The data are such that the equations themselves do not conserve the energy."""

from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation
from zakfast.model.measuring.sums import why_energy_drifts


def find(now: Observation) -> str | None:
    """With sources or sinks nobody expects a constant energy."""
    return why_energy_drifts(now.sums, now.system) if now.options.model.is_conservative else None


CHECK = Check("energy-not-conserved", of_solution=find, effort=Effort.ROW)
