"""Strang splitting: half a step of E_t = iΔE, the exact flow of the rest, and the other half.

With ρ frozen and w = u + ρ, the middle flow is

    E ← E exp(−iθ),    θ = W w + (1 − C)/k² v − τρ
    u ← C w + W v − ρ,    v ← C v − k² W w

It is of the kind of Bao and Sun (2005), which Herr and Schratz compare with, but not that scheme.
"""

import math

import numpy as np

from zakfast.engine import Field, Table, Wavenumbers, cis, kernel, to_modes, to_points
from zakfast.equations.kernels import multiply
from zakfast.equations.phi import phi
from zakfast.model.system import ZakharovSystem
from zakfast.schemes import trigonometric
from zakfast.schemes.base import Array, Programs, Scheme, Weaknesses
from zakfast.schemes.kernels import density, watch
from zakfast.schemes.trig1 import advance_wave


@kernel
def phase(theta_hat: Field, u_hat: Field, v_hat: Field, rho_hat: Field, W: Table, V: Table, X: Table) -> None:
    for j in range(u_hat.size):
        theta_hat[j] = W[j] * u_hat[j] + V[j] * v_hat[j] + X[j] * rho_hat[j]


@kernel
def turn(Y: Field, theta: Field) -> None:
    for j in range(Y.size):
        Y[j] = Y[j] * cis(-theta[j])


def tables(system: ZakharovSystem, k: Wavenumbers, tau: float) -> dict[str, Array]:
    """X is the phase per unit of ρ. In the Zakharov system it is W − τ."""
    waves = system.waves
    if not k.is_real:
        return {"P_half": np.exp(-0.5j * tau * waves.A(k))}
    X = -waves.pressure(k) * tau**3 * phi(1j * tau * waves.frequency("u", k))[3].real
    return trigonometric.tables(system, k, tau) | {"X": X}


PROGRAMS = Programs(
    state=("E_hat", "u_hat", "v_hat"),
    step=[
        multiply.on("Y_hat", "P_half", "E_hat"),
        to_points("Y"), density.on(E="Y"),
        to_modes("rho"), phase, advance_wave,
        to_points("theta"), turn,
        to_modes("Y"), multiply.on("E_hat", "P_half", "Y_hat"), watch,
    ],
)  # fmt: skip

# Modes with τA near π resonate with the step.
SCHEME = Scheme(
    "strang",
    2,
    lambda system: PROGRAMS,
    tables,
    cost=3,
    phase_scale=4.0,
    one_step=True,
    weaknesses=Weaknesses(is_splitting=True, stable_below=math.pi),
)
