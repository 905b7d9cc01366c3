"""Krogstad's exponential Runge–Kutta method (2005) for y′ = Ly + N(y), with φ^½ of τL/2:

    Y2 = φ0^½ y + ½τ φ1^½ N1
    Y3 = Y2 + τ φ2^½ (N2 − N1)
    Y4 = φ0 y + τ φ1 N1 + 2τ φ2 (N3 − N1)
    y⁺ = φ0 y + τ ((φ1 − 3φ2 + 4φ3) N1 + (2φ2 − 4φ3)(N2 + N3) + (4φ3 − φ2) N4)

Here y⁺ is stage 5. Each function works on one unknown, which is a row of L.
"""

from collections.abc import Sequence

from zakfast.engine import Field, Kernel, Kernels, Table, Total, Transform, Wavenumbers, Work, abs2, kernel
from zakfast.model.linear import Response, Unknown
from zakfast.model.system import System, copy
from zakfast.schemes.base import Array
from zakfast.schemes.kernels import add_product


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
def add_two(Y: Field, a: Table, b: Table, N1: Field, N: Field) -> None:
    for j in range(Y.size):
        Y[j] = Y[j] + a[j] * N1[j] + b[j] * N[j]


@kernel
def add_four(Y: Field, b1: Table, b23: Table, b4: Table, N1: Field, N2: Field, N3: Field, N4: Field) -> None:
    for j in range(Y.size):
        Y[j] = Y[j] + b1[j] * N1[j] + b23[j] * (N2[j] + N3[j]) + b4[j] * N4[j]


# For each stage: its kernels for the first source and for a further one, how far φ0 carries y, the weights,
# and the evaluations of N that they weigh.
STAGES = {
    "2": (second, add_product, "half", ("a21",), ("1",)),
    "3": (later, add_two, "half", ("a31", "a32"), ("1", "2")),
    "4": (later, add_two, "full", ("a41", "a43"), ("1", "3")),
    "5": (last, add_four, "full", ("b1", "b23", "b4"), ("1", "2", "3", "4")),
}


def stage_value(unknown: Unknown, stage: str, in_place: bool = False) -> Work:
    """Form `unknown` at `stage`. With `in_place`, it replaces the value at the start of the step."""
    combine, add_source, span, weights, evaluations = STAGES[stage]
    Y = unknown.field("" if in_place else stage)

    def forcing(source: str) -> list[str]:
        tables = [f"{unknown.row}_{weight}_{source}" for weight in weights]
        return [*tables, *(unknown.source_field(source, evaluation) for evaluation in evaluations)]

    first, *others = unknown.sources
    work = [combine.on(Y, f"{unknown.row}_{span}", unknown.field(), *forcing(first))]
    work += [add_source.on(Y, *forcing(source)) for source in others]
    if unknown.partner:
        work.append(add_product.on(Y, f"{unknown.row}_{span}_partner", f"{unknown.partner}_hat"))
    return work


def last_stage(unknowns: Sequence[Unknown]) -> Work:
    """Replace each unknown with its y⁺. One that a later one still reads is formed aside, and copied at the end."""
    work: list[Kernel | Transform] = []
    copies = []
    for n, unknown in enumerate(unknowns):
        is_still_read = any(later.partner == unknown.name for later in unknowns[n + 1 :])
        work += stage_value(unknown, "5", in_place=not is_still_read)
        if is_still_read:
            copies.append(copy.on(unknown.field(), unknown.field("5")))
    return [*work, *copies]


@kernel
def curvature(total: Total, norm: Table, b4: Table, N1: Field, N2: Field, N3: Field, N4: Field) -> None:
    for j in range(N1.size):
        total += norm[j] * abs2(b4[j]) * (abs2(N1[j] - N2[j] - N3[j] + N4[j]) + abs2(N3[j] - N2[j]))


def indicator(system: System) -> Kernels:
    """How far y⁺ is from embedded results of order 2, which weigh the same stages otherwise.

    One of order 3 would need N(y⁺), and be blind to a force that only varies in time.
    """
    return [
        curvature.on(
            f"indicator_{unknown.kind}", f"norm_{unknown.name}", f"{unknown.row}_b4_{source}",
            *(unknown.source_field(source, evaluation) for evaluation in "1234"),
        )
        for unknown in system.unknowns
        for source in unknown.sources
    ]  # fmt: skip


def tables_of(name: str, half: Response, full: Response, tau: float) -> dict[str, Array]:
    """The tables of the unknown `name`, from its rows of φ_n(τL/2) and of φ_n(τL)."""
    tables = {"half": half.own, "full": full.own}
    if half.partner is not None and full.partner is not None:
        tables |= {"half_partner": half.partner, "full_partner": full.partner}
    for source in full.forced:
        h, f = tau * half.forced[source][:4], tau * full.forced[source][:4]
        tables |= {
            f"a21_{source}": 0.5 * h[1],
            f"a31_{source}": 0.5 * h[1] - h[2],
            f"a32_{source}": h[2],
            f"a41_{source}": f[1] - 2 * f[2],
            f"a43_{source}": 2 * f[2],
            f"b1_{source}": f[1] - 3 * f[2] + 4 * f[3],
            f"b23_{source}": 2 * f[2] - 4 * f[3],
            f"b4_{source}": 4 * f[3] - f[2],
        }
    return {f"{name}_{key}": table for key, table in tables.items()}


def tables(system: System, k: Wavenumbers, tau: float) -> dict[str, Array]:
    """Of all the system's unknowns that have the modes `k`."""
    half, full = system.responses(k, tau / 2), system.responses(k, tau)
    return {key: table for name in full for key, table in tables_of(name, half[name], full[name], tau).items()}
