"""The first-order scheme of Herr and Schratz.

    F⁺ = P F + iτ D1 (uF + vS)          S⁺ = S + τ F⁺
    u⁺ = C u + W v + (C − 1) ρ          E⁺ = (1−Δ)⁻¹ (iF⁺ − (u⁺−1) S⁺)
    v⁺ = C v − k² W (u + ρ)

F⁺ is formed at the end of the step before, while uF + vS is at hand, so F_hat is one step ahead.
"""

from zakfast.engine import Field, Scalar, Table, kernel, to_modes, to_points
from zakfast.equations.kernels import copy
from zakfast.schemes.base import FROM_POINTS, Programs, Scheme, Weaknesses
from zakfast.schemes.kernels import density, watch
from zakfast.schemes.trigonometric import elliptic_solve, elliptic_source, laplacian, source, tables, time_derivative


@kernel
def advance_F(F_hat: Field, N_hat: Field, P: Table, D1: Table, tau: Scalar) -> None:
    for j in range(F_hat.size):
        F_hat[j] = P[j] * F_hat[j] + 1j * (tau * D1[j] * N_hat[j])


@kernel
def advance_wave(
    u_hat: Field, v_hat: Field, rho_hat: Field, C: Table, W: Table, V: Table, omega2: Table, pressure: Table
) -> None:
    for j in range(u_hat.size):
        u, v, force = u_hat[j], v_hat[j], pressure[j] * rho_hat[j]
        u_hat[j] = C[j] * u + W[j] * v - V[j] * force
        v_hat[j] = C[j] * v - W[j] * (omega2[j] * u + force)


@kernel
def advance_S(S: Field, F: Field, tau: Scalar) -> None:
    for j in range(S.size):
        S[j] = S[j] + tau * F[j]


PROGRAMS = Programs(
    state=("E_hat", "F_hat", "S", "u_hat", "v_hat"),
    start=[
        *FROM_POINTS, laplacian,
        to_points("E", "E_lap", "u", "v"), time_derivative, copy.on("S", "E"),
        to_modes("F"),
        to_points("F"), advance_S, source.on(I="S"),
        to_modes("N"), advance_F,
    ],
    step=[
        to_points("E"), density,
        to_modes("rho"), advance_wave,
        to_points("F", "u", "v"), advance_S, elliptic_source.on(I="S"), source.on(I="S"),
        to_modes("G", "N"), elliptic_solve, advance_F, watch,
    ],
)  # fmt: skip

SCHEME = Scheme(
    "trig1",
    1,
    lambda system: PROGRAMS,
    tables,
    cost=5.5,
    phase_scale=2.0,
    weaknesses=Weaknesses(accurate_below=1e3, needs_slow_sound=True, has_elliptic_solve=True),
)
