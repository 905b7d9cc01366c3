"""A weak magnetic field, as a dispersion relation:    A = k² + β sin²θ,    β = Ω²/(2ω_p),    and A = 0 at k = 0.

θ is the angle between k and B, and Ω = eB/m is the electrons' gyrofrequency. This is the upper-hybrid shift of an
electrostatic wave, ω² = ω_p² + 3k²v_e² + Ω² sin²θ, to first order in Ω²/ω_p².
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from zakfast.errors import checks, units
from zakfast.errors.findings import warn
from zakfast.errors.units import CHARGE, ELECTRON_MASS
from zakfast.model.plasma.scales import Scales

STRONGEST = 0.5  # Ω/ω_p


@dataclass(frozen=True)
class Magnetised:
    """The function A(kx, ky, kz) of `plasma` in the field `B`, which is in tesla."""

    plasma: Scales
    B: tuple[float, ...]
    is_magnetised = True  # as a formula that holds it is marked too

    @classmethod
    def checked(cls, plasma: Scales, *B: Any) -> "Magnetised":
        """The relation for the three components of B as a user gives them. It warns if the field is not weak."""
        names = [f"the magnetic field's B{axis}" for axis in "xyz"]
        pairs = zip(names, B, strict=True)
        relation = cls(plasma, tuple(checks.number(name, units.converted(name, each, "T")) for name, each in pairs))
        if not math.isfinite(relation.beta):
            raise ValueError(f"a magnetic field of {math.hypot(*relation.B):.3g} T is far too strong: give it in tesla")
        if (ratio := relation.gyrofrequency / plasma.omega_p) > STRONGEST:
            strength = math.hypot(*relation.B)
            warn(
                "strong-magnetic-field",
                f"a magnetic field of {strength:.3g} T is not weak in this plasma, as Ω = {ratio:.3g} ω_p. The "
                f"dispersion relation holds for Ω up to ω_p/2, which is {strength * STRONGEST / ratio:.3g} T. "
                "B is in tesla.",
            )
        return relation

    @property
    def gyrofrequency(self) -> float:
        """The electrons' gyrofrequency Ω, in 1/s."""
        return CHARGE * math.hypot(*self.B) / ELECTRON_MASS

    @property
    def beta(self) -> float:
        """The largest shift of the frequency, β, in the model's units."""
        return self.gyrofrequency * self.gyrofrequency / (2 * self.plasma.omega_p * self.plasma.s)

    @property
    def formula(self) -> str:
        """The formula that gives this relation in a case with the same plasma."""
        return f"magnetised({', '.join(map(repr, self.B))})"

    def __call__(self, kx: Any, ky: Any = 0.0, kz: Any = 0.0) -> Any:
        kx, ky, kz = (np.asarray(each, float) for each in self.plasma.converted("k", (kx, ky, kz), "rad/m"))
        bx, by, bz = (each / (math.hypot(*self.B) or 1.0) for each in self.B)
        k2 = kx * kx + ky * ky + kz * kz
        across2 = (ky * bz - kz * by) ** 2 + (kz * bx - kx * bz) ** 2 + (kx * by - ky * bx) ** 2
        return k2 + self.beta * (across2 / np.where(k2 > 0, k2, 1.0))


def check_magnetised(model: Any) -> None:
    """Refuse a Model whose magnetic field would act on Langmuir waves alone, although it has light too."""
    if model.field == "electromagnetic" and getattr(model.dispersion_E, "is_magnetised", False):
        raise ValueError(
            "magnetised describes Langmuir waves only, and an electromagnetic field would lack the ordinary and "
            'extraordinary modes of light: use field="electrostatic" or "scalar", or leave the magnetic field out'
        )
