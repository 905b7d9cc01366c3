"""The waves have carried electrons up to the fastest cell of the distribution."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Observation
from zakfast.model.terms.relaxation.electrons import Electrons


def find(now: Observation) -> str | None:
    electrons = now.component(Electrons)
    return electrons.crowded_end() if electrons else None


CHECK = Check("beam-pile-up", of_solution=find)
