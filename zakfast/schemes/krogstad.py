"""Krogstad's exponential Runge–Kutta method (2005) for y′ = Ly + N(y), with φ^½ of τL/2:

    Y2 = φ0^½ y + ½τ φ1^½ N1
    Y3 = Y2 + τ φ2^½ (N2 − N1)
    Y4 = φ0 y + τ φ1 N1 + 2τ φ2 (N3 − N1)
    y⁺ = φ0 y + τ ((φ1 − 3φ2 + 4φ3) N1 + (2φ2 − 4φ3)(N2 + N3) + (4φ3 − φ2) N4)

With P = φ0 y + τ (φ1 − 2φ2) N1 and b4 = τ (4φ3 − φ2), the last two lines are

    Y4 = P + 2τ φ2 N3
    y⁺ = P + τ φ2 (N2 + N3) + b4 (N1 − N2 − N3) + b4 N4

So all of y⁺ but its last term is formed with Y4, and y, N1, N2 and N3 need not wait for N4. Each unknown is a row of L.
"""

from collections.abc import Sequence

from zakfast.engine import Field, Kernel, Kernels, Table, Total, Wavenumbers, abs2, kernel
from zakfast.equations.kernels import add_product, copy
from zakfast.equations.linear import Response, Unknown
from zakfast.equations.system import System
from zakfast.schemes.base import Array
from zakfast.schemes.kernels import carried


@kernel
def add_change(Y: Field, a32: Table, N1: Field, N2: Field) -> None:
    for j in range(Y.size):
        Y[j] = Y[j] + a32[j] * (N2[j] - N1[j])


@kernel
def add_first_three(y: Field, a43: Table, b4: Table, N1: Field, N2: Field, N3: Field) -> None:
    for j in range(y.size):
        middle = N2[j] + N3[j]
        y[j] = y[j] + a43[j] * (0.5 * middle) + b4[j] * (N1[j] - middle)


def _forced(add: Kernel, out: str, unknown: Unknown, weights: Sequence[str], evaluations: str) -> list[Kernel]:
    """The kernel `add` for each source of `unknown`, with these tables and these evaluations of N."""
    return [
        add.on(
            out,
            *(f"{unknown.row}_{weight}_{source}" for weight in weights),
            *(unknown.source_field(source, evaluation) for evaluation in evaluations),
        )
        for source in unknown.sources
    ]


def half_way(unknowns: Sequence[Unknown], stage: str) -> list[Kernel]:
    """Form Y2 or Y3, as `stage` says, of those unknowns that N reads."""
    kernels = []
    for unknown in (each for each in unknowns if each.is_read_by_N):
        Y = unknown.field(stage)
        kernels += [*carried(Y, unknown, "half"), *_forced(add_product, Y, unknown, ["a21"], "1")]
        if stage == "3":
            kernels += _forced(add_change, Y, unknown, ["a32"], "12")
    return kernels


def fourth_stage(unknowns: Sequence[Unknown], results: Sequence[str]) -> list[Kernel]:
    """Form Y4, and begin y⁺ in the fields `results`. Those may be the unknowns themselves."""
    kernels = []
    for unknown in unknowns:  # all P first, since a row reads its partner
        P = unknown.field("p")
        kernels += [*carried(P, unknown, "full"), *_forced(add_product, P, unknown, ["a41"], "1")]
    for unknown, result in zip(unknowns, results, strict=True):
        P, Y = unknown.field("p"), unknown.field("4")
        if unknown.is_read_by_N:
            kernels += [copy.on(Y, P), *_forced(add_product, Y, unknown, ["a43"], "3")]
        kernels += [copy.on(result, P), *_forced(add_first_three, result, unknown, ["a43", "b4"], "123")]
    return kernels


def last_term(unknowns: Sequence[Unknown], results: Sequence[str]) -> list[Kernel]:
    """Complete y⁺ in the `results` of `fourth_stage`."""
    pairs = zip(unknowns, results, strict=True)
    return [each for unknown, result in pairs for each in _forced(add_product, result, unknown, ["b4"], "4")]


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
            f"indicator_{unknown.group}", f"norm_{unknown.name}", f"{unknown.row}_b4_{source}",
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
            f"a32_{source}": h[2],
            f"a41_{source}": f[1] - 2 * f[2],
            f"a43_{source}": 2 * f[2],
            f"b4_{source}": 4 * f[3] - f[2],
        }
    return {f"{name}_{key}": table for key, table in tables.items()}


def tables(system: System, k: Wavenumbers, tau: float) -> dict[str, Array]:
    """Of all the system's unknowns that have the modes `k`."""
    half, full = system.responses(k, tau / 2), system.responses(k, tau)
    return {key: table for name in full for key, table in tables_of(name, half[name], full[name], tau).items()}
