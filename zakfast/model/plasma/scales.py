"""The four numbers that define a plasma, and the model's units that follow. See docs/background/plasma.md."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from zakfast.errors import checks, units
from zakfast.errors.findings import warn
from zakfast.errors.units import ATOMIC_MASS, BOLTZMANN, CHARGE, ELECTRON_MASS
from zakfast.model.plasma.beam import LIGHT
from zakfast.space import coordinates

# CODATA 2022, in SI units.
PERMITTIVITY = 8.8541878188e-12
GIVEN_IN = {"density": "m^-3", "Te": "K", "Ti": "K", "ion_mass": "u"}
COLDEST = {"Te": 100.0, "Ti": 20.0}  # kelvin; a temperature up to this was probably meant in electronvolts
FASTEST = LIGHT / 3  # beyond this speed, relativity changes an electron's response by a fifth or more


@dataclass(frozen=True)
class Scales:
    """The base of `Plasma`, which describes its arguments and attributes."""

    density: float
    Te: float
    Ti: float
    ion_mass: float = 1.007276

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            object.__setattr__(self, name, checks.positive(name, units.converted(name, value, GIVEN_IN[name])))
        for name, coldest in COLDEST.items():
            if (value := getattr(self, name)) <= coldest:
                raise ValueError(
                    f"{name} = {value:g} looks like electronvolts, but temperatures are in kelvin: "
                    f"{value:g} eV is {value * CHARGE / BOLTZMANN:.6g} K, and may be given as '{value:g} eV'"
                )
        if self.ion_mass < 0.1:
            raise ValueError(f"ion_mass = {self.ion_mass:g} is too light: give it in atomic mass units, as 16 for O⁺")
        self._check_range()

    def _check_range(self) -> None:
        if (electrons := self.density * self.debye_length**3) < 1:
            warn(
                "plasma-out-of-range",
                f"a cube of one Debye length holds only {electrons:.2g} electrons, so this is no ideal plasma, and "
                f"the model does not describe it. Te = {self.Te:g} is in kelvin: if electronvolts were meant, "
                f"give '{self.Te:g} eV', and likewise Ti.",
            )
        if self._thermal_speed > FASTEST:
            warn(
                "plasma-out-of-range",
                f"at Te = {self.Te:g} K the electrons are relativistic, and the model does not describe them.",
            )

    @property
    def omega_p(self) -> float:
        return math.sqrt(self.density * CHARGE**2 / (PERMITTIVITY * ELECTRON_MASS))

    @property
    def _thermal_speed(self) -> float:
        return math.sqrt(BOLTZMANN * self.Te / ELECTRON_MASS)

    @property
    def debye_length(self) -> float:
        return self._thermal_speed / self.omega_p

    @property
    def _mass_ratio(self) -> float:
        return ELECTRON_MASS / (self.ion_mass * ATOMIC_MASS)

    @property
    def _eta(self) -> float:
        return 1 + 3 * self.Ti / self.Te

    @property
    def _mu(self) -> float:
        return self._eta * self._mass_ratio

    @property
    def m(self) -> float:
        return 2 * math.sqrt(self._mu) / (3 * self.debye_length)

    @property
    def s(self) -> float:
        return 2 * self._mu * self.omega_p / 3

    @property
    def V(self) -> float:
        pressure = self.density * BOLTZMANN * self.Te
        return self.m / math.sqrt(16 * self._mu * self._eta * pressure / (3 * PERMITTIVITY))

    @property
    def n0(self) -> float:
        return 3 / (4 * self._mu)

    @property
    def alpha(self) -> float:
        return LIGHT**2 / (3 * self._thermal_speed**2)

    def _sizes(self) -> dict[str, float]:
        """The SI unit of each of the model's quantities, in the model's units."""
        m, s, field, density = self.m, self.s, self.V / self.m, self.n0 / self.density
        of_waves = {"m": m, "s": s, "1/m": 1 / m, "1/s": 1 / s, "m/s": m / s}
        return of_waves | {"V/m": field, "V/m/s": field / s, "m^-3": density, "m^-3/s": density / s}

    def size_of(self, what: str, unit: str, si: str | None) -> float:
        """One `unit` in the model's units, for the quantity `what`, whose SI unit is `si`.

        Where `unit` is unknown or `si` is None, the result is 1, with a warning.
        """
        if si == "m^-3" and (size := units.plain_size(unit) or 1) != 1:
            warn(
                "ignored-unit",
                f"{what} is in {unit}, which is taken to be {size:g} of the model's unit, not of the plasma's density. "
                f"Give it in {si}, or with no unit.",
            )
        if si is None or units.parsed(unit) is None or units.plain_size(unit) is not None:
            return units.dropped(what, unit, f"Give it in {si}, or with no unit" if si else "Give it with no unit")
        return units.size_in(what, unit, si) * self._sizes()[si.replace("rad", "1")]

    def converted(self, what: str, value: Any, si: str | None) -> Any:
        """The quantity `what`, whose SI unit is `si`, in the model's units. A `value` without a unit is kept."""
        if isinstance(value, list | tuple):
            items = [self.converted(what, item, si) for item in value]
            return items if isinstance(value, list) else tuple(items)
        if (unit := units.unit_of(value)) is not None:
            if units.parsed(unit) is None and si and not units.is_labelled(value):
                units.size_in(what, unit, si)  # it refuses: unlike an attribute, a quantity's unit is never a mere note
            value = units.scaled(what, coordinates.unpacked(what, value), self.size_of(what, unit, si))
        for name, line in dict(getattr(value, "coords", {}) if units.is_labelled(value) else {}).items():
            is_position = name in value.dims or str(name).lower() in ("x", "y", "z")
            if is_position and line.size > 1 and units.unit_of(line):
                value = value.assign_coords({name: self.converted(name, line.variable.to_base_variable(), "m")})
        return value

    def ratios(self, other: "Scales") -> dict[str, float]:
        """For each SI unit, the factor that takes such a quantity from the units of `other` to this plasma's."""
        return {unit: size / other._sizes()[unit] for unit, size in self._sizes().items()}

    def _wavenumbers(self, k: Any) -> Any:
        return abs(np.asarray(self.converted("k", k, "rad/m"), float))

    def _k_debye(self, k: Any) -> Any:
        return self._wavenumbers(k) * self.m * self.debye_length
