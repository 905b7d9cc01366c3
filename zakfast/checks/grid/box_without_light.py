"""The box is too small to hold the light that Langmuir waves would emit, and that damping_T would take."""

import math

import numpy as np

from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation
from zakfast.model.waves import wavenumbers

FAR_ABOVE = 4.0  # times the frequency of the Langmuir waves: light that is faster has no resonance with them
NOTICEABLE = 1e-3  # the share of the mass in Langmuir waves


def find(now: Observation) -> str | None:
    """Along one axis alone, Langmuir waves emit no light."""
    model, grid, sums = now.options.model, now.grid, now.sums
    lengths = [length for length, n in zip(grid.length, grid.shape, strict=True) if n > 1]
    if model.damping_T is None or model.alpha is None or len(lengths) < 2:
        return None
    langmuir = sums["ripple_E"] - sums.get("mean_rho_T", 0.0)
    if not langmuir > NOTICEABLE * now.mean_density:
        return None
    frequency = abs(sums["dispersion_of_langmuir"]) / langmuir
    longest = 2 * math.pi / max(lengths)
    lowest = model.alpha * longest**2
    damping = now.system.rates["T"].net(wavenumbers([np.array([longest])] + [np.zeros(1)] * (grid.ndim - 1))).item()
    if not frequency or lowest <= FAR_ABOVE * (frequency + abs(damping)):
        return None
    return (
        f"the box is too small for the light that damping_T takes: at the frequency of the Langmuir waves, light is "
        f"{math.sqrt(lowest / frequency):.2g} times as long as the box. So far too little is emitted. "
        "Use a box of several such wavelengths, or a smaller alpha."
    )


CHECK = Check("box-without-light", of_solution=find, effort=Effort.ROW)
