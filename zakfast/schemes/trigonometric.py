"""What the schemes of Herr and Schratz share: F = E_t, the elliptic solve, and their multipliers.

With sound speed 1/ε, the wave equation's −Δ is the table ω² = k²/ε².
"""

import numpy as np

from zakfast.engine import Field, Table, Wavenumbers, kernel
from zakfast.model.phi import phi
from zakfast.model.system import System
from zakfast.schemes.base import Array


@kernel
def laplacian(E_lap_hat: Field, E_hat: Field, k2: Table) -> None:
    for j in range(E_hat.size):
        E_lap_hat[j] = -k2[j] * E_hat[j]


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
def elliptic_solve(E_hat: Field, G_hat: Field, k2: Table) -> None:
    for j in range(E_hat.size):
        E_hat[j] = G_hat[j] * (1 / (1 + k2[j]))


def tables(system: System, k: Wavenumbers, tau: float) -> dict[str, Array]:
    if k.is_real:
        omega = np.sqrt(k.k2) / system.model.epsilon
        return {"omega2": omega**2, "C": np.cos(tau * omega), "W": tau * np.sinc(tau * omega / np.pi)}
    P, phi1, phi2, *_ = phi(-1j * tau * k.k2)
    return {"P": P, "D1": -phi1, "D2": -1j * tau * phi2}
