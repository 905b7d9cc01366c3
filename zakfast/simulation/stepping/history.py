"""The past of a multistep scheme: how it is first found, how it moves to another τ, and what it adds to the balances.

The past is a polynomial in time, held as its last values. Moving it is a triangular matrix on their differences.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from zakfast.schemes.adams import COMBINE, DIFFERENCES, HISTORY, MATRIX, SEED
from zakfast.space.arrays import Array

if TYPE_CHECKING:
    from zakfast.simulation.stepping.stepper import Stepper

BALANCES = ("mass_in", "mass_out")
STEPS_AGO, UPPER = np.arange(HISTORY), np.triu_indices(HISTORY)
# Gregory's correction of a sum of values to an integral, at one end.
END_WEIGHTS = np.array([-1 / 2, -1 / 12, -1 / 24, -19 / 720, -3 / 160]) @ DIFFERENCES
MOST_COPIED = 2**26  # bytes of the start that `find` copies, if it could load them again instead


def _moved(times: Array) -> Array:
    """From a polynomial's differences to those of its values at `times`, which are counted in steps from now."""
    newton = np.ones((HISTORY, HISTORY))
    for j in range(1, HISTORY):
        newton[:, j] = newton[:, j - 1] * (times + j - 1) / j
    return np.triu(DIFFERENCES @ newton)


class History:
    def __init__(self, stepper: "Stepper") -> None:
        self.stepper, totals = stepper, stepper.backend.running_totals()
        self._names = [name for name in BALANCES if name in totals]
        self._recent = np.zeros((HISTORY, len(self._names)))  # what the last steps added to each, the latest first
        self._offset = np.zeros(len(self._names))

    def note(self, steps: int) -> None:
        """After a burst of so many steps."""
        if self._names:
            latest = self.stepper.backend.recent_totals(self._names, min(steps, HISTORY))
            self._recent = np.concatenate([latest, self._recent])[:HISTORY]

    def corrections(self) -> dict[str, float]:
        """To the Totals of all steps so far."""
        return dict(zip(self._names, (END_WEIGHTS @ self._recent + self._offset).tolist(), strict=True))

    @property
    def numbers(self) -> list[float]:
        """All that it knows beside the scheme's fields."""
        return [*self._offset.tolist(), *self._recent.ravel().tolist()]

    @numbers.setter
    def numbers(self, values: list[float]) -> None:
        self._offset, self._recent = (
            np.array(values[: len(self._names)]),
            np.reshape(values[len(self._names) :], self._recent.shape),
        )

    def _multiply(self, matrix: Array, of_balances: float = 1.0) -> None:
        self.stepper.backend.set_scalars(dict(zip(MATRIX, matrix[UPPER].tolist(), strict=True)))
        self.stepper.run(COMBINE)
        self._recent = of_balances * DIFFERENCES @ matrix @ DIFFERENCES @ self._recent

    def _way_back(self, load_again: Callable[[], None] | None) -> Callable[[], None]:
        """A function that brings back the present unknowns."""
        stepper = self.stepper
        names = [unknown.field() for unknown in stepper.system.unknowns]
        if load_again and not stepper.backend_plan.is_compact and stepper.backend_plan.saved_bytes(names) > MOST_COPIED:
            return load_again
        return partial(stepper.restore_fields, stepper.save_fields(names))

    def find(self, t: float, load_again: Callable[[], None] | None = None) -> None:
        """From the unknowns at the time `t` alone. `load_again` sets them anew, which saves the memory of a copy.

        Step ahead until the past is full, extrapolate it back to `t`, and begin again. Each such sweep gains an order.
        """
        stepper, balances, totals = self.stepper, self.corrections(), self.stepper.backend.running_totals()
        go_back = self._way_back(load_again)
        electrons = stepper.electrons and stepper.electrons.numbers
        stepper.set_nodes(t, -1)  # the step that ends at t
        stepper.run(SEED)
        self._recent[:] = [stepper.totals[name] for name in self._names]
        sweep_back = _moved(1.0 - HISTORY - STEPS_AGO)
        for _ in range(HISTORY - 1):
            stepper.step(HISTORY - 1, t)
            go_back()
            if stepper.electrons and electrons:
                stepper.electrons.numbers = electrons
            self._multiply(sweep_back)
        stepper.backend.set_running_totals(totals)
        self._offset = np.array(list(balances.values())) - END_WEIGHTS @ self._recent

    def change_step(self, tau: float) -> None:
        """Go on with another step."""
        ratio, before = tau / self.stepper.tau, END_WEIGHTS @ self._recent
        self.stepper.use(tau)
        self._multiply(_moved(-ratio * STEPS_AGO), of_balances=ratio)
        self._offset = self._offset + before - END_WEIGHTS @ self._recent
