"""Krogstad's method on the variables of Herr and Schratz, y = (F, I, u, v), where no derivative is lost:

    F_t = iΔF − i(uF + vI),    I_t = F,    E = (1−Δ)⁻¹ (iF − (u−1) I)

Each step starts from I = E and F = i(ΔE − uE), which cuts the drift of long runs.
"""

import numpy as np

from zakfast.model import Model
from zakfast.schemes.base import FROM_POINTS, Array, Programs, Scheme, Work
from zakfast.schemes.kernels import copy, density, watch
from zakfast.schemes.krogstad import STAGES, Component, U, V, tables_u
from zakfast.schemes.phi import phi
from zakfast.schemes.trigonometric import elliptic_solve, elliptic_source, source
from zakfast.engine import Field, Table, kernel, to_modes, to_points

F = Component("F", "N", own="F")
I = Component("I", "N", own="E", other="F")


@kernel
def potential(H: Field, u: Field, E: Field) -> None:
    for j in range(H.size):
        H[j] = u[j] * E[j]


@kernel
def time_derivative(F_hat: Field, E_hat: Field, H_hat: Field, k2: Table) -> None:
    """On the modes, so that dealiasing reaches F before uF is formed."""
    for j in range(F_hat.size):
        F_hat[j] = 1j * (-k2[j] * E_hat[j] - H_hat[j])


def tables_E(k2: Array, tau: float, model: Model) -> dict[str, Array]:
    """φ_n of the block (F, I) is [[φ_n(z), 0], [τ φ_{n+1}(z), 1/n!]]; it is forced by (−iN, 0)."""
    h, f = phi(-0.5j * tau * k2), phi(-1j * tau * k2)
    one = np.ones_like(k2)
    return F.tables(tau, (-1j * h, -1j * f), half=h[0], full=f[0]) | I.tables(
        tau,
        (-0.5j * tau * h[1:], -1j * tau * f[1:]),
        half=one,
        full=one,
        half_other=tau / 2 * h[1],
        full_other=tau * f[1],
    )


def stage(i: int) -> Work:
    F_i, I_i, u_i, v_i, G_i, E_i, N_i = (f"{name}{i}" for name in ("F", "I", "u", "v", "G", "E", "N"))
    return [
        *F.stage(i), *I.stage(i), *U.stage(i), *V.stage(i),
        to_points(F_i, I_i, u_i, v_i), source.on(N_i, u_i, F_i, v_i, I_i), elliptic_source.on(G_i, F_i, u_i, I_i),
        to_modes(N_i, G_i), elliptic_solve.on(f"{E_i}_hat", f"{G_i}_hat", "k2"),
        to_points(E_i), density.on(f"rho{i}", E_i),
        to_modes(f"rho{i}"),
    ]  # fmt: skip


PROGRAMS = Programs(
    state=("E_hat", "u_hat", "v_hat"),
    start=FROM_POINTS,
    step=[
        to_points("E", "u"), potential, density.on(rho="rho1"),
        to_modes("H", "rho1"), time_derivative,
        to_points("F", "v"), source.on(N="N1", I="E"),
        to_modes("N1"),
        *(item for i in STAGES[:-1] for item in stage(i)),
        *F.stage(5), *I.stage(5), *U.stage(5), *V.stage(5, out="v"), copy.on("u_hat", "u5_hat"),
        to_points("F5", "I5", "u5"), elliptic_source.on("G", "F5", "u5", "I5"),
        to_modes("G"), elliptic_solve, watch,
    ],
    look=[to_points("E", "u", "v")],
)  # fmt: skip

SCHEME = Scheme(
    "trig4",
    4,
    lambda model: PROGRAMS,
    tables_E,
    tables_u,
    cost=29,
    one_step=True,
    adaptive=True,
    needs_slow_sound=True,
    depends_on_unit=True,
)
