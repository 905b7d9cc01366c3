"""The growth rate of Langmuir waves under a weak, warm beam that is constant in time, and when it holds."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from zakfast.errors.findings import warn
from zakfast.model.plasma.beam import Beam
from zakfast.model.plasma.scales import FASTEST, Scales

STRONGEST_BEAM = 0.2  # of fraction × (speed/spread)³; there the weak beam's formula overstates the growth by a tenth
DENSEST_BEAM = 0.1
SLOWEST_WAVE = 3.0  # thermal speeds; a Langmuir wave with a lower phase speed is damped within a few periods


def why_formula_fails(plasma: Scales, beam: Beam) -> str | None:
    """Why the formula of a weak, warm beam does not hold for `beam` in `plasma`, or None if it does."""
    fraction, speed, spread = beam.fraction, abs(beam.speed), beam.spread
    if not fraction:
        return None
    if speed + 3 * spread < SLOWEST_WAVE * plasma._thermal_speed:
        return (
            f"a beam of {speed:.3g} m/s is too slow for any Langmuir wave, as the thermal speed is "
            f"{plasma._thermal_speed:.3g} m/s. Give its speed and spread as plain numbers in m/s, without *m/s."
        )
    if (least_spread := speed * (fraction / STRONGEST_BEAM) ** (1 / 3)) > spread:
        return (
            f"this beam is too cold or too dense for the formula of a weak beam, which overstates its growth. "
            f"That holds for a spread above {least_spread:.3g} m/s, or a fraction below "
            f"{STRONGEST_BEAM * (spread / speed) ** 3:.3g}."
        )
    if fraction > DENSEST_BEAM:
        return f"a beam with {fraction:g} of the density is not weak, so the formula for its growth does not hold."
    if max(speed, spread) > FASTEST:
        return "this beam is relativistic, which the formula for its growth ignores."
    return None


@dataclass(frozen=True)
class BeamGrowth:
    """The function g(kx, ky, kz) of `beam` in `plasma`, in the model's units."""

    plasma: Scales
    beam: Beam

    @classmethod
    def checked(cls, plasma: Scales, beam: Beam) -> "BeamGrowth":
        """The growth by `beam` in `plasma`, with a warning if the formula does not hold."""
        if message := why_formula_fails(plasma, beam):
            warn("beam-formula", message)
        return cls(plasma, beam)

    def __call__(self, kx: Any, ky: Any = 0.0, kz: Any = 0.0) -> Any:
        plasma, beam, omega_p = self.plasma, self.beam, self.plasma.omega_p
        kx, ky, kz = plasma.converted("k", (kx, ky, kz), "rad/m")
        k = np.sqrt(np.square(kx, dtype=float) + np.square(ky) + np.square(kz))
        omega = omega_p * np.sqrt(1 + 3 * plasma._k_debye(k) ** 2)
        width = np.where(k > 0, k, np.inf) * plasma.m * beam.spread  # of the resonance; infinite, it gives 0 at k = 0
        z = (omega - np.multiply(kx, plasma.m * beam.speed)) / width
        size = -beam.fraction * math.sqrt(math.pi / 8) * (omega_p / width) ** 2
        return size * omega * z * np.exp(-z * z / 2) / plasma.s
