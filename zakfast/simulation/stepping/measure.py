"""A row of diagnostics, summed by the engine on its own arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.diagnostics import sums
from zakfast.engine import Field, Modes, Program, Table, Total, abs2, kernel
from zakfast.model.system import System
from zakfast.model.term import Node
from zakfast.schemes.base import Programs

NOW = Node("now", time=0.0, weight=0.0, decay_weight=np.zeros_like)
MEASURE, SHAPE = "measure", "shape"  # the names of the programs


@kernel
def loss_of_sound(
    v_hat: Field, weight: Table, k2_or_infinity: Table, gain_u: Table, loss_u: Table, sound_loss: Total
) -> None:
    for j in range(v_hat.size):
        sound_loss += (loss_u[j] - gain_u[j]) * weight[j] * abs2(v_hat[j]) / k2_or_infinity[j]


@kernel
def gradients(E_hat: Field, kx: Table, ky: Table, kz: Table, along_x: Total, along_y: Total, along_z: Total) -> None:
    for j in range(E_hat.size):
        power = abs2(E_hat[j])
        along_x += kx[j] * kx[j] * power
        along_y += ky[j] * ky[j] * power
        along_z += kz[j] * kz[j] * power


def programs(system: System, work: Programs) -> dict[str, Program]:
    """MEASURE makes the sums of a row, and SHAPE those of `is_focused`."""
    on_points = [*sums.energy_on_points(system.terms), sums.extremes]
    on_modes = [sums.gradient, sums.spectrum_of_E, sums.sound, sums.spectrum_of_u, sums.momentum_of_sound]
    for term in system.terms:
        on_modes += term.power_on_modes(NOW)
    on_modes += system.rates["E"].power("E_hat")
    if system.rates["u"]:
        on_modes.append(loss_of_sound)
    return {
        MEASURE: Program(work.inspect(on_modes, on_points)),
        SHAPE: Program(work.inspect([gradients], [sums.density, sums.extremes])),
    }


def tables(system: System, cutoff: float, modes: Modes) -> dict[str, NDArray[Any]]:
    """For the `programs`. `cutoff` is the largest wavenumber in use, as a share of the grid's."""
    rates = system.rates["u" if modes.is_real else "E"].power_tables(modes.distinct)
    outer = ~modes.below(sums.NEAR_CUTOFF * cutoff)
    return sums.energy_tables(modes) | {"outer": outer} | {name: modes.spread(rate) for name, rate in rates.items()}


def row_of(found: sums.Sums, so_far: sums.Sums, system: System) -> dict[str, float]:
    """The row but for its time and step, from the Totals of MEASURE and those of all steps `so_far`."""
    grid, epsilon = system.grid, system.model.epsilon
    row = {"mass": sums.mass(found, grid), "energy": sums.energy(found, grid, epsilon)}
    for axis in "xyz"[: grid.ndim]:
        momentum = found[f"momentum_E_{axis}"] + epsilon**2 * found[f"momentum_u_{axis}"]
        row[f"momentum_{axis}"] = grid.volume * momentum
    row["max_abs_E"] = math.sqrt(abs(found["largest_rho"]))
    row["min_u"] = -found["deepest_u"]
    mean_rho = found["sum_rho"] / grid.size
    scale_of_u = found["size_u"] + mean_rho * mean_rho  # without ρ, a u of mere rounding errors would look unresolved
    row["tail"] = max(found["tail_E"] / (mean_rho or 1), found["tail_u"] / (scale_of_u or 1))
    if not system.model.is_conservative:
        row["power_in"] = grid.volume * found.get("power_in", 0.0)
        row["power_out"] = grid.volume * found.get("power_out", 0.0)
        row["mass_in"] = grid.volume * so_far.get("mass_in", 0.0)
        row["mass_out"] = grid.volume * so_far.get("mass_out", 0.0)
        row["power_sound"] = grid.volume * epsilon**2 * found.get("sound_loss", 0.0)
    return row


def is_focused(found: sums.Sums, system: System) -> bool:
    """Whether E is a peak that its own well holds together along two axes or more, as in a collapse.

    A beam or a force also moves E to large k, and a 1D solution cannot collapse. `found` are the Totals of SHAPE.
    """
    mean, peak = found["sum_rho"] / system.grid.size, found["largest_rho"]
    _, second, steepest = sorted(found[f"along_{axis}"] for axis in "xyz")
    depth = peak * (1 + max(system.model.cubic, 0))
    return second > 0.05 * steepest and peak > 16 * mean and depth * mean > 0.25 * steepest
