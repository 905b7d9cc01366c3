"""The cells of velocity of a beam that relaxes. Their faces are the phase velocities of a 1D grid's Langmuir modes."""

import math

import numpy as np

from zakfast.engine.language.modes import count_below
from zakfast.model.plasma.beam import Beam, Distribution, fresh, gaussian
from zakfast.model.plasma.plasma import Plasma
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid

SHORTEST_WAVE = 0.4  # kλ_D; shorter waves are damped within a few periods
SPREADS = 8  # the cells end so far above the beam's speed
WIDE_CELL, WIDEST_CELL = 1 / 3, 1.0  # in spreads: the growth rate is then off by over 1%, and by over 10%
BROAD = 4  # in spreads: the cells widen with v, so a slower beam is judged at this speed, which its flank reaches
MOST_AT_END = 0.1  # F v³ in the fastest cell, against ∫F v² dv; below that, an end holds back under 1% of the energy


class Resonance:
    """The cells of velocity in which a beam meets a grid's modes. v and k are in SI units, and rates in the model's.

    Face j lies between the cells j and j + 1, and belongs to the mode `numbers[j]`. A beam that is broad enough has
    cells in both directions, and the face that joins the two groups is closed.

    Parameters
    ----------
    plasma, beam, grid
    cutoff
        The largest wavenumber in use, as a share of the grid's. None stands for all.
    """

    def __init__(self, plasma: Plasma, beam: Beam, grid: Grid, cutoff: float | None) -> None:
        self.plasma, self.beam, self._points = plasma, beam, grid.shape[0]
        self._length = grid.length[0] / plasma.m
        self._spacing = 2 * math.pi / self._length
        self._highest = ((count_below(self._points, cutoff) if cutoff else self._points) - 1) // 2
        self._wanted = int(SHORTEST_WAVE / (plasma.debye_length * self._spacing))
        falling = np.arange(min(self._highest, self._wanted), 0, -1)
        backward, forward = (
            sign * falling[self._velocity(falling) < sign * beam.speed + SPREADS * beam.spread] for sign in (-1, 1)
        )
        groups = [faces for faces in (backward[::-1], forward) if len(faces) > 2]
        self._check(has_cells=bool(groups))
        lower, upper = np.concatenate([each[:-1] for each in groups]), np.concatenate([each[1:] for each in groups])
        self.numbers, self.is_open = upper[:-1], upper[:-1] == lower[1:]
        self.bounds = np.stack([self._velocity(lower), self._velocity(upper)], axis=1)
        self.v, self.widths = self.bounds.mean(axis=1), self.bounds[:, 1] - self.bounds[:, 0]
        self.fresh = fresh(beam, self.v)
        self.k = self.numbers * (2 * math.pi / grid.length[0])  # in the model's units

        faces, gaps = self.bounds[:-1, 1], np.diff(self.v)
        # The kinetic energy per electron mass and per n₀, of waves whose |E|² is 1 in the model's units.
        self._wave_energy = 8 * plasma._eta / 3 * (plasma.s / plasma.m) ** 2
        response = math.pi / 2 * plasma.omega_p**2 * faces / abs(self.numbers * self._spacing) / plasma.s
        self.slope = self.is_open * response / gaps  # the growth rate per step of F across a face
        self.transfer = self.is_open * self._wave_energy / (faces * gaps)  # the electrons that move down per |Ê|²
        self.landau = self.is_open * plasma.landau_E(self.k)

    def _velocity(self, numbers: Array | int) -> Array:
        k = numbers * self._spacing
        return self.plasma.omega_p * np.sqrt(1 + 3 * (k * self.plasma.debye_length) ** 2) / k

    def maxwellian(self, v: Array) -> Array:
        """The plasma's Maxwellian F_M at the velocities `v`."""
        return gaussian(0.0, self.plasma._thermal_speed, v)

    def growth(self, F: Array) -> Array:
        """The growth rate of the mode at each face of the cells, for the distribution `F`."""
        return self.slope * np.diff(F)

    def energy(self, F: Array) -> float:
        """The kinetic energy of the distribution `F`, in the units of the mean of |E|².

        A cell's v² is the product of its bounds, which conserves the energy exactly.
        """
        return float(np.sum(F * self.widths * self.bounds.prod(axis=1))) / (2 * self._wave_energy)

    def distribution(self, F: Array) -> Distribution:
        return Distribution(F.copy(), self.bounds.copy(), self.beam)

    @property
    def _slowest(self) -> float:
        """The least phase speed of any wave that may take part."""
        return self.plasma._thermal_speed * math.sqrt(SHORTEST_WAVE**-2 + 3)

    @property
    def _cell_in_spreads(self) -> float:
        """The width of the cells that the beam fills."""
        speed = max(abs(self.beam.speed), BROAD * self.beam.spread)
        return speed**2 * self._spacing / self.plasma.omega_p / self.beam.spread

    def _about_box(self) -> str:
        return (
            f"the box of {self._length:.3g} m is too short to resolve the beam: the phase speeds of neighbouring modes "
            f"differ by {self._cell_in_spreads:.2g} times its spread. "
            f"Use a length of {1.01 * self._length * self._cell_in_spreads / WIDE_CELL:.3g} m or more."
        )

    def _about_grid(self, what: str) -> str:
        points = math.ceil(self._points * (self._wanted + 1) / max(self._highest, 1))
        slowest = self._velocity(max(self._highest, 1))
        return f"the grid lacks the waves {what}: its slowest has {slowest:.3g} m/s. Use about {points} points or more."

    def _about_slow_beam(self) -> str:
        return (
            f"this beam resonates with waves beyond kλ_D = {SHORTEST_WAVE}, which do not take part: the slowest that "
            f"does has {self._slowest:.3g} m/s. Use a faster beam, and give its speed in m/s."
        )

    def _check(self, has_cells: bool) -> None:
        speed, spread = abs(self.beam.speed), self.beam.spread
        if speed + SPREADS * spread <= self._slowest:
            raise ValueError(self._about_slow_beam())
        if self._cell_in_spreads > WIDEST_CELL:
            raise ValueError(self._about_box())
        lacks_modes = self._highest < self._wanted
        if lacks_modes and (not has_cells or self._velocity(self._highest) > max(speed - spread, spread)):
            raise ValueError(self._about_grid("that the beam drives"))
        if not has_cells:
            raise ValueError(self._about_slow_beam() + " A longer box may also help.")

    def crowded_end(self, F: Array) -> str | None:
        """The warning if waves have carried electrons up to the fastest cell, whose outer face is closed."""
        energy = np.sum(np.maximum(abs(F), self.fresh) * self.widths * self.v**2)
        for cell, direction in ((0, -1), (-1, 1)):
            speed = direction * self.v[cell]  # negative if there are no cells in this direction
            if abs(F[cell] - self.fresh[cell]) * speed**3 > MOST_AT_END * energy > 0:
                return (
                    f"the waves have accelerated electrons to {abs(self.bounds[cell]).max():.3g} m/s, where the "
                    f"distribution ends, so it lacks their faster tail and its damping. It ends {SPREADS} spreads "
                    "above the beam's speed: use a faster or broader beam, or weaker waves."
                )
        return None

    def shortcomings(self) -> list[str]:
        """Messages about a box, a grid or a beam for which the cells do not hold the whole relaxation."""
        beam, maxwellian = self.beam, self.maxwellian(abs(self.bounds).min())
        found = [self._about_box()] * (self._cell_in_spreads > WIDE_CELL)
        # The plateau spreads to lower speeds until it meets the Maxwellian.
        plateau = beam.fraction / (abs(beam.speed) + beam.spread)
        if self._highest < self._wanted and plateau > maxwellian:
            found.append(self._about_grid("at the lower end of the beam's plateau"))
        elif plateau > maxwellian or beam.fraction and beam.spread < abs(beam.speed) < self._slowest + beam.spread:
            found.append(self._about_slow_beam())
        return found
