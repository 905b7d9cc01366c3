"""`Beam`, a beam of electrons that relaxes, and `Distribution`, its state. Both are in SI units."""

import math
from dataclasses import dataclass

import numpy as np

from zakfast.errors import checks, units
from zakfast.errors.keywords import suggests_keywords
from zakfast.space.arrays import Array

LIGHT = 299792458.0
BEAM_UNITS = {"speed": "m/s", "spread": "m/s", "path": "m"}


@suggests_keywords
@dataclass(frozen=True)
class Beam:
    """A weak Maxwellian beam of electrons in 1D, which relaxes by quasilinear diffusion. Give it to a `Model`.

    Parameters
    ----------
    fraction : float
        Its share of the plasma's density.
    speed, spread : float
        Its mean speed, which may be negative, and its standard deviation: in m/s, or with a unit.
    path : float, optional
        The length over which fresh electrons replace the beam: in m, or with a unit. By default they never do.

    Examples
    --------
    >>> plasma = zf.Plasma(density=2e11, Te=2000, Ti=1000, ion_mass=22)
    >>> beam = zf.Beam(fraction=1e-5, speed="2000 km/s", spread=3e5)
    >>> zf.Model(plasma=plasma, damping_E=plasma.landau_E, beam=beam).beam.speed
    2000000.0
    """

    fraction: float
    speed: float
    spread: float
    path: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= (fraction := checks.number("the beam's fraction", self.fraction)) < 1:
            raise ValueError(f"the beam's fraction is its share of the density, from 0 to below 1, not {fraction:g}")
        object.__setattr__(self, "fraction", fraction)
        if isinstance(self.path, float) and self.path == math.inf:
            object.__setattr__(self, "path", None)
        for name, unit in BEAM_UNITS.items():
            if name != "path" or self.path is not None:
                what, check = f"the beam's {name}", checks.number if name == "speed" else checks.positive
                object.__setattr__(self, name, check(what, units.converted(what, getattr(self, name), unit)))
        if max(abs(self.speed), self.spread) >= LIGHT:
            raise ValueError("the beam is faster than light: give its speed and spread as plain numbers, in m/s")


def gaussian(mean: float, spread: float, v: Array) -> Array:
    """The normal distribution at the velocities `v`. Its integral is 1."""
    z = (v - mean) / spread
    return np.exp(-np.minimum(z * z / 2, 500)) / (math.sqrt(2 * math.pi) * spread)


def fresh(beam: Beam, v: Array) -> Array:
    """F₀, the distribution of `beam` before any wave has changed it, at the velocities `v`."""
    return beam.fraction * gaussian(beam.speed, beam.spread, v)


def stated(beam: Beam) -> dict[str, float]:
    """The arguments that make `beam`, for a file."""
    return {name: value for name, value in vars(beam).items() if value is not None}


@dataclass(frozen=True, eq=False)
class Distribution:
    """The electrons' departure from the Maxwellian, averaged over the box and divided by the density.

    Attributes
    ----------
    F : ndarray
        Its value in each cell of velocity, in s/m.
    bounds : ndarray
        The lower and the upper velocity of each cell, in m/s. The cells are in rising order.
    v : ndarray
        Their centres.
    beam : Beam
        That of the run which made it.
    """

    F: Array
    bounds: Array
    beam: Beam

    @property
    def v(self) -> Array:
        return self.bounds.mean(axis=1)

    def _covers(self, v: Array) -> Array:
        cell = np.minimum(np.searchsorted(self.bounds[:, 1], v), len(self.F) - 1)
        return (self.bounds[cell, 0] <= v) & (v <= self.bounds[cell, 1])

    def _at(self, v: Array) -> Array:
        """The distribution at the velocities `v`, interpolated. Beyond its cells, no wave has changed the beam."""
        return np.where(self._covers(v), np.interp(v, self.v, self.F), fresh(self.beam, v))
