"""A growing grid interpolates arrays, which leaves them no tail. So they are judged on their own points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from zakfast.checks.evidence import Setup
from zakfast.checks.given import GivenArray
from zakfast.checks.grid.start_noise import variance_of_noise
from zakfast.engine import abs2
from zakfast.equations.measuring.diagnostics import in_tail
from zakfast.space.state import FIELDS

OF_VARIATION = 0.1  # of a profile that multiplies a field: so much may lie in its shortest waves
ROUNDING = 1e-12  # of the whole power; an array may be given in single precision


class Rough(NamedTuple):
    """Along this `axis`, that `share` of the spectrum of the `samples` lies in their shortest waves."""

    samples: GivenArray
    axis: int
    share: float

    @property
    def subject(self) -> str:
        return f"the {'initial ' * (self.samples.name in FIELDS)}{self.samples.name}"


def _floors(setup: Setup) -> dict[str, float]:
    """What the rest of the start adds to the scale of u and of ut. Else their rounding errors would look rough."""
    powers = dict.fromkeys(FIELDS, 0.0) | {each.name: each.power for each in setup.samples}
    of_E = powers["E"] * powers["E"]
    return {"u": of_E, "ut": (powers["u"] + of_E) * setup.system.waves.highest_frequency("u") ** 2}


@np.errstate(all="ignore")
def rough_samples(setup: Setup, limit: float) -> list[Rough]:
    """Those with a tail above `limit`, along an axis that may grow beyond theirs. White noise is taken as it is."""
    return list(_rough(setup, limit)) if setup.samples else []


def _rough(setup: Setup, limit: float) -> Iterator[Rough]:
    floors = _floors(setup)
    for samples in setup.samples:
        for axis, lines in samples.lines.items():
            if (n := lines.shape[-1]) >= setup.options.max_shape[axis]:
                continue
            power = abs2(np.fft.fft(lines, norm="forward")).sum(axis=0).mean(axis=0)
            tail = power[in_tail([np.rint(np.fft.fftfreq(n) * n).astype(int)], [n], 1.0)].sum()
            whole = power.sum() + floors.get(samples.name, 0.0)
            allowed = OF_VARIATION * power[1:].sum() + ROUNDING * whole if samples.multiplies else limit * whole
            if tail > allowed and not variance_of_noise(samples.lines, 1.0):
                yield Rough(samples, axis, float(tail / whole))
