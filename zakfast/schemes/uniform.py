"""A splitting that is accurate for any speed of sound.

Within a step, ρ is taken as linear in time. Sound then follows exactly, and so does the phase ∫u dt that it gives E,
however fast u oscillates. With u_tt = −ω²u − pρ, c_n = Re φ_n(iωτ) and the change d = ρ⁺ − ρ:

    θ1 = τ (c2 u + τ c3 v − τ²p c4 ρ)
    E* = exp(−iτA) exp(−iθ1) E,    ρ⁺ = |E*|²
    θ2 = τ (c1 u + τ c2 v − τ²p (c3 ρ + c4 d)) − θ1,    E⁺ = exp(−iθ2) E*
    u⁺ = c0 u + τ c1 v − τ²p (c2 ρ + c3 d),    v⁺ = c0 v − τω² c1 u − τp (c1 ρ + c2 d)

One rotation serves for θ2 and for the next θ1. So the state holds E* on the points, as Y, and the potential
`late` = 2θ2/τ that is yet to act on it for half a step. The potentials of terms act for half a step with each θ.
"""

import math

from zakfast.engine import Field, Kernel, Kernels, Scalar, Table, Wavenumbers, Work, cis, kernel, to_modes, to_points
from zakfast.equations.in_time.stages import NOW, Stage
from zakfast.equations.kernels import multiply
from zakfast.equations.lowering import PointKernels
from zakfast.equations.phi import phi
from zakfast.model.system import ZakharovSystem
from zakfast.schemes.base import FROM_POINTS, Array, Programs, Scheme, Weaknesses
from zakfast.schemes.kernels import density, watch


@kernel
def mean_potential(
    mean_hat: Field, late_hat: Field, u_hat: Field, v_hat: Field, rho_hat: Field,
    early_u: Table, early_v: Table, early_rho: Table,
) -> None:  # fmt: skip
    """(θ2 + θ1)/τ, with the θ2 of the last step."""
    for j in range(u_hat.size):
        mean_hat[j] = 0.5 * late_hat[j] + early_u[j] * u_hat[j] + early_v[j] * v_hat[j] + early_rho[j] * rho_hat[j]


@kernel
def advance_sound(
    late_hat: Field, u_hat: Field, v_hat: Field, rho_hat: Field, new_hat: Field, tau: Scalar,
    c0: Table, c1: Table, early_u: Table, early_v: Table, early_rho: Table, omega2: Table, pressure: Table,
) -> None:  # fmt: skip
    """`new_hat` is ρ⁺. The tables of θ1 are c2, τ c3 and −τ²p c4."""
    for j in range(u_hat.size):
        u, v, rho, d = u_hat[j], v_hat[j], rho_hat[j], new_hat[j] - rho_hat[j]
        c2, tau_c3, p = early_u[j], early_v[j], tau * pressure[j]
        late_hat[j] = 2 * ((c1[j] - c2) * u + (tau * c2 - tau_c3) * v - p * tau_c3 * rho + early_rho[j] * (d - rho))
        u_hat[j] = c0[j] * u + tau * c1[j] * v - p * (tau * c2 * rho + tau_c3 * d)
        v_hat[j] = c0[j] * v - c1[j] * (tau * omega2[j] * u + p * rho) - p * c2 * d
        rho_hat[j] = new_hat[j]


@kernel
def turn_whole(Z: Field, Y: Field, w: Field, tau: Scalar) -> None:
    for j in range(Z.size):
        Z[j] = Y[j] * cis(-tau * w[j])


@kernel
def turn_half(Z: Field, Y: Field, w: Field, tau: Scalar) -> None:
    for j in range(Z.size):
        Z[j] = Y[j] * cis(-0.5 * tau * w[j])


@kernel
def turn_half_back(Y: Field, E: Field, w: Field, tau: Scalar) -> None:
    for j in range(Y.size):
        Y[j] = E[j] * cis(0.5 * tau * w[j])


@kernel
def clear(late: Field, rho: Field) -> None:
    for j in range(late.size):
        late[j] = 0 * rho[j]


def tables(system: ZakharovSystem, k: Wavenumbers, tau: float) -> dict[str, Array]:
    waves = system.waves
    if not k.is_real:
        return {"P": phi(-1j * tau * waves.A(k), 1)[0]}
    c0, c1, c2, c3, c4 = phi(1j * tau * waves.frequency("u", k), 5).real
    return {"c0": c0, "c1": c1, "early_u": c2, "early_v": tau * c3, "early_rho": -(tau**2) * waves.pressure(k) * c4}


def _turned(system: ZakharovSystem, turn: Kernel, source: str, potential: str) -> Kernels:
    """The kernel `turn` on the field `source`, with its `w` the sum of `potential` and those of the terms."""
    if not system.terms:
        return [turn.on(w=potential)]
    points = PointKernels({"u": potential, "E": source})
    points.kernels.append(points.kernel("potential", {"w_of_terms": points.tree(system.potential)}))
    kernels = Stage(values="", results="_of_terms", node=NOW).filled(points.kernels)
    return [*(each for each in kernels if isinstance(each, Kernel)), turn.on(w="w_of_terms")]


def programs(system: ZakharovSystem) -> Programs:
    closing: Work = [to_points("late"), *_turned(system, turn_half.on(Z="E"), "Y", "late"), to_modes("E")]
    return Programs(
        state=("Y", "late_hat", "u_hat", "v_hat", "rho_hat"),
        start=[
            *FROM_POINTS,
            to_points("E"), density, clear, *_turned(system, turn_half_back, "E", "late"),
            to_modes("rho", "late"),
        ],
        step=[
            mean_potential,
            to_points("mean"), *_turned(system, turn_whole, "Y", "mean"),
            to_modes("Z"), multiply.on("Y_hat", "P", "Z_hat"), watch.on(E_hat="Y_hat"),
            to_points("Y"), density.on("new", "Y"),
            to_modes("new"), advance_sound,
        ],
        look=[*closing, to_points("E", "u", "v")],
        inspect=lambda on_modes, on_points: [*closing, *on_modes, to_points("E", "u"), *on_points],
        inspect_modes=lambda on_modes: [*closing, *on_modes],
    )  # fmt: skip


SCHEME = Scheme(
    "uniform",
    2,
    programs,
    tables,
    cost=3,
    phase_scale=4.0,
    has_potentials=True,
    has_exact_sound=True,
    weaknesses=Weaknesses(is_splitting=True, stable_below=math.pi, tolerated_growth=5.0),
)
