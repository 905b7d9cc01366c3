"""Carry the records of a run to a finer grid. The new modes have gathered no power so far."""

from functools import partial

import numpy as np

from zakfast.simulation.stepping.sampler import Sampler
from zakfast.simulation.stepping.stepper import Stepper
from zakfast.simulation.stepping.stored import stored_fields
from zakfast.space.arrays import Array
from zakfast.space.fourier import along_first_axis


def _padded(power: Array, axis: int, n: int, m: int, count: int) -> Array:
    """From an axis of `n` points to one of `m`, of which `count` modes are stored: all, or those from 0 up."""
    if n == m:
        return power
    old = np.moveaxis(power, axis, 0)
    new = np.zeros((count, *old.shape[1:]), old.dtype)
    numbers = np.arange(-(n // 2) if count == m else 0, n // 2 + 1)
    new[numbers] = old[numbers]
    new[numbers[2 * abs(numbers) == n]] /= 2  # the Nyquist mode stood for both signs
    return np.moveaxis(new, 0, axis)


class CarriedRecords:
    """What the `sampler` of `stepper` has gathered. It refers to neither, so that their memory can be freed."""

    def __init__(self, stepper: Stepper, sampler: Sampler) -> None:
        sampler.flush()
        self._grid, self._write, self._saved = stepper.grid, sampler.write, sampler.save()
        fields = stored_fields(stepper)
        self._sums = {name: np.concatenate([f for _, f in fields[name].blocks()]) for name in sampler.sums.values()}

    def move_to(self, stepper: Stepper) -> None:
        """Let the sampler of a `stepper` on a finer grid go on from there. All ranks must call it."""
        (sampler,), fields, ranks = stepper.all_of(Sampler), stored_fields(stepper), self._grid.ranks
        sampler.write = self._write
        sampler.restore(self._saved)
        (n, m), *others = [(n, m) for n, m in zip(self._grid.shape, stepper.grid.shape, strict=True) if m > 1]
        for name, power in self._sums.items():
            shape = fields[name].shape
            for axis, sides in enumerate(others, 1):
                power = _padded(power, axis, *sides, shape[axis])
            rows = ranks.rows(m)
            moved = np.empty((len(rows), *shape[1:]), power.dtype)
            along_first_axis(ranks, partial(_padded, axis=0, n=n, m=m, count=m), power, n, moved, m)
            fields[name].set_rows(moved, rows.start)
