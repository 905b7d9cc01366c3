"""The waves have carried electrons up to the fastest cell of the distribution."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Observation


def find(now: Observation) -> str | None:
    return now.stepper.electrons.crowded_end() if now.stepper.electrons else None


CHECK = Check("beam-pile-up", of_solution=find)
