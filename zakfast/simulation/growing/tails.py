"""The tail of the spectrum along each axis: the share of the solution's power near that axis's cut-off.

Power is measured as the errors of automatic steps are: in the energy space, for E and for sound, without the mean.

A standing wave or a repeated pattern has power only on multiples of one mode, which may skip the tail. One of them
always lies in the upper half of the modes. So that half counts as the tail where the spectrum has such a gap.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.diagnostics.sums import NEAR_CUTOFF
from zakfast.engine import Field, Modes, Program, Table, Total, abs2, exceeds, kernel
from zakfast.engine.language.modes import below
from zakfast.simulation.stepping.planning import Blueprint, Extras
from zakfast.simulation.stepping.stepper import Stepper
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid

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


def with_tails(extras: Extras, blueprint: Blueprint) -> Extras:
    """The `extras` of automatic steps, whose norms it uses, and the program TAILS."""
    cutoff = blueprint.options.cutoff

    def recipe(modes: Modes) -> dict[str, NDArray[Any]]:
        tables = {f"band_{axis}": np.zeros(modes.k2.shape) for axis in "xyz"}
        for axis, numbers, n in zip("xyz", modes.numbers, modes.sides, strict=False):
            tables[f"band_{axis}"] += sum(~below(numbers, n, edge * cutoff) for edge in EDGES)
        return extras.recipe(modes) | tables

    kernels = []
    for each in blueprint.system.unknowns:
        totals = {total: f"{total}_of_{each.name}" for total in power_in_tails.named(Total)}
        kernels.append(power_in_tails.on(f_hat=each.field(), norm=f"norm_{each.name}", **totals))
    return replace(extras, programs=extras.programs | {TAILS: Program(kernels)}, recipe=recipe)


def _shares(bands: Array, whole: float, rounding: float) -> Array:
    """`bands` has the power in each axis's tail, and then that in each upper half."""
    tails, halves = np.reshape(bands, (len(EDGES), -1)) / (whole or 1)
    has_gap = tails < np.minimum(halves, 1) ** GAP
    return np.asarray(np.maximum(np.where(has_gap, halves, tails) - rounding / (whole or 1), 0))


def _of_solution(found: Mapping[str, Array], mass: float, grid: Grid, dtype: Any) -> Array:
    """`found` has the whole power and then that of the bands, for E, u and v. `mass` is the mean of |E|²."""
    E, sound = found["E"], found["u"] + found["v"]
    rounding = (ROUNDING * float(np.finfo(dtype).eps)) ** 2
    of_E = _shares(E[1:], E[0], rounding * mass * (1 + (math.pi / min(grid.dx)) ** 2))
    size_of_sound = min(sound[0], found["u"][0] + mass * mass) if mass else sound[0]  # as strict as the diagnostics
    return np.asarray(np.maximum(of_E, _shares(sound[1:], size_of_sound, rounding * (sound[0] + mass * mass))))


def of_stepper(stepper: Stepper, mass: float) -> Array:
    """The tails of the solution in `stepper`, whose mean |E|² is `mass`. All ranks must call it."""
    stepper.run(TAILS)
    totals, axes = stepper.totals, "xyz"[: stepper.grid.ndim]
    names = ["whole", *(f"{band}_{axis}" for band in ("tail", "half") for axis in axes)]
    found = {field: np.array([totals[f"{name}_of_{field}"] for name in names]) for field in "Euv"}
    return _of_solution(found, mass, stepper.grid, stepper.real_dtype)
