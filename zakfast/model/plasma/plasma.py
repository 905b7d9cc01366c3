"""`Plasma`: what kinetic theory adds to the model, in its units. See docs/background/plasma.md."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from zakfast.errors import units
from zakfast.errors.findings import warn
from zakfast.errors.keywords import suggests_keywords
from zakfast.errors.units import BOLTZMANN
from zakfast.model.plasma import landau
from zakfast.model.plasma.beam import Beam
from zakfast.model.plasma.beam_growth import BeamGrowth
from zakfast.model.plasma.magnetic import Magnetised
from zakfast.model.plasma.scales import PERMITTIVITY, Scales
from zakfast.space.grid import Grid, require_grid
from zakfast.space.state import State

FIELD_UNITS = {"E": "V/m", "u": "m^-3", "ut": "m^-3/s"}


@suggests_keywords
@dataclass(frozen=True)
class Plasma(Scales):
    """A plasma of electrons and singly charged ions. It gives the model's units, with ε = 1, and kinetic rates.

    Every k and every rate is in the model's units.

    Parameters
    ----------
    density : float or str
        n₀, in m⁻³. Each argument may also state its unit: as text such as "2e5 cm^-3", or by astropy or pint.
    Te, Ti : float or str
        The temperatures of electrons and ions: in kelvin, or as text such as "2 eV".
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
    >>> round(zf.Plasma(density=1e16, Te="2 eV", Ti="0.1 eV").Te)
    23209
    """

    def to_model(self, value: Any) -> Any:
        """Convert a value that carries a unit to the model's units.

        Parameters
        ----------
        value : quantity, DataArray, str or State
            A length, time, speed, wavenumber, rate, electric field or density: a quantity of astropy or pint,
            text such as "1.44 V/m", or a DataArray with `units` attributes, whose coordinates are converted too.
            A hertz is 1/s. A State from a run with another plasma keeps its size, time and fields in SI units.

        Returns
        -------
        float, ndarray, DataArray or State

        Examples
        --------
        >>> round(zf.Plasma(2e11, 2000, 1000, 22).to_model("1440 mV/m"), 3)
        2.0
        """
        if isinstance(value, State):
            return self._adopted(value)
        if isinstance(value, list | tuple):
            return tuple(map(self.to_model, value))
        stated = units.split(value) if isinstance(value, str) else None
        unit = stated[1] if stated else units.unit_of(value)
        if unit is None and not units.is_labelled(value):
            raise ValueError(f"{value!r:.60} has no known unit: give a quantity, or text such as '2.5 m'")
        given = units.parsed(unit or "")
        matching = [si for si in ("", *self._sizes()) if given and units.parsed(si) == units.Unit(1.0, given.powers)]
        if not matching:
            raise ValueError(f"{unit} cannot be converted to the model's units: use one of {', '.join(self._sizes())}")
        if stated:
            return stated[0] * self.size_of("the value", stated[1], matching[0])
        return self.converted("the value", value, matching[0])

    def _adopted(self, state: State) -> State:
        if not (former := plasma_of(state)):
            raise ValueError("this State has no plasma, so its units are unknown: use it as it is")
        ratio, old = self.ratios(former), state.grid
        grid = Grid(old.shape, np.multiply(old.length, ratio["m"]), np.multiply(old.origin, ratio["m"]), comm=old.comm)
        fields = {name: getattr(state, name) * ratio[unit] for name, unit in FIELD_UNITS.items()}
        return State(grid, **fields, t=state.t * ratio["s"])._with(state.distribution)

    def landau_E(self, k: Any) -> Any:
        """The rate of Landau damping of Langmuir waves, for `damping_E`.

        Parameters
        ----------
        k : float or array_like
            Wavenumbers, in the model's units.

        Returns
        -------
        ndarray
            The damping rate of the amplitude, in the model's units. Multiply it by `s` to get 1/s.

        Examples
        --------
        >>> plasma = zf.Plasma(density=2e11, Te=2000, Ti=1000, ion_mass=22)
        >>> round(float(plasma.landau_E(50)), 2)
        93.27
        """
        return landau.langmuir(self._k_debye(k)) * (self.omega_p / self.s)

    def landau_u(self, k: Any) -> Any:
        """The rate of Landau damping of ion sound, for `damping_u`.

        Parameters
        ----------
        k : float or array_like
            Wavenumbers, in the model's units.

        Returns
        -------
        ndarray
            The damping rate of the amplitude, in the model's units. Multiply it by `s` to get 1/s.

        Examples
        --------
        >>> plasma = zf.Plasma(density=2e11, Te=2000, Ti=1000, ion_mass=22)
        >>> round(float(plasma.landau_u(20)), 2)
        5.19
        """
        return landau.sound(self._k_debye(k), self.Te / self.Ti, self._mass_ratio) * (self.omega_p / self.s)

    def beam(self, fraction: float, speed: float, spread: float) -> Callable[..., Any]:
        """The `growth` by a weak Maxwellian beam of electrons along the first axis.

        Parameters
        ----------
        fraction : float
            The density of the beam, divided by that of the plasma.
        speed, spread : float
            Its mean speed, which may be negative, and its standard deviation: in m/s, or with a unit.

        Returns
        -------
        callable
            The growth rate as a function of kx[, ky[, kz]], all in the model's units.

        Examples
        --------
        >>> plasma = zf.Plasma(density=2e11, Te=2000, Ti=1000, ion_mass=22)
        >>> growth = plasma.beam(fraction=1e-4, speed=4e6, spread=1e6)
        >>> round(float(growth(10.0)), 2)
        8.93
        """
        return BeamGrowth.checked(self, Beam(fraction, speed, spread))

    def magnetised(self, Bx: Any, By: Any, Bz: Any) -> Magnetised:
        """The `dispersion_E` in a weak, uniform magnetic field: k² + β sin²θ, with θ the angle between k and B.

        Parameters
        ----------
        Bx, By, Bz : float or str
            In tesla, or with a unit. A component along an axis that the grid lacks counts too.

        Returns
        -------
        callable
            A function of kx[, ky[, kz]]. Its attribute `beta` is β = Ω²/(2ω_p), in the model's units.

        Examples
        --------
        >>> plasma = zf.Plasma(density=2e11, Te=2000, Ti=1000, ion_mass=22)
        >>> round(plasma.magnetised(5e-5, 0, 0).beta)
        1462
        """
        return Magnetised.checked(self, Bx, By, Bz)

    def _volume(self, grid: Grid) -> float:
        """The volume of the box, in m³. The sides that a grid lacks equal its first."""
        return require_grid(grid).volume * grid.length[0] ** (3 - grid.ndim) / self.m**3

    def thermal_E(self, k: Any, grid: Grid) -> Any:
        """The mean power ⟨|Ê|²⟩ of a mode in thermal equilibrium.

        Parameters
        ----------
        k : float or array_like
            Wavenumbers, in the model's units.
        grid : Grid
            It gives the volume. In 1D and 2D, the missing sides of the box equal the first.

        Returns
        -------
        ndarray
            The power of each mode, in the model's units.

        Examples
        --------
        >>> plasma = zf.Plasma(density=2e11, Te=2000, Ti=1000, ion_mass=22)
        >>> print(f"{plasma.thermal_E(1, zf.Grid(64, 83.6751 * plasma.m)):.2e}")
        2.05e-14
        """
        level = 2 * BOLTZMANN * self.Te / (PERMITTIVITY * self._volume(grid) * (1 + self._k_debye(k) ** 2))
        return (self._wavenumbers(k) > 0) * level * (self.V / self.m) ** 2

    def thermal_u(self, k: Any, grid: Grid) -> Any:
        """The mean power ⟨|û|²⟩ of a mode in thermal equilibrium.

        Parameters
        ----------
        k : float or array_like
            Wavenumbers, in the model's units.
        grid : Grid
            It gives the volume. In 1D and 2D, the missing sides of the box equal the first.

        Returns
        -------
        ndarray
            The power of each mode, in the model's units.

        Examples
        --------
        >>> plasma = zf.Plasma(density=2e11, Te=2000, Ti=1000, ion_mass=22)
        >>> print(f"{plasma.thermal_u(1, zf.Grid(64, 83.6751 * plasma.m)):.2e}")
        4.12e-10
        """
        K2 = self._k_debye(k) ** 2
        level = 1 / (self.density * self._volume(grid) * (1 + K2) * (1 + self.Te / self.Ti + K2))
        return (self._wavenumbers(k) > 0) * level * self.n0**2


def plasma_of(state: State) -> Plasma | None:
    """The plasma of the run that made `state`, if it had one."""
    return state.model.plasma if state.model else None


def warn_of_other_units(
    what: str, former: Plasma | None, plasma: Plasma | None, remedy: str = "start from plasma.to_model(state)"
) -> None:
    """Warn if the numbers of `what`, which are in the units of `former`, are about to be read in those of `plasma`."""
    if former and plasma and former != plasma:
        ratio = former.ratios(plasma)
        warn(
            "other-plasma",
            f"{what} is in the units of another plasma, {former}. Its numbers are kept, so in SI units its box is "
            f"multiplied by {ratio['m']:.4g}, its time by {ratio['s']:.4g} and E by {ratio['V/m']:.4g}. "
            f"To keep its metres, seconds and volts, {remedy}.",
        )


def warn_of_other_plasmas(arguments: Mapping[str, Any], plasma: Plasma | None, holder: str) -> None:
    """Warn if one of a Model's `arguments` is a function of another plasma than `plasma`, that of `holder`."""
    for name, function in arguments.items() if plasma else ():
        owner = getattr(getattr(function, "func", function), "__self__", None) if callable(function) else None
        owner = getattr(function, "plasma", owner)
        if isinstance(owner, Plasma) and owner != plasma:
            warn(
                "other-plasma",
                f"{name} belongs to another plasma than the {holder}'s, {owner}: take it from the new one.",
            )
