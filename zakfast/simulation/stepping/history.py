"""The past of a multistep scheme: how it is first found, how it moves to another τ, and what it adds to the balances.

The past is a polynomial in time, held as its last values. Moving it is a triangular matrix on their differences.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from zakfast.component import Component
from zakfast.schemes.adams import COMBINE, DIFFERENCES, HISTORY, MATRIX, SEED
from zakfast.space.arrays import Array
from zakfast.space.by_rows import Start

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


class History(Component):
    """The past of the scheme in `stepper`. It is valid once `find` has been called."""

    def __init__(self, stepper: "Stepper") -> None:
        self.stepper, totals = stepper, stepper.backend.running_totals()
        self._names = [name for name in BALANCES if name in totals]
        self._recent = np.zeros((HISTORY, len(self._names)))  # what the last steps added to each, the latest first
        self._offset = np.zeros(len(self._names))

    def start(self, state: Start) -> None:
        self.restore({})

    def after_steps(self, count: int) -> None:
        if self._names:
            latest = self.stepper.backend.recent_totals(self._names, min(count, HISTORY))
            self._recent = np.concatenate([latest, self._recent])[:HISTORY]

    def _corrections(self) -> Array:
        """What must be added to the Totals of all steps so far, for them to have the scheme's order."""
        return END_WEIGHTS @ self._recent + self._offset

    def balances(self, t: float) -> dict[str, float]:
        return dict(zip(self._names, self._corrections().tolist(), strict=True))

    def save(self) -> dict[str, Any]:
        return {"history": [*self._offset.tolist(), *self._recent.ravel().tolist()]}

    def restore(self, saved: Mapping[str, Any]) -> None:
        values = np.array(saved.get("history") or np.zeros(self._offset.size + self._recent.size))
        self._offset, self._recent = values[: len(self._names)], values[len(self._names) :].reshape(self._recent.shape)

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
        """Find the past from the unknowns at the time `t` alone.

        Step ahead until the past is full, extrapolate it back to `t`, and begin again. Each such sweep gains an order.
        `load_again` sets the unknowns anew, which saves the memory of a copy.
        """
        stepper, corrections = self.stepper, self._corrections()
        go_back, numbers = self._way_back(load_again), stepper.save_numbers()
        stepper.set_nodes(t, -1)  # the step that ends at t
        stepper.run(SEED)
        self._recent[:] = [stepper.totals[name] for name in self._names]
        sweep_back = _moved(1.0 - HISTORY - STEPS_AGO)
        for _ in range(HISTORY - 1):
            stepper.step(HISTORY - 1, t)
            go_back()
            stepper.restore_numbers(numbers | self.save())  # all but the past itself
            self._multiply(sweep_back)
        self._offset = corrections - END_WEIGHTS @ self._recent

    def rescale(self, ratio: float) -> None:
        """Move the past to a step that is `ratio` times as long."""
        before = END_WEIGHTS @ self._recent
        self._multiply(_moved(-ratio * STEPS_AGO), of_balances=ratio)
        self._offset = self._offset + before - END_WEIGHTS @ self._recent
