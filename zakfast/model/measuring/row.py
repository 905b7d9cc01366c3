"""The row of diagnostics of the Zakharov system, summed by the engine on its own arrays."""

import math
from typing import TYPE_CHECKING

from zakfast.engine import Field, Kernels, Modes, Program, Scalar, Table, Total, abs2, exceeds, kernel
from zakfast.equations.in_time.stages import NOW
from zakfast.equations.kernels import power, weighted_power
from zakfast.equations.measuring.diagnostics import Diagnostics, spectrum
from zakfast.equations.measuring.knowledge import Inspect, Sums
from zakfast.model.measuring import sums
from zakfast.space.arrays import Array

if TYPE_CHECKING:
    from zakfast.model.system import ZakharovSystem

TOTALS = (
    "size_E", "sum_rho", "sum_e", "largest_rho", "deepest_u", "gradient_E", "dispersion", "mean_rho_T", "compression",
    "flow", "uncoupled_v", "size_ut", "size_u", "tail_E", "tail_u", "noise_tail_E", "noise_tail_u", "power_in",
    "power_out", "sound_loss", *(f"momentum_{field}_{axis}" for field in "Eu" for axis in "xyz"),
    "tail_ut", "upper_E", "upper_u", "ripple_E", "dispersion_of_langmuir",
)  # fmt: skip


@kernel
def loss_of_sound(v_hat: Field, weight: Table, inertia: Table, gain: Table, loss: Table, sound_loss: Total) -> None:
    for j in range(v_hat.size):
        sound_loss += (loss[j] - gain[j]) * weight[j] * inertia[j] * abs2(v_hat[j])


@kernel
def upper_half(
    f_hat: Field, kx: Table, ky: Table, kz: Table, half_x: Scalar, half_y: Scalar, half_z: Scalar, upper: Total
) -> None:
    """The power of the modes beyond half of the cut-off on any axis. The Scalars are the squares of those k."""
    for j in range(f_hat.size):
        is_lower = exceeds(half_x, kx[j] * kx[j]) * exceeds(half_y, ky[j] * ky[j]) * exceeds(half_z, kz[j] * kz[j])
        upper += (1 - is_lower) * abs2(f_hat[j])


class ZakharovDiagnostics(Diagnostics):
    """Mass, energy, momentum, extremes and balances, with the further sums that the checks need."""

    system: "ZakharovSystem"

    def _for_checks(self) -> Kernels:
        """The kernels on the modes for the sums that are in no row. `upper_u` counts most pairs k and −k once."""
        kernels = [upper_half.on(f_hat="u_hat", upper="upper_u"), weighted_power.on("tail_ut", "outer", "v_hat")]
        kernels += [power.on("size_E", name) for name in self.system.E.on_modes()]
        for name in self.system.E.waves:
            kernels.append(upper_half.on(f_hat=name, upper="upper_E"))
            kernels.append(sums.transverse_density.on(name, "is_mean", "ripple_E"))
        if self.system.E.components:
            kernels.append(weighted_power.on("dispersion_of_langmuir", "frequency_E", "E_hat"))
        return kernels

    def program(self, inspect: Inspect) -> Program:
        system = self.system
        on_modes = [*system.power(), *sums.gradients(system)]
        on_modes += [sums.spectrum_of_E.on(E_hat=name) for name in system.E.waves]
        on_modes += [*sums.dispersion(system), sums.sound, spectrum.on(f_hat="u_hat", size="size_u", tail="tail_u")]
        on_modes.append(sums.momentum_of_sound)
        on_modes += [*sums.transverse_densities(system), *self._for_checks()]
        on_modes += [each for noise in system.noises for each in noise.measure()]
        if system.rates["u"]:
            gain, loss = system.rates["u"].table_names(NOW)
            on_modes.append(loss_of_sound.on(gain=gain, loss=loss))
        return Program(inspect(on_modes, [*sums.energy_on_points(system), sums.extremes]), totals=TOTALS)

    def scalars(self) -> dict[str, complex]:
        """A mode at exactly half of the cut-off is not beyond it."""
        halves = [(self.system.cutoff or 1.0) * math.pi / dx / 2 for dx in self.system.grid.dx] + [1.0, 1.0]
        return {f"half_{axis}": 1.00001 * k * k for axis, k in zip("xyz", halves, strict=False)}

    def tables(self, modes: Modes) -> dict[str, Array]:
        tables = super().tables(modes) | sums.energy_tables(modes, self.system)
        tables |= self.system.rate_tables(modes, 1.0, [NOW])
        for noise in self.system.noises:
            tables |= noise.measure_tables(modes) if noise.block.field.is_real == modes.is_real else {}
        return tables

    def row(self, found: Sums, balances: Sums) -> dict[str, float]:
        system = self.system
        grid, epsilon = system.grid, system.model.epsilon
        row = {"mass": sums.mass(found, grid), "energy": sums.energy(found, system)}
        for axis in "xyz"[: grid.ndim]:
            momentum = found[f"momentum_E_{axis}"] + epsilon**2 * found[f"momentum_u_{axis}"]
            row[f"momentum_{axis}"] = grid.volume * momentum
        row["max_abs_E"] = math.sqrt(abs(found["largest_rho"]))
        row["min_u"] = -found["deepest_u"]
        mean_rho = found["sum_rho"] / grid.size
        # Without ρ, a u of mere rounding errors would look unresolved.
        scale_of_u = found["size_u"] + mean_rho * mean_rho
        row["tail"] = max(found["tail_E"] / (mean_rho or 1), found["tail_u"] / (scale_of_u or 1))
        if system.is_random:
            of_E, of_u = found.get("noise_tail_E", 0.0), found.get("noise_tail_u", 0.0)
            row["tail_noise"] = min(max(of_E / (mean_rho or 1), of_u / (scale_of_u or 1)), 1.0)
        if system.E.components:
            row["transverse_share"] = found.get("mean_rho_T", 0.0) / (mean_rho or 1)
        if system.has_balance:
            row["power_in"] = grid.volume * found.get("power_in", 0.0)
            row["power_out"] = grid.volume * found.get("power_out", 0.0)
            row["mass_in"] = grid.volume * balances.get("mass_in", 0.0)
            row["mass_out"] = grid.volume * balances.get("mass_out", 0.0)
            row["power_sound"] = grid.volume * epsilon**2 * found.get("sound_loss", 0.0)
        row["gradient_E"] = math.sqrt(grid.volume * abs(found["gradient_E"]))
        return row
