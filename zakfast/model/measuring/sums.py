"""The sums over points and over modes that the Zakharov system's diagnostics are made of."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from zakfast.engine import Field, Kernel, Kernels, Modes, Peak, Table, Total, abs2, cross, exceeds, keep_largest, kernel
from zakfast.equations.in_time.stages import NOW, Stage
from zakfast.equations.kernels import density_of, weighted_power
from zakfast.equations.lowering import PointKernels
from zakfast.equations.measuring.knowledge import Sums
from zakfast.space.grid import Grid

if TYPE_CHECKING:
    from zakfast.model.system import ZakharovSystem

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
def local_energy(e: Field, sum_e: Total) -> None:
    for j in range(e.size):
        sum_e += e[j]


@kernel
def extremes(rho: Field, u: Field, largest_rho: Peak, deepest_u: Peak) -> None:
    for j in range(rho.size):
        keep_largest(largest_rho, rho[j])
        keep_largest(deepest_u, -u[j])


@kernel
def sound(
    u_hat: Field, v_hat: Field, weight: Table, stiffness: Table, inertia: Table,
    compression: Total, flow: Total, uncoupled_v: Total, size_ut: Total,
) -> None:  # fmt: skip
    """In the Zakharov system, `compression` is the mean of u², and `flow` that of |V|², where v = −∇·V."""
    for j in range(v_hat.size):
        power = weight[j] * abs2(v_hat[j])
        compression += weight[j] * stiffness[j] * abs2(u_hat[j])
        flow += inertia[j] * power
        uncoupled_v += (1 - exceeds(inertia[j], 0.0) - exceeds(-inertia[j], 0.0)) * power
        size_ut += power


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


@kernel
def squared_derivatives(
    E_hat: Field, kx: Table, ky: Table, kz: Table, along_x: Total, along_y: Total, along_z: Total
) -> None:
    for j in range(E_hat.size):
        power = abs2(E_hat[j])
        along_x += kx[j] * kx[j] * power
        along_y += ky[j] * ky[j] * power
        along_z += kz[j] * kz[j] * power


def density(components: Sequence[str]) -> Kernels:
    """The kernels on the points that write `rho`, and that `mass` needs."""
    return [*density_of("rho", components), total_density]


def energy_on_points(system: "ZakharovSystem") -> Kernels:
    """The kernels on the points that `mass` and `energy` need. On the modes `energy` needs `dispersion` and `sound`."""
    points = PointKernels()
    points.kernels.append(points.kernel("energy", {"e": points.tree(system.energy)}))
    kernels = Stage(values="", results="", node=NOW).filled(points.kernels)
    return [*(each for each in kernels if isinstance(each, Kernel)), total_density, local_energy]


def gradients_along_axes(system: "ZakharovSystem") -> Kernels:
    """The kernels for the means of |∂E|² along each axis, as `along_x` and so on."""
    return [squared_derivatives.on(E_hat=name) for name in system.E.waves]


def gradients(system: "ZakharovSystem") -> Kernels:
    """For the mean of |∇E|², as `gradient_E`."""
    return [weighted_power.on("gradient_E", "k2", name) for name in system.E.waves]


def dispersion(system: "ZakharovSystem") -> Kernels:
    """For the share of free waves of E in the mean energy, as `dispersion`."""
    parts = zip(system.E.on_modes(), system.E.parts, strict=True)
    return [weighted_power.on("dispersion", f"frequency_{part.block}", name) for name, part in parts]


def transverse_densities(system: "ZakharovSystem") -> Kernels:
    return [transverse_density.on(E_hat=name) for name, symbol in system.E.waves.items() if symbol == "T"]


def energy_tables(modes: Modes, system: "ZakharovSystem") -> dict[str, NDArray[Any]]:
    """For real fields or complex ones, as `modes` are."""
    k = modes.distinct
    if modes.is_real:
        stiffness, inertia = system.waves.energy_of_sound(k)
        return {"weight": modes.weight, "stiffness": modes.spread(stiffness), "inertia": modes.spread(inertia)}
    frequencies = {f"frequency_{symbol}": modes.spread(system.waves.frequency(symbol, k)) for symbol in system.symbols}
    return {"k2": modes.k2, "is_mean": modes.k2 == 0} | frequencies


def mass(sums: Sums, grid: Grid) -> float:
    return sums["sum_rho"] * grid.cell_volume


def energy(sums: Sums, system: "ZakharovSystem") -> float:
    grid, epsilon = system.grid, system.model.epsilon
    of_sound = 0.5 * (sums["compression"] + epsilon**2 * sums["flow"])
    return grid.volume * (sums["sum_e"] / grid.size + sums["dispersion"] + of_sound)


def why_energy_drifts(sums: Sums, system: "ZakharovSystem") -> str | None:
    """The warning for data whose energy is not conserved. The threshold lets pass the rounding of single precision."""
    if sums["uncoupled_v"] > 1e-12 * sums["size_ut"] and sums["uncoupled_v"] > 1e-24:
        return MEAN_OF_UT if system.model.coupling is None and system.model.dispersion_u is None else UNCOUPLED_UT
    return None
