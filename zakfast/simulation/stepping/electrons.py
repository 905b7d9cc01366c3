"""The electrons of a beam that relaxes: their state beside a stepper's fields, and their hooks in its back end."""

from typing import Any

import numpy as np

from zakfast.engine import abs2
from zakfast.model.plasma.beam import Distribution
from zakfast.model.terms import quasilinear
from zakfast.model.terms.beam import RelaxingBeam
from zakfast.space.arrays import Array

MOST_GROWTH = 0.1  # τ|g|, as a root mean square over the power of the modes
LARGEST_CHANGE = 0.1  # ∫|ΔF| dv in a step, against ∫|F| dv; beyond that F overshoots


class Electrons:
    def __init__(self, stepper: Any) -> None:
        self._stepper, modes = stepper, stepper.system.terms_of(RelaxingBeam)[0].cells.numbers
        data, self._notes, self._rows = quasilinear.new_data(len(modes))
        self._F = self._rows[quasilinear.F, :-1]
        # Of a vector field, E_hat is the longitudinal part.
        self._waves = stepper.backend.add_hooks("E_hat", modes[:, None], data, quasilinear.before, quasilinear.after)

    @property
    def _term(self) -> RelaxingBeam:
        """That of the stepper's present Model."""
        return self._stepper.system.terms_of(RelaxingBeam)[0]

    def set_step(self, tau: float) -> None:
        quasilinear.set_step(self._rows, self._term, tau)

    def load(self, distribution: Distribution | None) -> None:
        """Start from `distribution`, or else from a fresh beam, with the balances at zero."""
        cells = self._term.cells
        self._F[:] = cells.fresh if distribution is None else distribution._at(cells.v)
        self._notes[:] = 0

    @property
    def distribution(self) -> Distribution:
        return self._term.cells.distribution(self._F)

    @property
    def numbers(self) -> list[float]:
        """All that lasts from step to step."""
        return [*self._notes.tolist(), *self._F.tolist()]

    @numbers.setter
    def numbers(self, values: list[float]) -> None:
        self._notes[:], self._F[:] = np.split(np.array(values), [quasilinear.NOTES])

    @property
    def peaks(self) -> list[float]:
        """Those of the `numbers` that tell whether a step was too long."""
        return self._notes[quasilinear.PEAK_GROWTH :].tolist()

    @peaks.setter
    def peaks(self, values: list[float]) -> None:
        self._notes[quasilinear.PEAK_GROWTH :] = values

    def balances(self) -> dict[str, float]:
        """The mass that the beam has given and taken, as means over the box."""
        return {"mass_in": float(self._notes[quasilinear.GAINED]), "mass_out": float(self._notes[quasilinear.LOST])}

    def complete(self, row: dict[str, float]) -> None:
        """Add the beam's shares to a `row` of diagnostics."""
        cells, length = self._term.cells, self._stepper.grid.volume
        with np.errstate(all="ignore"):  # the caller reports a row that is not finite
            power = 2 * length * self.growth() * abs2(self._waves())
            row["power_in"] += float(np.maximum(power, 0).sum())
            row["power_out"] += float(np.maximum(-power, 0).sum())
            row["energy_electrons"] = length * cells.energy(self._F)

    def growth(self) -> Array:
        """The present growth rate of the mode of each face, without damping."""
        return self._term.cells.growth(self._F)

    def power_growing_faster(self, rate: float) -> float:
        """The power of the modes whose growth rate, less their damping, exceeds `rate` or once did."""
        term = self._term
        fastest = np.maximum(self.growth(), term.cells.growth(term.cells.fresh)) - term.decay
        return float(abs2(self._waves())[fastest > rate].sum())

    def crowded_end(self) -> str | None:
        """The warning if they have reached the end of their cells."""
        with np.errstate(all="ignore"):  # the caller reports a blow-up
            return self._term.cells.crowded_end(self._F)

    def fault(self) -> tuple[str, float] | None:
        """If a step so far was too long for the beam: what happened, and by what factor it was too long."""
        if self._notes[quasilinear.FAILURES]:
            return "Newton's method has not found the beam's distribution", 10.0
        growth, change = self._notes[[quasilinear.PEAK_GROWTH, quasilinear.PEAK_CHANGE]].tolist()
        if growth > MOST_GROWTH:
            return f"the electrons have amplified or damped the waves at a rate of {growth:.2g}/τ", growth / MOST_GROWTH
        if change > LARGEST_CHANGE:
            return f"the beam's distribution has changed by {change:.0%} in one step", change / LARGEST_CHANGE
        return None
