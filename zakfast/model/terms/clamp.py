"""A clamp, as by a radio wave from outside:    the mean of E is E₀ a(t) exp(−iωt) at all times."""

from functools import partial

import numpy as np

from zakfast.equations.in_time.held_mean import HeldMean
from zakfast.model.arguments import PARAMETERS
from zakfast.model.term import Contributions, Term

NO_MEAN = 1e-6  # of a source's largest value: a mean below this is rounding, or the tail of a packet


class Clamp(Term):
    parameter = PARAMETERS["clamp"]
    has_envelope = changes_start = True

    def add_to(self, equations: Contributions) -> None:
        system, amplitudes = self.system, partial(self.parameter.components, self.value, len(equations.E.mean_parts))
        equations.held = HeldMean("clamp", equations.E, amplitudes, system.drive_frequency, system.envelope)

    def check(self) -> None:
        ranks = self.grid.ranks
        for source in self.system.separable:
            with ranks.together():
                components = source.amplitudes()
            for f in components:
                mean = np.hypot(*ranks.sum([f.real.sum(), f.imag.sum()])) / self.grid.size
                if mean > NO_MEAN * ranks.max(abs(f).max()):
                    raise ValueError(
                        f"the {source.name} has a mean of {mean:.3g}, which cannot act since clamp holds the mean of "
                        f"E: subtract it from the {source.name}, or leave out one of the two"
                    )
