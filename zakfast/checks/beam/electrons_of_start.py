"""The electrons that a start carries are not those of the run's beam, or do not fit its cells."""

import numpy as np

from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup
from zakfast.model.plasma.beam import Beam, Distribution
from zakfast.model.terms.beam import RelaxingBeam

NOTICEABLE = 1e-3  # a share of the electrons


def find(setup: Setup) -> str | None:
    if (former := getattr(setup.start, "distribution", None)) is None:
        return None
    found = []
    for term in setup.system.terms_of(RelaxingBeam):
        if not isinstance(former, Distribution):
            raise TypeError(f"a State's distribution must be that of another State, or None, not {former!r:.60}")
        if np.shape(former.F) != former.v.shape or not np.isfinite(former.F).all():
            raise ValueError("the start's distribution must have a finite F in each cell")
        beam, cells = term.value, term.cells
        if beam.path is None and beam != Beam(former.beam.fraction, former.beam.speed, former.beam.spread):
            found.append(
                f"the start has the electrons of another beam, {former.beam}, and the run continues with those. "
                "Without a path, the new beam never replaces them."
            )
        numbers = abs(former.F) * np.ptp(former.bounds, axis=1)
        lost = numbers[~cells.distribution(cells.fresh)._covers(former.v)].sum()
        if lost > NOTICEABLE * numbers.sum():
            found.append(
                f"{lost / numbers.sum():.1%} of the start's distribution lies at velocities that this grid and this "
                "beam do not cover, and is dropped."
            )
    return f"{' '.join(found)} For a fresh beam, set the State's distribution to None." if found else None


CHECK = Check("electrons-of-start", of_setup=find)
