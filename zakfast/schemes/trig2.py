"""The second-order scheme of Herr and Schratz, with N = uF + vI.

    F⁺ = P F + iτ D1 N + τ D2 (2vF + iu(ΔF − N) + I Δ(u + ρ))
    I⁺ = I − τ D1 F + τ D2 (uF + vS)        S⁺ = S + τ F⁺
    u⁺ = C u + W (v + ½τ Δρ)                E⁺ = (1−Δ)⁻¹ (iF⁺ − (u⁺−1) I⁺)
    v⁺ = C (v + ½τ Δρ) − k² W u + ½τ Δρ⁺

The cycle is cut after F⁺, I⁺ and u⁺, where the least must be kept: the next step opens with
E⁺, S⁺ and the last term of v⁺. So the state holds p = v − ½τΔρ, and S one step behind.
"""

from zakfast.engine import Field, Scalar, Table, Work, kernel, to_modes, to_points
from zakfast.equations.kernels import copy
from zakfast.schemes.base import FROM_POINTS, Programs, Scheme, Weaknesses
from zakfast.schemes.kernels import density, watch
from zakfast.schemes.trigonometric import elliptic_solve, elliptic_source, laplacian, tables, time_derivative


@kernel
def kick(v_hat: Field, p_hat: Field, rho_hat: Field, pressure: Table, tau: Scalar) -> None:
    for j in range(v_hat.size):
        v_hat[j] = p_hat[j] - 0.5 * tau * pressure[j] * rho_hat[j]


@kernel
def undo_kick(p_hat: Field, v_hat: Field, rho_hat: Field, pressure: Table, tau: Scalar) -> None:
    for j in range(v_hat.size):
        p_hat[j] = v_hat[j] + 0.5 * tau * pressure[j] * rho_hat[j]


@kernel
def advance_wave(
    u_hat: Field, p_hat: Field, a_hat: Field, v_hat: Field, rho_hat: Field,
    C: Table, W: Table, omega2: Table, pressure: Table, tau: Scalar,
) -> None:  # fmt: skip
    """Also a = v_t = Δ(u + ρ), before the step."""
    for j in range(u_hat.size):
        u, kicked = u_hat[j], v_hat[j] - 0.5 * tau * pressure[j] * rho_hat[j]
        a_hat[j] = -(omega2[j] * u + pressure[j] * rho_hat[j])
        u_hat[j] = C[j] * u + W[j] * kicked
        p_hat[j] = C[j] * kicked - omega2[j] * W[j] * u


@kernel
def sources(
    N: Field, M: Field, Q: Field, F: Field, F_lap: Field, I: Field, S: Field,
    u: Field, v: Field, a: Field, tau: Scalar,
) -> None:  # fmt: skip
    for j in range(N.size):
        S[j] = S[j] + tau * F[j]
        N[j] = u[j] * F[j] + v[j] * I[j]
        M[j] = 2 * v[j] * F[j] + 1j * (u[j] * (F_lap[j] - N[j])) + I[j] * a[j]
        Q[j] = u[j] * F[j] + v[j] * S[j]


@kernel
def advance(
    F_hat: Field, I_hat: Field, N_hat: Field, M_hat: Field, Q_hat: Field,
    P: Table, D1: Table, D2: Table, tau: Scalar,
) -> None:  # fmt: skip
    for j in range(F_hat.size):
        I_hat[j] = I_hat[j] + tau * (D2[j] * Q_hat[j] - D1[j] * F_hat[j])
        F_hat[j] = P[j] * F_hat[j] + tau * (1j * (D1[j] * N_hat[j]) + D2[j] * M_hat[j])


def closing(on_modes: Work = (), on_points: Work = ()) -> Work:
    """The rest of the last step: E⁺ and v⁺. Further kernels can join it, on the modes or on the points."""
    return [
        to_points("F", "I", "u"), elliptic_source,
        to_modes("G"), elliptic_solve,
        to_points("E"), density, *on_points,
        to_modes("rho"), kick, *on_modes,
    ]  # fmt: skip


PROGRAMS = Programs(
    state=("F_hat", "I_hat", "S", "u_hat", "p_hat"),
    start=[
        *FROM_POINTS, laplacian, copy.on("I_hat", "E_hat"),
        to_points("E", "E_lap", "u"), time_derivative, copy.on("S", "E"), density,
        to_modes("F", "rho"), undo_kick,
    ],
    step=[
        *closing(), advance_wave, laplacian.on("F_lap_hat", "F_hat", "A"),
        to_points("F_lap", "v", "a"), sources,
        to_modes("N", "M", "Q"), advance, watch.on(E_hat="I_hat"),
    ],
    look=[*closing(), to_points("v")],
    inspect=closing,
    inspect_modes=closing,
)  # fmt: skip

SCHEME = Scheme(
    "trig2",
    2,
    lambda system: PROGRAMS,
    tables,
    cost=10,
    phase_scale=2.5,
    weaknesses=Weaknesses(accurate_below=1.0, needs_slow_sound=True, has_elliptic_solve=True),
)
