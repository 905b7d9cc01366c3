"""Another dispersion relation moves the waves that the beam resonates with."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup
from zakfast.model.terms.beam import RelaxingBeam
from zakfast.model.waves import wavenumbers

MOST_SHIFT = 0.1  # of the resonant speed, in units of the beam's spread


def find(setup: Setup) -> str | None:
    for beam in setup.system.terms_of(RelaxingBeam):
        cells, plasma = beam.cells, beam.model.plasma
        k = cells.k[[abs(cells.growth(cells.fresh)).argmax()]]
        frequency = setup.system.waves.frequency("E", wavenumbers([k]))
        shift = float(abs((frequency - k**2) / k).max()) * plasma.s / plasma.m / beam.value.spread
        if shift > MOST_SHIFT:
            return (
                f"dispersion_E moves the phase speed of the beam's waves by {shift:.2g} times its spread, but the beam "
                "meets them as in a plasma without it. Leave it out, or let a magnetic field point along the beam."
            )
    return None


CHECK = Check("beam-dispersion", of_setup=find)
