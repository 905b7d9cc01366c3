"""The tail of the spectrum along each axis: the share of the solution's power near that axis's cut-off.

Power is measured as the errors of automatic steps are: in the energy space, for each group, without the mean.

A standing wave or a repeated pattern has power only on multiples of one mode, which may skip the tail. One of them
always lies in the upper half of the modes. So that half counts as the tail where the spectrum has such a gap.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine import Field, Modes, Program, Table, Total, abs2, exceeds, kernel
from zakfast.engine.language.modes import below
from zakfast.equations.measuring.diagnostics import NEAR_CUTOFF
from zakfast.simulation.stepping.planning import Extras, RunPlan
from zakfast.simulation.stepping.stepper import Stepper
from zakfast.space.arrays import Array

TAILS = "tails"  # the name of the program
LARGEST_TAIL = 1e-6  # whatever the tolerance, since a run warns beyond this
TAIL_PER_TOL = 5.0  # the largest amplitude of the tail, in units of the tolerance
ROUNDING = 30.0  # in units of the precision's epsilon: a weaker tail is rounding errors
EDGES = (NEAR_CUTOFF, 0.5)  # of the tail and of the upper half, as shares of the cut-off
GAP = 3  # a tail below this power of the upper half's share shows a gap; for a Gaussian spectrum it is 2.56


def allowed_tail(tol: float) -> float:
    """Of all axes together. All of a tail may be error: the alias of a harmonic that lies beyond the cut-off."""
    return min((TAIL_PER_TOL * tol) ** 2, LARGEST_TAIL)


@kernel
def power_in_tails(
    f_hat: Field, norm: Table, band_x: Table, band_y: Table, band_z: Table,
    whole: Total, tail_x: Total, tail_y: Total, tail_z: Total, half_x: Total, half_y: Total, half_z: Total,
) -> None:  # fmt: skip
    """A band is the number of EDGES that a mode lies beyond."""
    for j in range(f_hat.size):
        power = norm[j] * abs2(f_hat[j])
        whole += power
        for band, tail, half in ((band_x, tail_x, half_x), (band_y, tail_y, half_y), (band_z, tail_z, half_z)):
            tail += exceeds(band[j], 1.5) * power
            half += exceeds(band[j], 0.5) * power


def with_tails(extras: Extras, run_plan: RunPlan) -> Extras:
    """The `extras` of automatic steps, whose norms it uses, and the program TAILS."""
    cutoff = run_plan.options.cutoff

    def recipe(modes: Modes) -> dict[str, NDArray[Any]]:
        tables = {f"band_{axis}": np.zeros(modes.k2.shape) for axis in "xyz"}
        for axis, numbers, n in zip("xyz", modes.numbers, modes.sides, strict=False):
            tables[f"band_{axis}"] += sum(~below(numbers, n, edge * cutoff) for edge in EDGES)
        return extras.recipe(modes) | tables

    kernels = []
    for each in run_plan.system.unknowns:
        totals = {total: f"{total}_of_{each.name}" for total in power_in_tails.named(Total)}
        kernels.append(power_in_tails.on(f_hat=each.field(), norm=f"norm_{each.name}", **totals))
    return replace(extras, programs=extras.programs | {TAILS: Program(kernels)}, recipe=recipe)


def _shares(bands: Array, whole: float, rounding: float) -> Array:
    """`bands` has the power in each axis's tail, and then that in each upper half."""
    tails, halves = np.reshape(bands, (len(EDGES), -1)) / (whole or 1)
    has_gap = tails < np.minimum(halves, 1) ** GAP
    return np.asarray(np.maximum(np.where(has_gap, halves, tails) - rounding / (whole or 1), 0))


def of_stepper(stepper: Stepper, mass: float) -> Array:
    """The largest tail of any group along each axis. `mass` is the mean density. All ranks must call it."""
    stepper.run(TAILS)
    totals, grid, tails = stepper.totals, stepper.grid, []
    names = ["whole", *(f"{band}_{axis}" for band in ("tail", "half") for axis in "xyz"[: grid.ndim])]
    rounding = (ROUNDING * float(np.finfo(stepper.real_dtype).eps)) ** 2
    for block in stepper.system.groups.values():
        of_fields = [np.array([totals[f"{name}_of_{each.symbol}"] for name in names]) for each in block.fields]
        powers = np.sum(of_fields, axis=0)
        if block.follows_density:  # as strict as the diagnostics
            size = min(powers[0], of_fields[0][0] + mass * mass) if mass else powers[0]
            tails.append(_shares(powers[1:], size, rounding * (powers[0] + mass * mass)))
        else:
            tails.append(_shares(powers[1:], powers[0], rounding * mass * (1 + (math.pi / min(grid.dx)) ** 2)))
    return np.asarray(np.max(tails, axis=0))
