"""Strang splitting: half a step of E_t = iΔE, the exact flow of the rest, and the other half.

With ρ frozen and w = u + ρ, the middle flow is

    E ← E exp(−iθ),    θ = W w + (1 − C)/k² v − τρ
    u ← C w + W v − ρ,    v ← C v − k² W w

It is of the kind of Bao and Sun (2005), which Herr and Schratz compare with, but not that scheme.
"""

import math

import numpy as np

from zakfast.model import Model
from zakfast.schemes import trigonometric
from zakfast.schemes.base import FROM_POINTS, Array, Programs, Scheme
from zakfast.schemes.kernels import density, multiply, watch
from zakfast.schemes.trig1 import advance_wave
from zakfast.engine import Field, Scalar, Table, cis, kernel, to_modes, to_points


@kernel
def phase(theta_hat: Field, u_hat: Field, v_hat: Field, rho_hat: Field, W: Table, V: Table, tau: Scalar) -> None:
    for j in range(u_hat.size):
        theta_hat[j] = W[j] * (u_hat[j] + rho_hat[j]) + V[j] * v_hat[j] - tau * rho_hat[j]


@kernel
def turn(Y: Field, theta: Field) -> None:
    for j in range(Y.size):
        Y[j] = Y[j] * cis(-theta[j])


def tables_E(k2: Array, tau: float, model: Model) -> dict[str, Array]:
    return {"P_half": np.exp(-0.5j * tau * k2)}


def tables_u(k2: Array, tau: float, model: Model) -> dict[str, Array]:
    V = 0.5 * (tau * np.sinc(tau * np.sqrt(k2) / model.epsilon / (2 * np.pi))) ** 2  # (1 − C)/k²
    return {**trigonometric.tables_u(k2, tau, model), "V": V}


PROGRAMS = Programs(
    state=("E_hat", "u_hat", "v_hat"),
    start=FROM_POINTS,
    step=[
        multiply.on("Y_hat", "P_half", "E_hat"),
        to_points("Y"), density.on(E="Y"),
        to_modes("rho"), phase, advance_wave,
        to_points("theta"), turn,
        to_modes("Y"), multiply.on("E_hat", "P_half", "Y_hat"), watch,
    ],
    look=[to_points("E", "u", "v")],
)  # fmt: skip

# Modes with τk² near π resonate with the step.
SCHEME = Scheme("strang", 2, lambda model: PROGRAMS, tables_E, tables_u, cost=3, one_step=True, stable_below=math.pi)
