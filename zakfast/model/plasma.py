"""`Plasma`: the units of the model, and what kinetic theory adds to it. docs/plasma.md derives the units."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from zakfast.errors import checks
from zakfast.model import landau
from zakfast.space.grid import Grid, require_grid

# CODATA 2022, in SI units.
CHARGE, BOLTZMANN, LIGHT = 1.602176634e-19, 1.380649e-23, 299792458.0
ELECTRON_MASS, ATOMIC_MASS, PERMITTIVITY = 9.1093837139e-31, 1.66053906892e-27, 8.8541878188e-12
COLDEST = {"Te": 100.0, "Ti": 20.0}  # kelvin; a temperature up to this was probably meant in electronvolts


def _wavenumbers(k: Any) -> Any:
    return abs(np.asarray(k, float))


@dataclass(frozen=True)
class Plasma:
    """A plasma of electrons and singly charged ions. It gives the model's units, with ε = 1, and kinetic rates.

    Every k and every rate is in the model's units.

    Parameters
    ----------
    density : float
        n₀, in m⁻³.
    Te, Ti : float
        The temperatures of electrons and ions, in kelvin. 1 eV is 11604.5 K.
    ion_mass : float, default 1.007276
        In atomic mass units; by default the proton's.

    Attributes
    ----------
    m, s, V, n0 : float
        A metre, a second, a volt and the density n₀, in the model's units. Multiply to convert from SI.
    omega_p, debye_length : float
        The plasma frequency in 1/s, and λ_D in m.
    alpha : float
        c²/(3v_e²), for transverse waves.

    Examples
    --------
    >>> plasma = zf.Plasma(density=2e11, Te=2000, Ti=1000, ion_mass=22)
    >>> round(1.44 * plasma.V / plasma.m, 3), round(float(plasma.landau_E(50)), 2)
    (2.0, 93.27)
    """

    density: float
    Te: float
    Ti: float
    ion_mass: float = 1.007276

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            object.__setattr__(self, name, checks.positive(name, value))
        for name, coldest in COLDEST.items():
            if (value := getattr(self, name)) <= coldest:
                raise ValueError(
                    f"{name} = {value:g} looks like electronvolts, but temperatures are in kelvin: "
                    f"{value:g} eV is {value * CHARGE / BOLTZMANN:.6g} K"
                )
        if self.ion_mass < 0.1:
            raise ValueError(f"ion_mass = {self.ion_mass:g} is too light: give it in atomic mass units, as 16 for O⁺")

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

    def _k_debye(self, k: Any) -> Any:
        return _wavenumbers(k) * self.m * self.debye_length

    def landau_E(self, k: Any) -> Any:
        """The Landau damping of Langmuir waves at the wavenumbers `k`, for `damping_E`."""
        return landau.langmuir(self._k_debye(k)) * (self.omega_p / self.s)

    def landau_u(self, k: Any) -> Any:
        """The Landau damping of ion sound at the wavenumbers `k`, for `damping_u`."""
        return landau.sound(self._k_debye(k), self.Te / self.Ti, self._mass_ratio) * (self.omega_p / self.s)

    def beam(self, fraction: float, speed: float, spread: float) -> Callable[..., Any]:
        """The `growth` by a weak Maxwellian beam of electrons along the first axis.

        Parameters
        ----------
        fraction : float
            Its share of the density.
        speed, spread : float
            Its mean speed, which may be negative, and its standard deviation, in m/s.

        Returns
        -------
        callable
            A function of kx[, ky[, kz]].
        """
        if not 0 <= (fraction := checks.number("the beam's fraction", fraction)) < 1:
            raise ValueError(f"the beam's fraction is its share of the density, from 0 to below 1, not {fraction:g}")
        speed, spread = checks.number("the beam's speed", speed), checks.positive("the beam's spread", spread)
        if max(abs(speed), spread) >= LIGHT:
            raise ValueError("the beam is faster than light: give its speed and spread as plain numbers, in m/s")
        return partial(self._growth, fraction, speed, spread)

    def _growth(self, fraction: float, speed: float, spread: float, kx: Any, ky: Any = 0.0, kz: Any = 0.0) -> Any:
        k = np.sqrt(np.square(kx, dtype=float) + np.square(ky) + np.square(kz))
        omega = self.omega_p * np.sqrt(1 + 3 * self._k_debye(k) ** 2)
        width = np.where(k > 0, k, np.inf) * self.m * spread  # of the resonance; infinite, it gives 0 at k = 0
        z = (omega - np.multiply(kx, self.m * speed)) / width
        return (
            -fraction * math.sqrt(math.pi / 8) * (self.omega_p / width) ** 2 * omega * z * np.exp(-z * z / 2) / self.s
        )

    def _volume(self, grid: Grid) -> float:
        """In m³. The sides that a grid lacks equal its first."""
        return require_grid(grid).volume * grid.length[0] ** (3 - grid.ndim) / self.m**3

    def thermal_E(self, k: Any, grid: Grid) -> Any:
        """The thermal level ⟨|Ê|²⟩ of the modes `k` in the box of `grid`."""
        level = 2 * BOLTZMANN * self.Te / (PERMITTIVITY * self._volume(grid) * (1 + self._k_debye(k) ** 2))
        return (_wavenumbers(k) > 0) * level * (self.V / self.m) ** 2

    def thermal_u(self, k: Any, grid: Grid) -> Any:
        """The thermal level ⟨|û|²⟩ of the modes `k` in the box of `grid`."""
        K2 = self._k_debye(k) ** 2
        level = 1 / (self.density * self._volume(grid) * (1 + K2) * (1 + self.Te / self.Ti + K2))
        return (_wavenumbers(k) > 0) * level * self.n0**2
