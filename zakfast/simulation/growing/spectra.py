"""Carry the sums of |Ê|² and |û|² that a run records to a finer grid, whose new modes have gathered nothing."""

from functools import partial

import numpy as np

from zakfast.simulation.stepping.sampler import SUMS
from zakfast.simulation.stepping.stepper import Stepper
from zakfast.simulation.stepping.stored import stored_fields
from zakfast.space.arrays import Array
from zakfast.space.fourier import along_first_axis
from zakfast.space.grid import Grid


def copy_of_sums(stepper: Stepper) -> dict[str, Array]:
    """This rank's rows of each."""
    fields = stored_fields(stepper)
    return {name: np.concatenate([values for _, values in fields[name].blocks()]) for name in SUMS.values()}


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


def set_sums(stepper: Stepper, sums: dict[str, Array], old: Grid) -> None:
    """From the result of `copy_of_sums` on the grid `old`. All ranks must call it."""
    fields, ranks = stored_fields(stepper), old.ranks
    (n, m), *others = [(n, m) for n, m in zip(old.shape, stepper.grid.shape, strict=True) if m > 1]
    for name, power in sums.items():
        shape = fields[name].shape
        for axis, sides in enumerate(others, 1):
            power = _padded(power, axis, *sides, shape[axis])
        rows = ranks.rows(m)
        moved = np.empty((len(rows), *shape[1:]), power.dtype)
        along_first_axis(ranks, partial(_padded, axis=0, n=n, m=m, count=m), power, n, moved, m)
        fields[name].set_rows(moved, rows.start)
