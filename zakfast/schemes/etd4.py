"""Krogstad's method on y = (E, u, v), with every term of the model:

    E_t = (iΔ − γ_E) E − i (uE − λρE + f),    u_t = v,    v_t = Δ(u + ρ)/ε² − 2γ_u v

With damping or a pump it also integrates the mass put in and taken out, to the same order.
"""

import numpy as np

from zakfast.model import TERMS, Model
from zakfast.schemes.base import FROM_POINTS, Array, Programs, Scheme, Work
from zakfast.schemes.kernels import copy, watch, weigh
from zakfast.schemes.krogstad import STAGES, Component, U, V, tables_u
from zakfast.schemes.phi import phi
from zakfast.engine import Field, Kernel, Scalar, Total, Transform, abs2, dot, kernel, to_modes, to_points

E = Component("E", "N", own="E")


@kernel
def nonlinearity(N: Field, rho: Field, E: Field, u: Field, cubic: Scalar) -> None:
    for j in range(N.size):
        rho[j] = abs2(E[j])
        N[j] = 1j * ((cubic * rho[j] - u[j]) * E[j])


@kernel
def pump(N_hat: Field, Pump_hat: Field, E_hat: Field, drive: Scalar, weight: Scalar, mass_in: Total) -> None:
    """`drive` is −i exp(−iωt) at the stage's time, and `weight` its share of the step."""
    for j in range(N_hat.size):
        force = drive * Pump_hat[j]
        N_hat[j] = N_hat[j] + force
        mass_in += 2 * weight * dot(E_hat[j], force)


def end_weight(g: Array) -> Array:
    """(sinh g − g)/(cosh g − 1), in the place of Simpson's g/3 for ∫2γ|Ê|² over a step, with g = γτ.

    The rule is then exact for free decay and for a steady mode, however stiff the damping.
    """
    near, far = np.clip(g, -1, 1), np.maximum(abs(g), 1)
    even, decay = (phi(near) + phi(-near)).real, np.exp(-far)
    return np.where(
        abs(g) < 1, near * even[3] / even[2], np.sign(g) * (1 - decay**2 - 2 * far * decay) / (1 - decay) ** 2
    )


def tables_E(k2: Array, tau: float, model: Model) -> dict[str, Array]:
    gamma = model.rate("damping_E", k2)
    z = -tau * (1j * k2 + gamma)
    h, f = phi(z / 2), phi(z)
    tables = E.tables(tau, (h, f), half=h[0], full=f[0])
    if model.damping_E is not None:
        g = tau * gamma
        ends = end_weight(g)
        for i, weight in ((1, ends), (2, g - ends), (4, ends)):
            tables |= {f"loss{i}": np.where(g > 0, weight, 0), f"gain{i}": np.where(g < 0, -weight, 0)}
    return tables


def evaluate(i: int, model: Model) -> Work:
    """N_i and ρ_i, from stage i."""
    E_i, u_i, N_i = ("E", "u", "N1") if i == 1 else (f"E{i}", f"u{i}", f"N{i}")
    work: list[Kernel | Transform] = [
        to_points(E_i, u_i),
        nonlinearity.on(N_i, f"rho{i}", E_i, u_i, "cubic"),
        to_modes(N_i, f"rho{i}"),
    ]
    time = 2 if i == 3 else i
    if model.pump is not None:
        work.append(pump.on(f"{N_i}_hat", "Pump_hat", f"{E_i}_hat", f"drive{time}", f"weight{time}", "mass_in"))
    if model.damping_E is not None:
        work += [
            weigh.on("mass_out", f"loss{time}", f"{E_i}_hat"),
            weigh.on("mass_in", f"gain{time}", f"{E_i}_hat"),
        ]
    return work


def programs(model: Model) -> Programs:
    step = [*evaluate(1, model)]
    for i in STAGES[:-1]:
        step += [*E.stage(i), *U.stage(i), *evaluate(i, model)]
    step += [*E.stage(5, out="E"), *U.stage(5), *V.stage(5, out="v"), copy.on("u_hat", "u5_hat"), watch]
    return Programs(("E_hat", "u_hat", "v_hat"), FROM_POINTS, step, look=[to_points("E", "u", "v")])


SCHEME = Scheme("etd4", 4, programs, tables_E, tables_u, cost=12, terms=frozenset(TERMS), one_step=True, adaptive=True)
