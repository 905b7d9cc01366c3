"""A survey of the frequencies in the present solution: what a time step has to resolve.

A wave that turns through many radians per step stops feeling N, and no comparison of two steps shows that.
It is harmless only if it is empty, or slaved: if it just follows the slow force that N puts on it.
So the survey takes the free part of each mode, which is its amplitude minus the slaved part,
and sorts that into bands of frequency. It costs about one evaluation of N, and changes no field.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from zakfast.engine import (
    Field,
    Kernel,
    Kernels,
    Program,
    Scalar,
    Table,
    Total,
    Transform,
    abs2,
    dot,
    exceeds,
    kernel,
    to_modes,
    to_points,
)
from zakfast.model.system import System
from zakfast.model.term import NOW, Stage
from zakfast.model.terms.ways import Force
from zakfast.schemes.base import Programs

SURVEY = "survey"  # the name of the program
SCALARS = ("lowest_edge2", "gradient_weight", "memory_time", "least_growth", "fast_growth")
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
def density_moments(rho: Field, rho1: Total, rho2: Total) -> None:
    for j in range(rho.size):
        rho1 += rho[j]
        rho2 += rho[j] * rho[j]


@kernel
def add_turning(E_t: Field, omega: Table, E: Field) -> None:
    for j in range(E.size):
        E_t[j] = E_t[j] - 1j * (omega[j] * E[j])


@kernel
def add_decay(f_t: Field, gamma: Table, f: Field) -> None:
    for j in range(f.size):
        f_t[j] = f_t[j] - gamma[j] * f[j]


@kernel
def growing(
    E: Field, gamma: Table, omega: Table, least_growth: Scalar, fast_growth: Scalar,
    growing_size: Total, growing_moment: Total, growing_power: Total, fast_growing_power: Total,
) -> None:  # fmt: skip
    for j in range(E.size):
        power = exceeds(-gamma[j], 0.0) * abs2(E[j])
        growing_size += power
        growing_moment += power * omega[j] * omega[j]
        growing_power += exceeds(-gamma[j], least_growth) * power
        fast_growing_power += exceeds(-gamma[j], fast_growth) * power


@kernel
def free_part_of_E(
    Free: Field, E_t: Field, E: Field, omega: Table, k2: Table, gradient_weight: Scalar, size: Total
) -> None:
    """E + N/L is E_t/L, which means nothing on slow modes: there it is all of E. `Free` holds power + iω²."""
    for j in range(E.size):
        omega2 = omega[j] * omega[j]
        norm = exceeds(k2[j], 0.0) * (1 + gradient_weight * k2[j])
        whole, change = abs2(E[j]), abs2(E_t[j])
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
def acceleration(v_t: Field, u: Field, rho: Field, omega2: Table, pressure: Table) -> None:
    for j in range(u.size):
        v_t[j] = -(omega2[j] * u[j] + pressure[j] * rho[j])


@kernel
def forced_acceleration(v_t: Field, u: Field, fv: Field, omega2: Table) -> None:
    for j in range(u.size):
        v_t[j] = fv[j] - omega2[j] * u[j]


@kernel
def free_displacement(free: Field, v_t: Field, u: Field, omega2: Table, size: Total) -> None:
    """Slaved sound has ω²u = −pρ, and so no acceleration."""
    for j in range(u.size):
        is_wave = exceeds(omega2[j], 0.0)
        free[j] = abs2(is_wave * v_t[j] / (omega2[j] + TINY)) + 1j * omega2[j]
        size += is_wave * abs2(u[j])


@kernel
def free_velocity(free: Field, slip: Field, v: Field, omega2: Table, size: Total) -> None:
    """`slip` is u_t + pρ_t/ω², which is zero for slaved sound."""
    for j in range(v.size):
        norm = exceeds(omega2[j], 0.0) / (omega2[j] + TINY)
        free[j] = norm * abs2(slip[j]) + 1j * omega2[j]
        size += norm * abs2(v[j])


@kernel
def slip_of_sound(slip: Field, v: Field, omega2: Table, pressure: Table) -> None:
    """`slip` holds ρ_t before."""
    for j in range(v.size):
        slip[j] = v[j] + exceeds(omega2[j], 0.0) * pressure[j] / (omega2[j] + TINY) * slip[j]


@kernel
def add(out: Field, f: Field) -> None:
    for j in range(out.size):
        out[j] = out[j] + f[j]


@kernel
def density_change(rho_t: Field, E: Field, E_t: Field) -> None:
    for j in range(E.size):
        rho_t[j] = 2 * dot(E[j], E_t[j])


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


TOTALS = (  # of SURVEY
    *(f"{name}_of_{kind}" for name in ("size", *sort_into_bands.named(Total)) for kind in ("E", "sound")),
    "rate2", "rate2_u", "rate2_v", "force2", "force2_sound", "rho1", "rho2", "growing_size", "growing_moment",
    "growing_power", "fast_growing_power", "forcing_rate2", "forcing_force2", "forcing_rate2_sound",
    NOW.gained, NOW.lost,
)  # fmt: skip


def _sorted(free: str, kind: str) -> Kernel:
    totals = [f"{name}_of_{kind}" for name in sort_into_bands.named(Total)]
    return sort_into_bands.on(free, "lowest_edge2", *totals)


def _rates(system: System) -> Kernels:
    """On the points, once N is formed."""
    pairs = zip(system.field.on_points("N", "0"), system.field.on_points("E"), strict=True)
    kernels = [local_rate.on(force=N, f=E) for N, E in pairs]
    kernels += [each for term in system.terms_of(Force) for each in term.rates(STAGE)]
    if system.is_sound_absorbed:
        kernels += [local_rate.on(f"rate2_{name}", "force2_sound", f"f{name}0", name) for name in "uv"]
    return [*kernels, density_moments.on(rho="rho0")]


def _free_E(system: System) -> Kernels:
    """These turn the parts of N into those of E_t."""
    kernels = []
    field = system.field
    for part, E, E_t in zip(field.parts, field.on_modes("E"), field.on_modes("N", "0"), strict=True):
        omega, gamma = f"omega_{part.symbol}", f"gamma_{part.symbol}"
        kernels.append(add_turning.on(E_t, omega, E))
        if system.rates[part.symbol]:
            kernels += [add_decay.on(E_t, gamma, E), growing.on(E=E, gamma=gamma, omega=omega)]
        if not part.is_mean_only:
            kernels.append(free_part_of_E.on(Free="Free_hat", E_t=E_t, E=E, omega=omega, size="size_of_E"))
            if system.rates[part.symbol] and system.model.is_random:
                kernels.append(discount_damped.on(Free="Free_hat", gamma=gamma))
            kernels.append(_sorted("Free_hat", "E"))
    return kernels


def _free_displacement(system: System) -> Kernels:
    kernels = [acceleration.on("v_t_hat", "u_hat", "rho0_hat", "omega2", "pressure")]
    if system.is_sound_forced:
        kernels = [forced_acceleration.on("v_t_hat", "u_hat", "fv0_hat", "omega2")]
    if system.rates["u"]:
        kernels.append(add_decay.on("v_t_hat", "twice_gamma_u", "v_hat"))
    free = free_displacement.on("free_hat", "v_t_hat", "u_hat", "omega2", "size_of_sound")
    return [*kernels, free, _sorted("free_hat", "sound")]


def _free_velocity(slip: str) -> Kernels:
    return [free_velocity.on("free_hat", slip, "v_hat", "omega2", "size_of_sound"), _sorted("free_hat", "sound")]


def _slip(system: System) -> list[Kernel | Transform]:
    """From the parts of E_t to `slip_hat`, which is the u_t of free sound."""
    field = system.field
    Es, E_ts = field.on_points("E"), field.on_points("N", "0")
    work: list[Kernel | Transform] = [
        *field.join("N", "0"),
        # With dealiasing, E would take several times the memory of its modes if it waited on the points.
        *([*field.join("E"), to_points(*E_ts, *Es)] if system.cutoff else [to_points(*E_ts)]),
        density_change.on("slip", Es[0], E_ts[0]),
    ]
    for E, E_t in zip(Es[1:], E_ts[1:], strict=True):
        work += [density_change.on("share", E, E_t), add.on("slip", "share")]
    work += [to_modes("slip"), slip_of_sound.on(slip="slip_hat", v="v_hat")]
    if system.is_sound_absorbed:
        work.append(add.on("slip_hat", "fu0_hat"))
    return work


def program(system: System, work: Programs, is_precise: bool) -> Program:
    """The program SURVEY.

    Parameters
    ----------
    system, work
        The equations, and the scheme's programs for them.
    is_precise
        Whether to subtract the slaved part of u_t too. That is small, and takes two more transforms and their arrays.
    """
    common = [*system.sources(STAGE, _rates(system)), *_free_E(system), *_free_displacement(system)]
    if is_precise:
        return Program(work.inspect_modes([*common, *_slip(system), *_free_velocity("slip_hat")]), totals=TOTALS)
    return Program(work.inspect_modes([*_free_velocity("v_hat"), *common]), totals=TOTALS)


@dataclass(frozen=True)
class Band:
    lowest: float  # its least frequency
    typical: float
    power: float  # of the free parts in it


@dataclass(frozen=True)
class FreeWaves:
    """Of E or of sound, without the mean."""

    bands: tuple[Band, ...]  # by rising frequency
    size: float  # the power of the whole wave, or that of its free parts if that is more


@dataclass(frozen=True)
class Survey:
    E: FreeWaves
    sound: FreeWaves
    mean_density: float
    potential: float  # the rate at which N turns or absorbs a wave: as the waves of E feel it, or over the whole box
    coupling: float  # the fastest rate at which the present E can feed a ripple
    drive: float  # the frequency of a drive, or that of a uniform E if it is higher
    growing: float  # the frequency of those waves of E that have a linear growth rate
    growing_power: float  # of those whose rate exceeds the Scalar `least_growth`
    fast_growing_power: float  # likewise, for `fast_growth`

    @property
    def rate(self) -> float:
        """The fastest rate at which N changes a wave. An exactly uniform solution has no ripple to feed."""
        return max(self.potential, self.coupling if self.E.size or self.sound.size else 0.0)


def _quotient(a: float, b: float) -> float:
    return a / b if b > 0 else 0.0


def _free_waves(found: Mapping[str, float], kind: str, tau: float) -> FreeWaves:
    edges = [edge / tau for edge in EDGES]
    above = [found[f"above{n}_of_{kind}"] for n in range(len(EDGES))]
    whole = found[f"whole_of_{kind}"]
    slow = max(whole - above[0], 0.0)
    bands = [Band(0.0, edges[0] * math.sqrt(min(_quotient(found[f"slow_moment_of_{kind}"], slow), 1)), slow)]
    for edge, here, beyond in zip(edges, above, above[1:], strict=False):
        bands.append(Band(edge, math.sqrt(2) * edge, max(here - beyond, 0.0)))
    fastest = edges[0] * math.sqrt(_quotient(found[f"fast_moment_of_{kind}"], above[-1]))
    bands.append(Band(edges[-1], max(fastest, edges[-1]), above[-1]))
    return FreeWaves(tuple(bands), max(found[f"size_of_{kind}"], whole))


def read(found: Mapping[str, float], system: System, t: float, tau: float) -> Survey:
    """The Survey at the time `t`, from the Totals of a program SURVEY whose bands were laid out for the step `tau`."""
    points = system.grid.size
    over_box = max(found.get(name, 0.0) for name in ("rate2", "rate2_u", "rate2_v")) / points
    density = _quotient(found["rho2"], found["rho1"])  # as the waves of E feel it
    unforced = max(over_box, _quotient(found["force2"], found["rho1"]))
    forced_E = max(found.get("forcing_rate2", 0.0) / points, _quotient(found.get("forcing_force2", 0.0), found["rho1"]))
    forced_sound = found.get("forcing_rate2_sound", 0.0) / points
    drive = system.drive_frequency + (system.envelope.frequency(t, tau) if system.envelope else 0.0)
    return Survey(
        E=_free_waves(found, "E", tau),
        sound=_free_waves(found, "sound", tau),
        mean_density=found["rho1"] / points,
        potential=math.sqrt(unforced) + math.sqrt(max(forced_E, forced_sound)),
        coupling=max(system.waves.coupling_rate(density), math.sqrt(forced_sound)),
        drive=max(abs(drive), abs(system.waves.frequency_of_mean)),
        growing=math.sqrt(_quotient(found.get("growing_moment", 0.0), found.get("growing_size", 0.0))),
        growing_power=found.get("growing_power", 0.0),
        fast_growing_power=found.get("fast_growing_power", 0.0),
    )
