"""The modes of the box and the grid do not cover the whole relaxation of the beam."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup
from zakfast.model.terms.beam import RelaxingBeam


def find(setup: Setup) -> str | None:
    return (
        " And ".join(text for beam in setup.system.terms_of(RelaxingBeam) for text in beam.cells.shortcomings()) or None
    )


CHECK = Check("beam-resolution", of_setup=find)
