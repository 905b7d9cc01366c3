"""The sums over points and over modes that all diagnostics are made of, and the formulas that combine them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine import Field, Kernels, Modes, Peak, Table, Total, abs2, cross, exceeds, keep_largest, kernel
from zakfast.engine.language.modes import below, count_below
from zakfast.model.system import System, density_of
from zakfast.model.terms.ways import Potential
from zakfast.space.grid import Grid

Sums = Mapping[str, float]  # by the names of the Totals below
NEAR_CUTOFF = 0.8  # modes beyond this share of the cut-off, on any axis, are the tail of a spectrum
MEAN_OF_UT = (
    "ut has a mean that is not zero, so the mean of u grows linearly and the energy is not conserved. "
    "The energy leaves out the zero mode of ut."
)
UNCOUPLED_UT = (
    "ut is not zero on modes where the coupling is zero, so u acts on E without a reaction "
    "and the energy is not conserved. The energy leaves out those modes of ut."
)


@kernel
def total_density(rho: Field, sum_rho: Total) -> None:
    for j in range(rho.size):
        sum_rho += rho[j]


@kernel
def transverse_density(E_hat: Field, is_mean: Table, mean_rho_T: Total) -> None:
    for j in range(E_hat.size):
        mean_rho_T += (1 - is_mean[j]) * abs2(E_hat[j])


@kernel
def energy_density(e: Field, rho: Field, u: Field) -> None:
    for j in range(e.size):
        e[j] = u[j] * rho[j]


@kernel
def local_energy(e: Field, sum_e: Total) -> None:
    for j in range(e.size):
        sum_e += e[j]


@kernel
def extremes(rho: Field, u: Field, largest_rho: Peak, deepest_u: Peak) -> None:
    for j in range(rho.size):
        keep_largest(largest_rho, rho[j])
        keep_largest(deepest_u, -u[j])


@kernel
def weighted_power(total: Total, weight: Table, f_hat: Field) -> None:
    for j in range(f_hat.size):
        total += weight[j] * abs2(f_hat[j])


@kernel
def sound(
    u_hat: Field, v_hat: Field, weight: Table, stiffness: Table, inertia: Table,
    compression: Total, flow: Total, uncoupled_v: Total, size_v: Total,
) -> None:  # fmt: skip
    """In the Zakharov system, `compression` is the mean of u², and `flow` that of |V|², where v = −∇·V."""
    for j in range(v_hat.size):
        power = weight[j] * abs2(v_hat[j])
        compression += weight[j] * stiffness[j] * abs2(u_hat[j])
        flow += inertia[j] * power
        uncoupled_v += (1 - exceeds(inertia[j], 0.0) - exceeds(-inertia[j], 0.0)) * power
        size_v += power


@kernel
def spectrum_of_E(
    E_hat: Field, outer: Table, px: Table, py: Table, pz: Table,
    tail_E: Total, momentum_E_x: Total, momentum_E_y: Total, momentum_E_z: Total,
) -> None:  # fmt: skip
    for j in range(E_hat.size):
        power = abs2(E_hat[j])
        tail_E += outer[j] * power
        momentum_E_x += px[j] * power
        momentum_E_y += py[j] * power
        momentum_E_z += pz[j] * power


@kernel
def spectrum_of_u(u_hat: Field, weight: Table, outer: Table, size_u: Total, tail_u: Total) -> None:
    for j in range(u_hat.size):
        power = weight[j] * abs2(u_hat[j])
        size_u += power
        tail_u += outer[j] * power


@kernel
def momentum_of_sound(
    u_hat: Field, v_hat: Field, weight: Table, inertia: Table, px: Table, py: Table, pz: Table,
    momentum_u_x: Total, momentum_u_y: Total, momentum_u_z: Total,
) -> None:  # fmt: skip
    """The mean of uV."""
    for j in range(u_hat.size):
        flux = weight[j] * inertia[j] * cross(v_hat[j], u_hat[j])
        momentum_u_x += px[j] * flux
        momentum_u_y += py[j] * flux
        momentum_u_z += pz[j] * flux


def in_tail(numbers: Sequence[NDArray[Any]], sides: Sequence[int], cutoff: float) -> NDArray[Any]:
    """Which modes lie near the cut-off. A short axis may have none there, and then its highest one counts.

    `numbers` are those of the modes along each axis, and `sides` are the points along it.
    """
    outer = np.zeros((), bool)
    for j, n in zip(numbers, sides, strict=True):
        highest = n // 2 if cutoff == 1 else count_below(n, cutoff) // 2
        outer = outer | ~below(j, n, NEAR_CUTOFF * cutoff) | (abs(j) >= max(highest, 1))
    return outer


def density(components: Sequence[str]) -> Kernels:
    """The kernels on the points that write `rho`, and that `mass` needs."""
    return [*density_of("rho", components), total_density]


def energy_on_points(system: System) -> Kernels:
    """The kernels on the points that `energy` needs. On the modes it needs `dispersion` and `sound`."""
    shares = [each for term in system.terms_of(Potential) for each in term.energy()]
    return [*density(system.field.on_points("E")), energy_density, *shares, local_energy]


def waves(system: System) -> dict[str, str]:
    """The parts of E that hold more than the mean, and the symbol of each."""
    parts = zip(system.field.on_modes("E"), system.field.parts, strict=True)
    return {name: part.symbol for name, part in parts if not part.is_mean_only}


def gradients(system: System) -> Kernels:
    """For the mean of |∇E|², as `gradient_E`."""
    return [weighted_power.on("gradient_E", "k2", name) for name in waves(system)]


def dispersion(system: System) -> Kernels:
    """For the share of free waves of E in the mean energy, as `dispersion`."""
    parts = zip(system.field.on_modes("E"), system.field.parts, strict=True)
    return [weighted_power.on("dispersion", f"frequency_{part.symbol}", name) for name, part in parts]


def transverse_densities(system: System) -> Kernels:
    return [transverse_density.on(E_hat=name) for name, symbol in waves(system).items() if symbol == "T"]


def energy_tables(modes: Modes, system: System) -> dict[str, NDArray[Any]]:
    """For real fields or complex ones, as `modes` are."""
    k = modes.distinct
    if modes.is_real:
        stiffness, inertia = system.waves.energy_of_sound(k)
        return {"weight": modes.weight, "stiffness": modes.spread(stiffness), "inertia": modes.spread(inertia)}
    frequencies = {f"frequency_{symbol}": modes.spread(system.waves.frequency(symbol, k)) for symbol in system.symbols}
    return {"k2": modes.k2, "is_mean": modes.k2 == 0} | frequencies


def mass(sums: Sums, grid: Grid) -> float:
    return sums["sum_rho"] * grid.cell_volume


def energy(sums: Sums, system: System) -> float:
    grid, epsilon = system.grid, system.model.epsilon
    of_sound = 0.5 * (sums["compression"] + epsilon**2 * sums["flow"])
    return grid.volume * (sums["sum_e"] / grid.size + sums["dispersion"] + of_sound)


def why_energy_drifts(sums: Sums, system: System) -> str | None:
    """The warning for data whose energy is not conserved. The threshold lets pass the rounding of single precision."""
    if sums["uncoupled_v"] > 1e-12 * sums["size_v"] and sums["uncoupled_v"] > 1e-24:
        return MEAN_OF_UT if system.model.coupling is None and system.model.dispersion_u is None else UNCOUPLED_UT
    return None
