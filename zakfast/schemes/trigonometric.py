"""What the schemes of Herr and Schratz share: F = E_t, the elliptic solve, and their multipliers.

Their formulas are written for the Zakharov system, but the tables come from the model's waves. On E and F, −Δ stands
for the table A. In the wave equation, Δ(u + ρ) stands for −ω²u − pρ, with the tables `omega2` and `pressure`.
"""

import numpy as np

from zakfast.engine import Field, Table, Wavenumbers, kernel
from zakfast.equations.phi import phi
from zakfast.model.system import ZakharovSystem
from zakfast.schemes.base import Array


@kernel
def laplacian(E_lap_hat: Field, E_hat: Field, A: Table) -> None:
    for j in range(E_hat.size):
        E_lap_hat[j] = -A[j] * E_hat[j]


@kernel
def time_derivative(F: Field, E_lap: Field, u: Field, E: Field) -> None:
    for j in range(F.size):
        F[j] = 1j * (E_lap[j] - u[j] * E[j])


@kernel
def source(N: Field, u: Field, F: Field, v: Field, I: Field) -> None:
    for j in range(N.size):
        N[j] = u[j] * F[j] + v[j] * I[j]


@kernel
def elliptic_source(G: Field, F: Field, u: Field, I: Field) -> None:
    """G = (1 − Δ) E."""
    for j in range(G.size):
        G[j] = 1j * F[j] - (u[j] - 1) * I[j]


@kernel
def elliptic_solve(E_hat: Field, G_hat: Field, A: Table) -> None:
    for j in range(E_hat.size):
        E_hat[j] = G_hat[j] * (1 / (1 + A[j]))


def tables(system: ZakharovSystem, k: Wavenumbers, tau: float) -> dict[str, Array]:
    """On real fields: C = cos τω, W = (sin τω)/ω and V = (1 − C)/ω²."""
    if k.is_real:
        angle = tau * system.waves.frequency("u", k)
        V = 0.5 * (tau * np.sinc(angle / (2 * np.pi))) ** 2
        return {"C": np.cos(angle), "W": tau * np.sinc(angle / np.pi), "V": V}
    A = system.waves.A(k)
    P, phi1, phi2, *_ = phi(-1j * tau * A)
    return {"A": A, "P": P, "D1": -phi1, "D2": -1j * tau * phi2}


def why_unsuited(system: ZakharovSystem) -> str | None:
    """Why the elliptic solve cannot serve the waves of `system`, as the rest of a sentence. All ranks must call it."""
    waves = system.waves
    if waves.lowest_A < 0:
        return f"finds E through (1 + A)⁻¹ and needs dispersion_E ≥ 0, which reaches {waves.lowest_A:.3g}"
    if not waves.gains_derivatives():
        return (
            "blows up on fine grids unless dispersion_E grows faster than the square root of the "
            "coupling, as |k|^s with s > 1 does by default"
        )
    return None
