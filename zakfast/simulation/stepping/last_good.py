"""The last good State of a compact back end, kept as its live modes until a blow-up needs it."""

import math

import numpy as np

from zakfast.backends import SavedFields
from zakfast.engine import abs2
from zakfast.simulation.stepping.stepper import Stepper
from zakfast.space.state import State


def largest_value_and_density(stepper: Stepper) -> tuple[float, float]:
    """Of the present State: its largest value, which is infinite if any is not finite, and the first mean square."""
    largest, total = 0.0, 0.0
    with np.errstate(all="ignore"):
        for field, names in stepper.run_plan.points.items():
            for _, values in (block for name in names for block in stepper.points(name).blocks()):
                size = float(np.maximum(abs(values.real).max(), abs(values.imag).max()))
                largest = max(largest, size if math.isfinite(size) else math.inf)
                total += float(np.sum(abs2(values), dtype=float)) if field == stepper.system.fields[0].name else 0.0
    grid = stepper.grid
    return float(grid.ranks.max(largest)), float(grid.ranks.sum(total)) / grid.size


class KeptModes:
    """A copy of those arrays of `stepper` that make its present State, whose time is `t`."""

    def __init__(self, stepper: Stepper, t: float) -> None:
        self.stepper = stepper
        self._saved: SavedFields | None = None
        self.renew(t)

    def renew(self, t: float) -> None:
        """Copy the present State over the old one."""
        self._t, self._tau = t, self.stepper.tau
        self._saved = self.stepper.save_fields(self.stepper.run_plan.shown, self._saved)

    def state(self, last: bool = False) -> State:
        """The stepper is left as it was. With `last` it ends, and this copy too, to make room for the State."""
        assert self._saved is not None
        stepper, tau = self.stepper, self.stepper.tau
        present = None if last else stepper.save_fields(stepper.run_plan.shown)
        stepper.restore_fields(self._saved)
        stepper.use(self._tau, now=False)
        if present is None:
            self._saved = None
            return stepper.export(self._t, last=True)
        try:
            return stepper.export(self._t)
        finally:
            stepper.restore_fields(present)
            stepper.use(tau, now=False)
