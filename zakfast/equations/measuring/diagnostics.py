"""The row of diagnostics that any System has, summed by the engine on its own arrays."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from zakfast.engine import Field, Kernels, Modes, Peak, Program, Table, Total, abs2, keep_largest, kernel
from zakfast.engine.language.modes import below, count_below
from zakfast.equations.kernels import density_of
from zakfast.equations.measuring.knowledge import Inspect, Sums
from zakfast.space.arrays import Array

if TYPE_CHECKING:
    from zakfast.equations.system import System

NEAR_CUTOFF = 0.8  # modes beyond this share of the cut-off, on any axis, are the tail of a spectrum


def in_tail(numbers: Sequence[Array], sides: Sequence[int], cutoff: float) -> Array:
    """Which modes lie near the cut-off. A short axis may have none there, and then its highest one counts.

    `numbers` are those of the modes along each axis, and `sides` are the points along it.
    """
    outer = np.zeros((), bool)
    for j, n in zip(numbers, sides, strict=True):
        highest = n // 2 if cutoff == 1 else count_below(n, cutoff) // 2
        outer = outer | ~below(j, n, NEAR_CUTOFF * cutoff) | (abs(j) >= max(highest, 1))
    return outer


@kernel
def spectrum(f_hat: Field, weight: Table, outer: Table, size: Total, tail: Total) -> None:
    for j in range(f_hat.size):
        power = weight[j] * abs2(f_hat[j])
        size += power
        tail += outer[j] * power


@kernel
def peak(density: Field, largest: Peak) -> None:
    for j in range(density.size):
        keep_largest(largest, density[j])


class Diagnostics:
    """The mass of the `system`, the largest size of each shown field, and the largest tail of their spectra.

    Among the Totals, `size_NAME` is the mean of |f|² for the field NAME, and `tail_NAME` its part near the cut-off.
    A subclass for a particular system keeps those.
    """

    def __init__(self, system: "System") -> None:
        self.system = system

    def _spectra(self) -> Kernels:
        return [
            spectrum.on(f_hat=part, size=f"size_{each.name}", tail=f"tail_{each.name}")
            for each in self.system.fields
            for part in each.on_modes()
        ]

    def program(self, inspect: Inspect) -> Program:
        """The program that makes the Totals of a row."""
        on_points = []
        for each in self.system.shown_fields:
            density = f"density_{each.name}"
            on_points += [*density_of(density, each.on_points()), peak.on(density, f"largest_{each.name}")]
        return Program(inspect(self._spectra(), on_points))

    def scalars(self) -> dict[str, complex]:
        """The Scalars of that program that never change."""
        return {}

    def tables(self, modes: Modes) -> dict[str, Array]:
        """The tables of that program."""
        return {"weight": modes.weight, "outer": in_tail(modes.numbers, modes.sides, self.system.cutoff or 1.0)}

    def mean_density(self, found: Sums) -> float:
        """The mean of |f|² for the first field, from the Totals `found` of that program."""
        return found[f"size_{self.system.fields[0].name}"]

    def row(self, found: Sums, balances: Sums) -> dict[str, float]:
        """The row but for its time and step, from the Totals `found`, and the `balances` of all steps so far."""
        names = [each.name for each in self.system.shown_fields]
        row = {"mass": self.system.grid.volume * self.mean_density(found)}
        row |= {f"max_abs_{name}": math.sqrt(abs(found[f"largest_{name}"])) for name in names}
        return row | {"tail": max(found[f"tail_{name}"] / (found[f"size_{name}"] or 1) for name in names)}
