"""A survey of the frequencies in the present solution: what a time step has to resolve.

A wave that turns through many radians per step stops feeling N, and no comparison of two steps shows that.
It is harmless only if it is empty, or slaved: if it just follows the slow force that N puts on it.
So the survey takes the free part of each mode, which is its amplitude minus the slaved part,
and sorts that into bands of frequency. It costs about one evaluation of N, and changes no field.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from zakfast.engine import (
    UNNAMED,
    Field,
    Kernel,
    Kernels,
    Program,
    Scalar,
    Table,
    Total,
    Transform,
    Wavenumbers,
    Work,
    abs2,
    dot,
    exceeds,
    kernel,
)
from zakfast.equations.fields import SystemField
from zakfast.equations.forcing import RATE_TOTALS
from zakfast.equations.graph import vanishes_with
from zakfast.equations.in_time.stages import ANY_STAGE, NOW, Stage
from zakfast.equations.kernels import add, density_of, multiply, multiply_negated
from zakfast.equations.linear import FirstOrder, LinearBlock, Oscillator
from zakfast.equations.lowering import LoweredSources

if TYPE_CHECKING:
    from zakfast.equations.system import System

SURVEY = "survey"  # the name of the program
RATE_SCALARS = ("least_growth", "fast_growth")
SCALARS = ("lowest_edge2", "gradient_weight", "memory_time", *RATE_SCALARS)
EDGES = tuple(2.0**n for n in range(-3, 5))  # between the bands, in radians per step
TINY = 1e-36  # guards divisions, in single precision too
STAGE = Stage(values="", results="0", node=NOW, opens_step=True)


@kernel
def local_rate(rate2: Total, force2: Total, force: Field, f: Field) -> None:
    """N acts on a wave at the rate |force/f|, even where the wave is still far too weak to matter."""
    for j in range(f.size):
        rate2 += abs2(force[j]) / (abs2(f[j]) + TINY)
        force2 += abs2(force[j])


@kernel
def density_moments(density: Field, moment1: Total, moment2: Total) -> None:
    for j in range(density.size):
        moment1 += density[j]
        moment2 += density[j] * density[j]


@kernel
def add_turning(Y_t: Field, omega: Table, Y: Field) -> None:
    for j in range(Y.size):
        Y_t[j] = Y_t[j] - 1j * (omega[j] * Y[j])


@kernel
def add_decay(f_t: Field, gamma: Table, f: Field) -> None:
    for j in range(f.size):
        f_t[j] = f_t[j] - gamma[j] * f[j]


@kernel
def growing(
    Y: Field, gamma: Table, omega: Table, least_growth: Scalar, fast_growth: Scalar,
    growing_size: Total, growing_moment: Total, growing_power: Total, fast_growing_power: Total,
) -> None:  # fmt: skip
    for j in range(Y.size):
        power = exceeds(-gamma[j], 0.0) * abs2(Y[j])
        growing_size += power
        growing_moment += power * omega[j] * omega[j]
        growing_power += exceeds(-gamma[j], least_growth) * power
        fast_growing_power += exceeds(-gamma[j], fast_growth) * power


@kernel
def free_part(Free: Field, Y_t: Field, Y: Field, omega: Table, k2: Table, gradient_weight: Scalar, size: Total) -> None:
    """Y + N/L is Y_t/L, which means nothing on slow modes: there it is all of Y. `Free` holds power + iω²."""
    for j in range(Y.size):
        omega2 = omega[j] * omega[j]
        norm = exceeds(k2[j], 0.0) * (1 + gradient_weight * k2[j])
        whole, change = abs2(Y[j]), abs2(Y_t[j])
        is_slaved = exceeds(omega2 * whole, change)
        Free[j] = norm * (is_slaved * change / (omega2 + TINY) + (1 - is_slaved) * whole) + 1j * omega2
        size += norm * whole


@kernel
def discount_damped(Free: Field, gamma: Table, memory_time: Scalar) -> None:
    """A wave that is damped faster than in `memory_time` gathers errors only for the time 1/γ."""
    for j in range(Free.size):
        lifetimes = exceeds(gamma[j], 0.0) * gamma[j] * memory_time
        Free[j] = dot(Free[j], 1.0 + 0j) / (1 + lifetimes * lifetimes) + 1j * dot(Free[j], 1j)


@kernel
def acceleration(v_t: Field, u: Field, fv: Field, omega2: Table) -> None:
    for j in range(u.size):
        v_t[j] = fv[j] - omega2[j] * u[j]


@kernel
def free_displacement(free: Field, v_t: Field, u: Field, omega2: Table, size: Total) -> None:
    """A wave that follows its force has ω²u = N, and so no acceleration."""
    for j in range(u.size):
        is_wave = exceeds(omega2[j], 0.0)
        free[j] = abs2(is_wave * v_t[j] / (omega2[j] + TINY)) + 1j * omega2[j]
        size += is_wave * abs2(u[j])


@kernel
def free_velocity(free: Field, slip: Field, v: Field, omega2: Table, size: Total) -> None:
    """`slip` is the velocity, less that of a wave which follows its force if that is known."""
    for j in range(v.size):
        norm = exceeds(omega2[j], 0.0) / (omega2[j] + TINY)
        free[j] = norm * abs2(slip[j]) + 1j * omega2[j]
        size += norm * abs2(v[j])


@kernel
def clear(out: Field, f: Field) -> None:
    for j in range(out.size):
        out[j] = 0 * f[j]


@kernel
def sort_into_bands(
    Free: Field, lowest_edge2: Scalar, slow_moment: Total, fast_moment: Total, whole: Total,
    above0: Total, above1: Total, above2: Total, above3: Total,
    above4: Total, above5: Total, above6: Total, above7: Total,
) -> None:  # fmt: skip
    """The power above each of EDGES. Its moments in ω² locate the two bands that are open at one end."""
    for j in range(Free.size):
        power, square = dot(Free[j], 1.0 + 0j), dot(Free[j], 1j) / lowest_edge2
        whole += power
        above0 += power * exceeds(square, 1.0)
        above1 += power * exceeds(square, 4.0)
        above2 += power * exceeds(square, 16.0)
        above3 += power * exceeds(square, 64.0)
        above4 += power * exceeds(square, 256.0)
        above5 += power * exceeds(square, 1024.0)
        above6 += power * exceeds(square, 4096.0)
        above7 += power * exceeds(square, 16384.0)
        slow_moment += power * (1 - exceeds(square, 1.0)) * square
        fast_moment += power * exceeds(square, 16384.0) * square


def _sorted(free: str, group: str) -> Kernel:
    totals = [f"{name}_of_{group}" for name in sort_into_bands.named(Total)]
    return sort_into_bands.on(free, "lowest_edge2", *totals)


def _is_only_scaled(system: "System", own: SystemField) -> bool:
    """Whether N vanishes wherever the field `own` does. For a field that others feed, N/f is no rate."""
    sources = [each for each in system.sources if each.field == own and not each.is_external]
    return all(vanishes_with(value, own) for source in sources for value in source.values)


def _rates(system: "System") -> Kernels:
    """The kernels for the rates at which N acts. They run on the points, once N is formed there."""
    kernels = []
    for own in (each for each in system.lowered.on_points if _is_only_scaled(system, each)):
        pairs = zip(own.like(own.source).on_points(ANY_STAGE.results), own.on_points(), strict=True)
        kernels += [local_rate.on(f"rate2_{own.name}", f"force2_{own.name}", N, f) for N, f in pairs]
    kernels += [each for forcing in system.forcings for each in forcing.rates()]
    return [*kernels, *density_of("density", system.fields[0].on_points()), density_moments]


def _force(system: "System", block: LinearBlock, own: SystemField, part: int = 0) -> tuple[Kernels, str]:
    """The array with one `part` of N in the equation of the field `own`, and the kernels that make it, if any."""
    name = own.like(own.source).on_modes(STAGE.results)[part]
    for source, feed in system.lowered.feeds[block.name].items():
        if feed.field == own and feed.multiplier:
            product = multiply if feed.sign > 0 else multiply_negated
            return [product.on(name, feed.multiplier.name, f"{source}{STAGE.results}_hat")], name
        if feed.field == own:
            return [], name
    return [clear.on(name, own.on_modes()[part])], name


def _free_first_order(system: "System", own: SystemField) -> Kernels:
    """The kernels for the free waves of a field of first order. They turn its parts of N into its rates of change."""
    kernels, blocks = list[Kernel](), {block.name: block for block in system.blocks}
    free = "free_hat" if own.is_real else "Free_hat"
    for n, (part, Y) in enumerate(zip(own.parts, own.on_modes(), strict=True)):
        block, omega, gamma = blocks[part.block], f"omega_{part.block}", f"gamma_{part.block}"
        making, Y_t = _force(system, block, own, n)
        kernels += [*making, add_turning.on(Y_t, omega, Y)]
        if block.rates:
            kernels += [add_decay.on(Y_t, gamma, Y), growing.on(Y=Y, gamma=gamma, omega=omega)]
        if not part.is_mean_only:
            kernels.append(free_part.on(Free=free, Y_t=Y_t, Y=Y, omega=omega, size=f"size_of_{own.name}"))
            if block.rates and system.is_random:
                kernels.append(discount_damped.on(Free=free, gamma=gamma))
            kernels.append(_sorted(free, own.name))
    return kernels


def _free_displacement(system: "System", block: Oscillator) -> Kernels:
    (u,), (v,) = (each.on_modes() for each in block.fields)
    making, force = _force(system, block, block.velocity)
    kernels = [*making, acceleration.on("v_t_hat", u, force, block.table)]
    if block.rates:
        kernels.append(add_decay.on("v_t_hat", f"twice_gamma_{block.name}", v))
    free = free_displacement.on("free_hat", "v_t_hat", u, block.table, f"size_of_{block.name}")
    return [*kernels, free, _sorted("free_hat", block.name)]


def _free_velocity(block: Oscillator, slip: str | None = None) -> Kernels:
    (v,) = block.velocity.on_modes()
    free = free_velocity.on("free_hat", slip or v, v, block.table, f"size_of_{block.name}")
    return [free, _sorted("free_hat", block.name)]


def _totals(system: "System") -> list[str]:
    """All Totals that SURVEY may have. `read` takes a missing one for zero, so a misspelt one must be refused."""
    return [
        *(f"{name}_of_{group}" for name in ("size", *sort_into_bands.named(Total)) for group in system.groups),
        *(f"{name}_{each.name}" for name in local_rate.named(Total) for each in system.fields),
        *density_moments.named(Total), *growing.named(Total), *RATE_TOTALS, NOW.gained, NOW.lost,
    ]  # fmt: skip


def program(system: "System", inspect_modes: Callable[[Work], Work], is_precise: bool) -> Program:
    """The program SURVEY.

    Parameters
    ----------
    system, inspect_modes
        The equations, and the scheme's function that runs some work on the modes of their fields.
    is_precise
        Whether to subtract the slaved part of a velocity too. That is small, and takes more transforms and arrays.
    """
    observed = LoweredSources(system.fields, system.blocks, system.sources, system.lowered.on_points)
    before, after = list[Kernel](), list[Kernel | Transform]()
    work = system.evaluation(STAGE, observed.work(_rates(system)))
    for block in system.groups.values():
        if isinstance(block, FirstOrder):
            work += _free_first_order(system, block.field)
            continue
        work += _free_displacement(system, block)
        if any(feed.field == block.field for feed in system.lowered.feeds[block.name].values()):
            making, rate = _force(system, block, block.field)
            work += [*making, add.on(rate, *block.velocity.on_modes()), *_free_velocity(block, rate)]
        elif is_precise and block.slip:
            after += [*block.slip(), *_free_velocity(block, "slip_hat")]
        else:
            before += _free_velocity(block)
    return Program(inspect_modes([*before, *work, *after]), totals=_totals(system))


@dataclass(frozen=True)
class Band:
    """The free waves in one range of frequencies."""

    lowest: float  # its least frequency
    typical: float
    power: float  # of the free parts in it


@dataclass(frozen=True)
class FreeWaves:
    """The free waves of one of the system's `groups`, without the mean."""

    block: LinearBlock
    bands: tuple[Band, ...]  # by rising frequency
    size: float  # the power of the whole wave, or that of its free parts if that is more


@dataclass(frozen=True)
class Survey:
    """The frequencies and rates of a solution."""

    waves: tuple[FreeWaves, ...]  # the first are those of the first field
    mean_density: float  # the mean of |f|² for the first field
    potential: float  # the rate at which N turns or absorbs a wave: as the first field feels it, or over the whole box
    coupling: float  # the fastest rate at which the present fields can feed a ripple
    drive: float  # the frequency of a drive, or that of the first field's mean if that is higher
    growing: float  # the frequency of those waves that have a linear growth rate
    growing_power: float  # of those whose rate exceeds the Scalar `least_growth`
    fast_growing_power: float  # likewise, for `fast_growth`

    @property
    def rate(self) -> float:
        """The fastest rate at which N changes a wave. An exactly uniform solution has no ripple to feed."""
        return max(self.potential, self.coupling if any(each.size for each in self.waves) else 0.0)


def _quotient(a: float, b: float) -> float:
    return a / b if b > 0 else 0.0


def _free_waves(found: Mapping[str, float], block: LinearBlock, tau: float) -> FreeWaves:
    group = block.name
    edges = [edge / tau for edge in EDGES]
    above = [found[f"above{n}_of_{group}"] for n in range(len(EDGES))]
    whole = found[f"whole_of_{group}"]
    slow = max(whole - above[0], 0.0)
    bands = [Band(0.0, edges[0] * math.sqrt(min(_quotient(found[f"slow_moment_of_{group}"], slow), 1)), slow)]
    for edge, here, beyond in zip(edges, above, above[1:], strict=False):
        bands.append(Band(edge, math.sqrt(2) * edge, max(here - beyond, 0.0)))
    fastest = edges[0] * math.sqrt(_quotient(found[f"fast_moment_of_{group}"], above[-1]))
    bands.append(Band(edges[-1], max(fastest, edges[-1]), above[-1]))
    return FreeWaves(block, tuple(bands), max(found[f"size_of_{group}"], whole))


def _frequency_of_mean(system: "System") -> float:
    block, zero = system.groups[system.fields[0].name], np.zeros(1)
    mean = Wavenumbers(zero, block.field.is_real, UNNAMED, (zero,) * system.grid.ndim)
    return float(block.frequency_at(mean)[0])


def read(found: Mapping[str, float], system: "System", t: float, tau: float) -> Survey:
    """The Survey at the time `t`, from the Totals of a program SURVEY whose bands were laid out for the step `tau`."""
    points, mass = system.grid.size, found["moment1"]
    over_box = max(found.get(f"rate2_{each.name}", 0.0) for each in system.fields) / points
    unforced = max(over_box, _quotient(found.get(f"force2_{system.fields[0].name}", 0.0), mass))
    forced = max(found.get("forcing_rate2", 0.0) / points, _quotient(found.get("forcing_force2", 0.0), mass))
    accelerated = found.get("forcing_acceleration", 0.0) / points
    potential = math.sqrt(unforced) + math.sqrt(max(forced, accelerated))
    density = _quotient(found["moment2"], mass)  # as the waves of the first field feel it
    drive = system.drive_frequency + (system.envelope.frequency(t, tau) if system.envelope else 0.0)
    return Survey(
        waves=tuple(_free_waves(found, block, tau) for block in system.groups.values()),
        mean_density=mass / points,
        potential=potential,
        coupling=max(system.coupling_rate(density, potential), math.sqrt(accelerated)),
        drive=max(abs(drive), _frequency_of_mean(system)),
        growing=math.sqrt(_quotient(found.get("growing_moment", 0.0), found.get("growing_size", 0.0))),
        growing_power=found.get("growing_power", 0.0),
        fast_growing_power=found.get("fast_growing_power", 0.0),
    )
