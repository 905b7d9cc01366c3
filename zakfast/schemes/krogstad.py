"""Krogstad's exponential Runge–Kutta method (2005) for y′ = Ly + N(y), with φ^½ of τL/2:

    Y2 = φ0^½ y + ½τ φ1^½ N1
    Y3 = Y2 + τ φ2^½ (N2 − N1)
    Y4 = φ0 y + τ φ1 N1 + 2τ φ2 (N3 − N1)
    y⁺ = φ0 y + τ ((φ1 − 3φ2 + 4φ3) N1 + (2φ2 − 4φ3)(N2 + N3) + (4φ3 − φ2) N4)

L is made of blocks of one or two components, and N forces one component of each block.
"""

from dataclasses import dataclass

from zakfast.model import Model
from zakfast.schemes.base import Array, Work
from zakfast.schemes.phi import wave_phi
from zakfast.engine import Field, Table, kernel

STAGES = (2, 3, 4, 5)  # stage 5 is y⁺
WEIGHTS = {2: ("a21",), 3: ("a31", "a32"), 4: ("a41", "a43"), 5: ("b1", "b23", "b4")}
SOURCES = {2: (1,), 3: (1, 2), 4: (1, 3), 5: (1, 2, 3, 4)}


@kernel
def second(Y: Field, A: Table, y: Field, a21: Table, N1: Field) -> None:
    for j in range(Y.size):
        Y[j] = A[j] * y[j] + a21[j] * N1[j]


@kernel
def later(Y: Field, A: Table, y: Field, a: Table, b: Table, N1: Field, N: Field) -> None:
    for j in range(Y.size):
        Y[j] = A[j] * y[j] + a[j] * N1[j] + b[j] * N[j]


@kernel
def last(
    Y: Field, A: Table, y: Field, b1: Table, b23: Table, b4: Table, N1: Field, N2: Field, N3: Field, N4: Field
) -> None:
    for j in range(Y.size):
        Y[j] = A[j] * y[j] + b1[j] * N1[j] + b23[j] * (N2[j] + N3[j]) + b4[j] * N4[j]


@kernel
def couple(Y: Field, B: Table, z: Field) -> None:
    for j in range(Y.size):
        Y[j] = Y[j] + B[j] * z[j]


@dataclass(frozen=True)
class Component:
    """A row of a block. Its stage values are `name`2 to `name`5, and N_i is the field `source`i."""

    name: str
    source: str
    own: str  # the field that it starts from
    other: str | None = None  # the other field of its block, if that feeds this one

    def stage(self, i: int, out: str | None = None) -> Work:
        Y, flow = f"{out or self.name + str(i)}_hat", "half" if i < 4 else "full"
        weights = [f"{self.name}_{weight}" for weight in WEIGHTS[i]]
        sources = [f"{self.source}{n}_hat" for n in SOURCES[i]]
        combine = {2: second, 5: last}.get(i, later)
        work = [combine.on(Y, f"{self.name}_{flow}", f"{self.own}_hat", *weights, *sources)]
        return work + [couple.on(Y, f"{self.name}_{flow}_other", f"{self.other}_hat")] * bool(self.other)

    def tables(self, tau: float, forced: tuple[Array, Array], **flows: Array) -> dict[str, Array]:
        """`forced` holds the entry of φ_n^½ and of φ_n that leads from N to this row, for n up to 3."""
        h, f = (tau * part[:4] for part in forced)
        weights = {
            "a21": 0.5 * h[1],
            "a31": 0.5 * h[1] - h[2],
            "a32": h[2],
            "a41": f[1] - 2 * f[2],
            "a43": 2 * f[2],
            "b1": f[1] - 3 * f[2] + 4 * f[3],
            "b23": 2 * f[2] - 4 * f[3],
            "b4": 4 * f[3] - f[2],
        }
        return {f"{self.name}_{name}": table for name, table in (weights | flows).items()}


U = Component("u", "rho", own="u", other="v")
V = Component("v", "rho", own="v", other="u")


def tables_u(k2: Array, tau: float, model: Model) -> dict[str, Array]:
    """The wave block, forced by (0, Δρ/ε²)."""
    omega2, gamma = k2 / model.epsilon**2, model.rate("damping_u", k2)
    h, f = wave_phi(omega2, gamma, tau / 2), wave_phi(omega2, gamma, tau)
    tables: dict[str, Array] = {}
    for row, own, other in ((U, "uu", "uv"), (V, "vv", "vu")):
        forced = (-omega2 * h[row.name + "v"], -omega2 * f[row.name + "v"])
        tables |= row.tables(
            tau, forced, half=h[own][0], full=f[own][0], half_other=h[other][0], full_other=f[other][0]
        )
    return tables
