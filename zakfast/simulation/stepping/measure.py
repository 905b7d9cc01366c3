"""A row of diagnostics, summed by the engine on its own arrays."""

import math
from typing import Any

from numpy.typing import NDArray

from zakfast.diagnostics import sums
from zakfast.engine import Field, Kernels, Modes, Program, Scalar, Table, Total, abs2, exceeds, kernel
from zakfast.model.system import System
from zakfast.model.term import NOW
from zakfast.model.terms.ways import RandomKicks
from zakfast.schemes.base import Programs

MEASURE, SHAPE = "measure", "shape"  # the names of the programs
TOTALS = (  # of MEASURE
    "sum_rho", "sum_e", "largest_rho", "deepest_u", "gradient_E", "dispersion", "mean_rho_T", "compression", "flow",
    "uncoupled_v", "size_v", "size_u", "tail_E", "tail_u", "noise_tail_E", "noise_tail_u", "power_in", "power_out",
    "sound_loss", *(f"momentum_{field}_{axis}" for field in "Eu" for axis in "xyz"),
    "tail_ut", "upper_E", "upper_u", "ripple_E", "dispersion_of_langmuir",
)  # fmt: skip


@kernel
def loss_of_sound(v_hat: Field, weight: Table, inertia: Table, gain: Table, loss: Table, sound_loss: Total) -> None:
    for j in range(v_hat.size):
        sound_loss += (loss[j] - gain[j]) * weight[j] * inertia[j] * abs2(v_hat[j])


@kernel
def gradients(E_hat: Field, kx: Table, ky: Table, kz: Table, along_x: Total, along_y: Total, along_z: Total) -> None:
    for j in range(E_hat.size):
        power = abs2(E_hat[j])
        along_x += kx[j] * kx[j] * power
        along_y += ky[j] * ky[j] * power
        along_z += kz[j] * kz[j] * power


@kernel
def upper_half(
    f_hat: Field, kx: Table, ky: Table, kz: Table, half_x: Scalar, half_y: Scalar, half_z: Scalar, upper: Total
) -> None:
    """The power of the modes beyond half of the cut-off on any axis. The Scalars are the squares of those k."""
    for j in range(f_hat.size):
        is_lower = exceeds(half_x, kx[j] * kx[j]) * exceeds(half_y, ky[j] * ky[j]) * exceeds(half_z, kz[j] * kz[j])
        upper += (1 - is_lower) * abs2(f_hat[j])


def _for_checks(system: System) -> Kernels:
    """The kernels on the modes for the sums that are in no row. `upper_u` counts most pairs k and −k once."""
    kernels = [upper_half.on(f_hat="u_hat", upper="upper_u"), sums.weighted_power.on("tail_ut", "outer", "v_hat")]
    for name in sums.waves(system):
        kernels += [upper_half.on(f_hat=name, upper="upper_E"), sums.transverse_density.on(name, "is_mean", "ripple_E")]
    if system.field.is_vector:
        kernels.append(sums.weighted_power.on("dispersion_of_langmuir", "frequency_E", "E_hat"))
    return kernels


def scalars(system: System) -> dict[str, complex]:
    """The Scalars of MEASURE that never change. A mode at exactly half of the cut-off is not beyond it."""
    halves = [(system.cutoff or 1.0) * math.pi / dx / 2 for dx in system.grid.dx] + [1.0, 1.0]
    return {f"half_{axis}": 1.00001 * k * k for axis, k in zip("xyz", halves, strict=False)}


def programs(system: System, work: Programs) -> dict[str, Program]:
    """MEASURE makes the sums of a row, and those that the checks need. SHAPE makes those of `is_focused`."""
    waves = sums.waves(system)
    on_points = [*sums.energy_on_points(system), sums.extremes]
    on_modes = [*system.power(), *sums.gradients(system), *(sums.spectrum_of_E.on(E_hat=name) for name in waves)]
    on_modes += [*sums.dispersion(system), sums.sound, sums.spectrum_of_u, sums.momentum_of_sound]
    on_modes += [*sums.transverse_densities(system), *_for_checks(system)]
    for term in system.terms_of(RandomKicks):
        on_modes += term.measure()
    if system.rates["u"]:
        gain, loss = system.rates["u"].table_names(NOW)
        on_modes.append(loss_of_sound.on(gain=gain, loss=loss))
    peak = [*sums.density(system.field.on_points("E")), sums.extremes]
    return {
        MEASURE: Program(work.inspect(on_modes, on_points), totals=TOTALS),
        SHAPE: Program(work.inspect([gradients.on(E_hat=name) for name in waves], peak)),
    }


def tables(system: System, cutoff: float, modes: Modes) -> dict[str, NDArray[Any]]:
    """For the `programs`. `cutoff` is the largest wavenumber in use, as a share of the grid's."""
    tables = sums.energy_tables(modes, system)
    tables["outer"] = sums.in_tail(modes.numbers, modes.sides, cutoff)
    tables |= system.rate_tables(modes, 1.0, [NOW], ["u"] if modes.is_real else system.symbols)
    for term in system.terms_of(RandomKicks):
        tables |= term.measure_tables(modes)
    return tables


def row_of(found: sums.Sums, so_far: sums.Sums, system: System) -> dict[str, float]:
    """The row but for its time and step, from the Totals of MEASURE and those of all steps `so_far`."""
    grid, epsilon = system.grid, system.model.epsilon
    row = {"mass": sums.mass(found, grid), "energy": sums.energy(found, system)}
    for axis in "xyz"[: grid.ndim]:
        momentum = found[f"momentum_E_{axis}"] + epsilon**2 * found[f"momentum_u_{axis}"]
        row[f"momentum_{axis}"] = grid.volume * momentum
    row["max_abs_E"] = math.sqrt(abs(found["largest_rho"]))
    row["min_u"] = -found["deepest_u"]
    mean_rho = found["sum_rho"] / grid.size
    scale_of_u = found["size_u"] + mean_rho * mean_rho  # without ρ, a u of mere rounding errors would look unresolved
    row["tail"] = max(found["tail_E"] / (mean_rho or 1), found["tail_u"] / (scale_of_u or 1))
    if system.model.is_random:
        of_E, of_u = found.get("noise_tail_E", 0.0), found.get("noise_tail_u", 0.0)
        row["tail_noise"] = min(max(of_E / (mean_rho or 1), of_u / (scale_of_u or 1)), 1.0)
    if system.field.is_vector:
        row["transverse_share"] = found.get("mean_rho_T", 0.0) / (mean_rho or 1)
    if not system.model.is_conservative:
        row["power_in"] = grid.volume * found.get("power_in", 0.0)
        row["power_out"] = grid.volume * found.get("power_out", 0.0)
        row["mass_in"] = grid.volume * so_far.get("mass_in", 0.0)
        row["mass_out"] = grid.volume * so_far.get("mass_out", 0.0)
        row["power_sound"] = grid.volume * epsilon**2 * found.get("sound_loss", 0.0)
    row["gradient_E"] = math.sqrt(grid.volume * abs(found["gradient_E"]))
    return row


def is_focused(found: sums.Sums, system: System) -> bool:
    """Whether E is a peak that its own well holds together along two axes or more, as in a collapse.

    A beam or a force also moves E to large k, and a 1D solution cannot collapse. `found` are the Totals of SHAPE.
    """
    mean, peak = found["sum_rho"] / system.grid.size, found["largest_rho"]
    _, second, steepest = sorted(found[f"along_{axis}"] for axis in "xyz")
    depth = peak * (1 + max(system.model.cubic, 0))
    is_bound = depth * mean > 0.25 * steepest or not system.waves.is_zakharov  # other waves strike other balances
    return second > 0.05 * steepest and peak > 16 * mean and is_bound
