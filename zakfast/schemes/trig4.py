"""Krogstad's method on the variables of Herr and Schratz, y = (F, I, u, v), where no derivative is lost:

    F_t = iΔF − i(uF + vI),    I_t = F,    E = (1−Δ)⁻¹ (iF − (u−1) I)

Each step starts from I = E and F = i(ΔE − uE), which cuts the drift of long runs.
"""

import numpy as np

from zakfast.engine import Field, Table, Wavenumbers, Work, kernel, to_modes, to_points
from zakfast.equations.linear import Response, Unknown
from zakfast.equations.phi import phi
from zakfast.model.system import ZakharovSystem
from zakfast.schemes import krogstad
from zakfast.schemes.base import Array, Programs, Scheme, Weaknesses
from zakfast.schemes.kernels import density, watch
from zakfast.schemes.trigonometric import elliptic_solve, elliptic_source, source

UNKNOWNS = (
    Unknown("F", sources=("N",)),
    Unknown("I", sources=("N",), partner="F", starts_from="E"),
    Unknown("u", sources=("rho",), partner="v"),
    Unknown("v", sources=("rho",), partner="u"),
)
RESULTS = ("F5_hat", "I5_hat", "u_hat", "v_hat")  # the fields that take y⁺


@kernel
def potential(H: Field, u: Field, E: Field) -> None:
    for j in range(H.size):
        H[j] = u[j] * E[j]


@kernel
def time_derivative(F_hat: Field, E_hat: Field, H_hat: Field, A: Table) -> None:
    """On the modes, so that dealiasing reaches F before uF is formed."""
    for j in range(F_hat.size):
        F_hat[j] = 1j * (-A[j] * E_hat[j] - H_hat[j])


def responses(A: Array, tau: float) -> dict[str, Response]:
    """φ_n of the block (F, I) is [[φ_n(z), 0], [τ φ_{n+1}(z), 1/n!]]; it is forced by (−iN, 0)."""
    f = phi(-1j * tau * A)
    return {
        "F": Response(own=f[0], partner=None, forced={"N": -1j * f}),
        "I": Response(own=np.ones_like(A), partner=tau * f[1], forced={"N": -1j * tau * f[1:]}),
    }


def tables(system: ZakharovSystem, k: Wavenumbers, tau: float) -> dict[str, Array]:
    if k.is_real:
        return krogstad.tables(system, k, tau)
    A = system.waves.A(k)
    half, full = responses(A, tau / 2), responses(A, tau)
    of_F, of_I = (krogstad.tables_of(name, half[name], full[name], tau) for name in "FI")
    return {"A": A} | of_F | of_I


def stage(i: str) -> Work:
    """N at the values of stage i."""
    F_i, I_i, u_i, v_i, G_i, E_i, N_i = (name + i for name in ("F", "I", "u", "v", "G", "E", "N"))
    return [
        to_points(F_i, I_i, u_i, v_i), source.on(N_i, u_i, F_i, v_i, I_i), elliptic_source.on(G_i, F_i, u_i, I_i),
        to_modes(N_i, G_i), elliptic_solve.on(f"{E_i}_hat", f"{G_i}_hat", "A"),
        to_points(E_i), density.on(f"rho{i}", E_i),
        to_modes(f"rho{i}"),
    ]  # fmt: skip


PROGRAMS = Programs(
    state=("E_hat", "u_hat", "v_hat"),
    step=[
        to_points("E", "u"), potential, density.on(rho="rho1"),
        to_modes("H", "rho1"), time_derivative,
        to_points("F", "v"), source.on(N="N1", I="E"),
        to_modes("N1"),
        *krogstad.half_way(UNKNOWNS, "2"), *stage("2"),
        *krogstad.half_way(UNKNOWNS, "3"), *stage("3"),
        *krogstad.fourth_stage(UNKNOWNS, RESULTS), *stage("4"),
        *krogstad.last_term(UNKNOWNS, RESULTS),
        to_points("F5", "I5", "u"), elliptic_source.on("G", "F5", "u", "I5"),
        to_modes("G"), elliptic_solve, watch,
    ],
)  # fmt: skip

SCHEME = Scheme(
    "trig4",
    4,
    lambda system: PROGRAMS,
    tables,
    cost=29,
    phase_scale=4.0,
    one_step=True,
    adaptive=True,
    weaknesses=Weaknesses(accurate_below=1e3, needs_slow_sound=True, has_elliptic_solve=True),
)
