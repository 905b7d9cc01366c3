"""The error of a scheme that solves for E through (1−Δ)⁻¹ depends on the unit of length."""

import math

import numpy as np

from zakfast.checks.advice import safe_schemes
from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup
from zakfast.model.waves import Waves
from zakfast.space.by_rows import Start, by_rows

MOST_MAGNIFICATION = 100.0


def _magnification(start: Start, waves: Waves) -> float:
    """Roughly how much (1−Δ)⁻¹ magnifies the errors of a second-order scheme.

    Errors in E_t pass undivided into the modes of E with k below 1. So the factor is the rate of
    dispersion: at least that of the box's longest wave, and in a narrow pulse about the depth of the well that E digs.
    """
    grid, state = start.grid, by_rows(start)
    peak, potential = 0.0, 0.0
    with np.errstate(all="ignore"):
        mean = grid.ranks.sum(sum(np.sum(u, dtype=float) for u in state.arrays("u"))) / grid.size
        for E, u in zip(state.arrays("E"), state.arrays("u"), strict=True):
            size = abs(E).astype(float, copy=False)
            peak = max(peak, float(size.max()))
            depth = np.minimum(abs(u - mean), size**2)
            potential += float(np.sum(size * depth))
        peak, potential = float(grid.ranks.max(peak)), float(grid.ranks.sum(potential))
    if not peak or not math.isfinite(potential):
        return 0.0
    return max(waves.frequency_of_longest, potential / grid.size / peak) / (1 + waves.frequency_of_mean)


def find(setup: Setup) -> str | None:
    scheme = setup.options.scheme
    if not scheme.weaknesses.has_elliptic_solve:
        return None
    if (factor := _magnification(setup.start, setup.system.waves)) <= MOST_MAGNIFICATION:
        return None
    return (
        f"the error of {scheme.name} depends on the unit of length, through the 1 in (1−Δ)⁻¹, and may be "
        f"{factor:.0e} times larger than usual on this problem, or more. Use the scheme {safe_schemes()}, "
        f"or rescale the problem so that its lengths are {math.sqrt(factor):.2g} times as large."
    )


CHECK = Check("unit-of-length", of_setup=find)
