"""An electrostatic field feels only the part of a source that is a gradient."""

import numpy as np

from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup
from zakfast.equations.sources import SeparableSource
from zakfast.space import fourier
from zakfast.space.grid import Grid

NOTICEABLE = 1e-6  # a share of ∫|f₀|²


def _transverse_share(source: SeparableSource, grid: Grid) -> float:
    with grid.ranks.together():
        components = source.amplitudes()
    k2 = sum(k * k for k in grid.k)
    divergence, whole, of_mean = np.zeros(grid.local_shape, complex), 0.0, 0.0
    for f, k in zip(components, (*grid.k, 0, 0), strict=False):
        f_hat = fourier.modes(grid, f)
        divergence += k * f_hat
        whole += np.vdot(f_hat, f_hat).real
        of_mean += np.sum(abs(f_hat[k2 == 0]) ** 2)
    longitudinal = np.sum(abs(divergence) ** 2 / np.where(k2 > 0, k2, np.inf))
    kept, whole = grid.ranks.sum([of_mean + longitudinal, whole])
    return float(1 - kept / whole) if whole else 0.0


def find(setup: Setup) -> str | None:
    for source in setup.system.separable if setup.options.model.field == "electrostatic" else ():
        if (share := _transverse_share(source, setup.start.grid)) > NOTICEABLE:
            return (
                f"the {source.name} is no gradient, so the electrostatic field drops its transverse part: "
                f'{share:.2g} of ∫|f₀|². Give a gradient plus a constant, or use field="electromagnetic".'
            )
    return None


CHECK = Check("transverse-source", of_setup=find)
