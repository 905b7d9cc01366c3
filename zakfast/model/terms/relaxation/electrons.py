"""The electrons of a beam that relaxes: their state beside the fields, and their hooks in the back end."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from zakfast.backends import Backend
from zakfast.component import Component
from zakfast.engine import abs2
from zakfast.model.terms.relaxation import quasilinear
from zakfast.space.arrays import Array
from zakfast.space.by_rows import Start
from zakfast.space.state import State

if TYPE_CHECKING:
    from zakfast.model.terms.beam import RelaxingBeam

MOST_GROWTH = 0.1  # τ|g|, as a root mean square over the power of the modes
LARGEST_CHANGE = 0.1  # ∫|ΔF| dv in a step, against ∫|F| dv; beyond that F overshoots


class Electrons(Component):
    """The distribution F of the beam `term`. Its hooks exchange energy with the modes of E in `backend`."""

    def __init__(self, term: "RelaxingBeam", backend: Backend) -> None:
        self._term, modes = term, term.cells.numbers
        data, self._notes, self._rows = quasilinear.new_data(len(modes))
        self._F = self._rows[quasilinear.F, :-1]
        # Of a vector field, E_hat is the longitudinal part.
        self._waves = backend.add_hooks("E_hat", modes[:, None], data, quasilinear.before, quasilinear.after)

    def adopt(self, system: Any) -> None:
        self._term = next(term for term in system.terms if type(term) is type(self._term))

    def start(self, state: Start) -> None:
        """Take the distribution of `state`, or else a fresh beam."""
        cells, distribution = self._term.cells, state.distribution if isinstance(state, State) else None
        self._F[:] = cells.fresh if distribution is None else distribution._at(cells.v)
        self._notes[:] = 0

    def set_step(self, tau: float) -> None:
        quasilinear.set_step(self._rows, self._term, tau)

    def save(self) -> dict[str, Any]:
        return {"electrons": [*self._notes.tolist(), *self._F.tolist()]}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._notes[:], self._F[:] = np.split(np.array(saved["electrons"]), [quasilinear.NOTES])

    def rewind(self, saved: Mapping[str, Any]) -> None:
        """The notes that tell whether a step was too long stay."""
        peaks = self._notes[quasilinear.PEAK_GROWTH :].copy()
        self.restore(saved)
        self._notes[quasilinear.PEAK_GROWTH :] = peaks

    def balances(self, t: float) -> dict[str, float]:
        return {"mass_in": float(self._notes[quasilinear.GAINED]), "mass_out": float(self._notes[quasilinear.LOST])}

    def complete_row(self, row: dict[str, float]) -> None:
        cells, length = self._term.cells, self._term.grid.volume
        with np.errstate(all="ignore"):  # the caller reports a row that is not finite
            power = 2 * length * self.growth() * abs2(self._waves())
            row["power_in"] += float(np.maximum(power, 0).sum())
            row["power_out"] += float(np.maximum(-power, 0).sum())
            row["energy_electrons"] = length * cells.energy(self._F)

    def attachments(self) -> dict[str, Any]:
        return {"distribution": self._term.cells.distribution(self._F)}

    def growth(self) -> Array:
        """The present growth rate of the mode of each face, without damping."""
        return self._term.cells.growth(self._F)

    def power_growing_faster(self, rate: float) -> float:
        """The power of the modes whose growth rate, less their damping, exceeds `rate` or once did."""
        term = self._term
        fastest = np.maximum(self.growth(), term.cells.growth(term.cells.fresh)) - term.decay
        return float(abs2(self._waves())[fastest > rate].sum())

    def crowded_end(self) -> str | None:
        """The warning if the electrons have reached the end of their cells."""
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
