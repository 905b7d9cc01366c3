"""The same beam is given as a growth rate and as a beam that relaxes."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup
from zakfast.model.terms.beam import RelaxingBeam


def find(setup: Setup) -> str | None:
    for beam in setup.system.terms_of(RelaxingBeam):
        own = beam.cells.growth(beam.cells.fresh)
        if abs(own + beam.rate_of("growth")).max() < 0.1 * abs(own).max():
            return "growth and beam describe the same beam, so it acts twice: leave out one of the two."
    return None


CHECK = Check("beam-twice", of_setup=find)
