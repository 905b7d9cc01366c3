"""`record.radar`: the mode of the box that scatters a radar's wave back."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from zakfast.cases import values
from zakfast.engine.language.modes import count_below
from zakfast.errors import checks, units
from zakfast.errors.findings import Finding
from zakfast.formulas import HERTZ, Names
from zakfast.model import Plasma
from zakfast.model.plasma.beam import LIGHT
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid

NOTICEABLE = 0.01  # the relative difference between the box's wavenumber and the radar's that draws a warning
LOWEST = 3.0  # plasma frequencies; at this radar frequency, refraction changes its wavenumber by 6%
KINETIC = 0.4  # the kλ_D at which the plasma line of a fluid lies 3.5% below that of kinetic theory
IN_HERTZ = Names(units={name: units.size_in(name, name, "1/s") for name in HERTZ})


def in_hertz(what: str, value: Any) -> float:
    """A frequency: from a number of hertz, from text such as "930 MHz", or from a formula with such units."""
    has_unit = isinstance(value, str) and (units.split(value) or (0, ""))[1][:1].isalpha()
    return checks.positive(
        what, units.converted(what, value, units.CYCLIC) if has_unit else values.numbers(what, value, IN_HERTZ)
    )


@dataclass(frozen=True)
class Radar:
    """A radar that looks along the first axis of `grid`, at this `frequency` in hertz. Wavenumbers are in rad/m."""

    frequency: float
    plasma: Plasma
    grid: Grid

    @property
    def bragg_wavenumber(self) -> float:
        return 4 * math.pi * (self.frequency / LIGHT)

    @property
    def _spacing(self) -> float:
        return 2 * math.pi * self.plasma.m / self.grid.length[0]

    @property
    def mode(self) -> int:
        """The number of the nearest mode."""
        return round(self.bragg_wavenumber / self._spacing)

    @property
    def wavenumber(self) -> float:
        """The wavenumber of `mode`."""
        return self.mode * self._spacing

    @property
    def modes(self) -> Array:
        """The numbers of k and −k, as [mode][axis]."""
        return np.outer([self.mode, -self.mode], np.eye(self.grid.ndim, dtype=int)[0])

    @property
    def _mismatch(self) -> float:
        return self.wavenumber / self.bragg_wavenumber - 1

    def __str__(self) -> str:
        return (
            f"the radar at {self.frequency / 1e6:g} MHz needs k = {self.bragg_wavenumber:.5g} rad/m, "
            f"and the box offers {self.wavenumber:.5g} rad/m (mode {self.mode}, {self._mismatch:+.2%})"
        )

    def check(self, cutoff: float) -> None:
        """Refuse a radar whose mode does not evolve. `cutoff` is the largest k in use, as a share of the grid's."""
        points, plasma_frequency = self.grid.shape[0], self.plasma.omega_p / (2 * math.pi)
        needs = f"record.radar = {self.frequency:g} Hz needs k = {self.bragg_wavenumber:.4g} rad/m"
        if self.frequency <= plasma_frequency:
            raise ValueError(
                f"record.radar = {self.frequency:g} Hz is below the plasma frequency, {plasma_frequency:.3g} Hz, "
                'so its wave cannot enter the plasma: give it in hertz, as in 930e6 or "930 MHz"'
            )
        if not self.mode:
            raise ValueError(f"{needs}, but the box is too short for that wave: give it a length of {self._length(1)}")
        if 2 * self.mode > count_below(points, cutoff):
            is_dealiased = 2 * self.mode < points
            raise ValueError(
                f"{needs}, which is the mode {self.mode:.9g} and {'dealiased' if is_dealiased else 'beyond the grid'}: "
                f"give the first axis more than {math.floor(2 * self.mode / cutoff + 1e-9):.9g} points, not {points}, "
                "or a shorter length"
            )

    def _length(self, mode: int) -> str:
        """The length of the box in which this `mode` has the radar's wavenumber."""
        return f'"{2 * math.pi * mode / self.bragg_wavenumber:.6g}*m"'

    def findings(self) -> list[Finding]:
        """The reasons to doubt that the recorded modes are what this radar would see."""
        found = []
        if abs(self._mismatch) > NOTICEABLE:
            message = f"{self}. A first axis of length {self._length(self.mode)} would match it."
            found.append(Finding("radar-mismatch", message))
        if 2 * math.pi * self.frequency < LOWEST * self.plasma.omega_p:
            message = (
                f"the radar at {self.frequency / 1e6:g} MHz is near the plasma frequency, so the plasma refracts its "
                "wave, and k = 4πf/c is too large. Give a lower record.radar that has the wavenumber you mean."
            )
            found.append(Finding("radar-refracted", message))
        if (k_debye := self.wavenumber * self.plasma.debye_length) > KINETIC:
            message = (
                f"the radar at {self.frequency / 1e6:g} MHz sees kλ_D = {k_debye:.2g}, and above {KINETIC} the fluid "
                "model puts its lines at wrong frequencies. Use a lower record.radar, or a denser or colder plasma."
            )
            found.append(Finding("radar-kinetic", message))
        return found
