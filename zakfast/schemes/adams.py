"""An exponential Adams method on y′ = Ly + N(y), for any System: order 6 from one evaluation of N a step.

With D_j the backward differences of the last five N, and g_j = τ ∫₀¹ exp((1−σ)τL) C(σ + j − 1, j) dσ:

    y* = φ0 y + g0 D0 + … + g4 D4          predict
    N⁺ = N(y*)                             evaluate; N⁺ joins the differences, and gives a fifth one
    y⁺ = y* + g5 D5                        correct

The state holds y and the five values of N, in a ring, so a step writes only one of them. The prediction weighs those
values directly. It is formed twice, before the transforms and after them, since that is cheaper than storing it.
`simulation/stepping/history.py` finds the first values, and moves them to another τ.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import numpy as np

from zakfast.engine import Field, Kernel, Kernels, Scalar, Table, Total, Transform, Wavenumbers, Work, abs2, kernel
from zakfast.engine.language.program import split
from zakfast.equations.in_time.stages import Node, Stage
from zakfast.equations.kernels import add_product, copy
from zakfast.equations.linear import Unknown
from zakfast.equations.phi import phi
from zakfast.equations.system import System
from zakfast.schemes.base import Array, Programs, Scheme, programs_of
from zakfast.schemes.kernels import carried

HISTORY = 5
PREDICTED, AGAIN = "p", "q"  # the suffixes of y*, before the transforms and after them
SEED, COMBINE = "seed", "combine"  # the names of the other programs
TOO_FAST = 1.5  # radians per step, beyond which no polynomial follows a wave
STIFF = 0.25  # the γτ beyond which no polynomial follows a decay
# From the last values, the latest first, to their backward differences; and back.
DIFFERENCES = np.array([[(-1) ** j * math.comb(i, j) for j in range(HISTORY)] for i in range(HISTORY)], float)


@kernel
def add_past(
    Y: Field, b0: Table, b1: Table, b2: Table, b3: Table, b4: Table,
    N0: Field, N1: Field, N2: Field, N3: Field, N4: Field,
) -> None:  # fmt: skip
    """As several short sums, which the processor works out side by side."""
    for j in range(Y.size):
        Y[j] = Y[j] + ((b4[j] * N4[j] + b3[j] * N3[j]) + (b2[j] * N2[j] + b1[j] * N1[j] + b0[j] * N0[j]))


@kernel
def fifth_difference(D5: Field, N: Field, N0: Field, N1: Field, N2: Field, N3: Field, N4: Field) -> None:
    for j in range(N.size):
        D5[j] = (N[j] - N4[j]) - 5 * (N0[j] - N3[j]) + 10 * (N1[j] - N2[j])


@kernel
def correction(total: Total, norm: Table, e1: Table, N: Field, N0: Field, e5: Table, D5: Field) -> None:
    for j in range(D5.size):
        total += norm[j] * (abs2(e1[j] * (N[j] - N0[j])) + abs2(e5[j] * D5[j]))


@kernel
def differences(D0: Field, D1: Field, D2: Field, D3: Field, D4: Field) -> None:
    """Multiply by the matrix DIFFERENCES."""
    for j in range(D0.size):
        row = [D0[j], D1[j], D2[j], D3[j], D4[j]]
        for D in (D1, D2, D3, D4):
            row = [later - earlier for later, earlier in zip(row, row[1:], strict=False)]
            D[j] = row[0]


@kernel
def combine(
    D0: Field, D1: Field, D2: Field, D3: Field, D4: Field,
    m00: Scalar, m01: Scalar, m02: Scalar, m03: Scalar, m04: Scalar,
    m11: Scalar, m12: Scalar, m13: Scalar, m14: Scalar,
    m22: Scalar, m23: Scalar, m24: Scalar,
    m33: Scalar, m34: Scalar,
    m44: Scalar,
) -> None:  # fmt: skip
    """Multiply the differences by an upper triangular matrix."""
    for j in range(D0.size):
        D0[j] = m00 * D0[j] + m01 * D1[j] + m02 * D2[j] + m03 * D3[j] + m04 * D4[j]
        D1[j] = m11 * D1[j] + m12 * D2[j] + m13 * D3[j] + m14 * D4[j]
        D2[j] = m22 * D2[j] + m23 * D3[j] + m24 * D4[j]
        D3[j] = m33 * D3[j] + m34 * D4[j]
        D4[j] = m44 * D4[j]


MATRIX = tuple(combine.named(Scalar))  # its entries, row by row


def _past(unknown: Unknown, source: str) -> list[str]:
    """The last values of a source, the latest first."""
    return [unknown.source_field(source, f"_past{j}") for j in range(HISTORY)]


def _fifth(unknown: Unknown, source: str) -> str:
    return unknown.source_field(source, "_d5")


def _prediction(unknown: Unknown, suffix: str) -> list[Kernel]:
    Y = unknown.field(suffix)
    kernels = carried(Y, unknown, "full")
    for source in unknown.sources:
        weights = [f"{unknown.row}_b{j}_{source}" for j in range(HISTORY)]
        kernels.append(add_past.on(Y, *weights, *_past(unknown, source)))
    return kernels


def _correction(unknown: Unknown) -> list[Kernel]:
    y = unknown.field()
    shares = [add_product.on(y, f"{unknown.row}_g5_{source}", _fifth(unknown, source)) for source in unknown.sources]
    return [copy.on(y, unknown.field(AGAIN)), *shares]


def _start_weight(g: Array) -> Array:
    """The weight of a mode's power at a step's start, in a rule of two points for ∫2γ × power.

    The rule is exact for free decay and a steady mode."""
    bounded = np.clip(2 * g, -300, 300)
    values = phi(bounded).real
    return np.where(2 * g < -300, 1 + 2 * g, bounded * values[2] / values[1])


def nodes(system: System) -> tuple[Node, Node, Node, Node]:
    """The evaluation, the next one, and the two ends of the step for the balance of modes that are not smooth.

    The balances sum one value a step, and `history.py` corrects that to the scheme's order. Stiff damping, and
    whatever acts between the steps, leave nothing smooth to correct, and there a rule of two points takes over.
    """

    def smooth(g: Array) -> Array:
        return 1 / (1 + np.minimum(abs(g / STIFF), 1e10) ** 8) if system.is_smooth else 0 * g

    def rough(name: str, time: float, weight: Callable[[Array], Array]) -> Node:
        return Node(name, time, 0.0, lambda g: (1 - smooth(g)) * weight(g), gained="rough_in", lost="rough_out")

    return (
        Node("end", time=1.0, weight=1.0, decay_weight=lambda g: smooth(g) * 2 * g),
        Node("next", time=2.0, weight=0.0, decay_weight=np.zeros_like),
        rough("before", 0.0, _start_weight),
        rough("after", 1.0, lambda g: 2 * g - _start_weight(g)),
    )


def _evaluation(system: System, end: Node, following: Node) -> list[Kernel | Transform]:
    """N(y*). The modes of y* do not outlast a transform, so each pass that reads them forms them anew."""
    read = [each for each in system.unknowns if each.is_read_by_N]
    prediction = [kernel for each in read for kernel in _prediction(each, PREDICTED)]
    prediction += system.constraints(PREDICTED, following)
    work = system.evaluation(Stage(values=PREDICTED, results=PREDICTED, node=end))
    names, later = {each.field(PREDICTED) for each in read}, iter(split(work)[1:])
    found: list[Kernel | Transform] = [*prediction]
    for each in work:
        is_read_next = isinstance(each, Transform) and not names.isdisjoint(next(later).names)
        found += [each, *(prediction if is_read_next else ())]
    return found


def programs(system: System) -> Programs:
    end, following, before, after = nodes(system)
    unknowns = system.unknowns
    sources = {each.source_field(name, PREDICTED): (each, name) for each in unknowns for name in each.sources}
    rings = {N: _past(*owner) for N, owner in sources.items()}
    step = [
        *_evaluation(system, end, following),
        *(kernel for each in unknowns for kernel in _prediction(each, AGAIN)),
        *system.constraints(AGAIN, end), *system.balance(Stage(values=AGAIN, results=PREDICTED, node=end)),
        *system.balance_of_rates("", before), *system.balance_of_rates(AGAIN, after),
        *(fifth_difference.on(_fifth(*sources[N]), N, *past) for N, past in rings.items()),
        *(copy.on(past[-1], N) for N, past in rings.items()),
        *(kernel for each in unknowns for kernel in _correction(each)),
        *system.after_step(end),
    ]  # fmt: skip
    work, memory = programs_of(system, step), [name for past in rings.values() for name in past]
    to_or_from_differences = [differences.on(*past) for past in rings.values()]
    others: dict[str, Work] = {
        SEED: [
            *system.nonlinearity(Stage(values="", results=PREDICTED, node=end, opens_step=True)),
            *(copy.on(name, N) for N, past in rings.items() for name in past),
        ],
        COMBINE: [
            *to_or_from_differences, *(combine.on(*past, *MATRIX) for past in rings.values()), *to_or_from_differences
        ],
    }  # fmt: skip
    return replace(work, state=(*work.state, *memory), rings=list(rings.values()), others=others, scalars=MATRIX)


def indicator(system: System) -> Kernels:
    """y⁺ − y*, which is the error of the prediction, and what `_trust` has left out."""
    kernels = []
    for each in system.unknowns:
        for source in each.sources:
            e1, e5 = f"{each.row}_e1_{source}", f"{each.row}_e5_{source}"
            previous, *_, new = _past(each, source)  # the ring has not yet turned
            total, norm = f"indicator_{each.group}", f"norm_{each.name}"
            kernels.append(correction.on(total, norm, e1, new, previous, e5, _fifth(each, source)))
    return kernels


def _trust(system: System, k: Wavenumbers, tau: float) -> Array:
    """The factor on g1 to g5: 1, but 0 on modes where all coupled waves turn too fast for the step.

    There the differences would magnify a free wave up to 32-fold. The waves feed each other through N,
    so rounding errors would grow until the run blows up, and τ would have to shrink with the grid.
    """
    angle = tau * system.slowest_frequency(k)
    return 1 / (1 + np.minimum(angle / TOO_FAST, 1e10) ** 16)


def _coefficients() -> Array:
    """Of φ_1, φ_2, … in each g_j/τ, since ∫₀¹ exp((1−σ)z) σ^m dσ = m! φ_{m+1}(z)."""
    rows = np.zeros((HISTORY + 1, HISTORY + 1))
    for j in range(HISTORY + 1):
        rows[j, : j + 1] = np.polynomial.polynomial.polyfromroots(-np.arange(j)) / math.factorial(j)
    return rows * [math.factorial(m) for m in range(HISTORY + 1)]


COEFFICIENTS = _coefficients()


def tables(system: System, k: Wavenumbers, tau: float) -> dict[str, Array]:
    found, trust = {}, _trust(system, k, tau)
    for row, response in system.responses(k, tau, highest=HISTORY + 1).items():
        found[f"{row}_full"] = response.own
        if response.partner is not None:
            found[f"{row}_full_partner"] = response.partner
        for source, values in response.forced.items():
            weights = np.zeros((HISTORY + 1, *values.shape[1:]), values.dtype)
            for m in range(HISTORY + 1):  # not as a product of matrices, whose bits could depend on the batch
                weights[m:] += (tau * COEFFICIENTS[m:, m, None]) * values[m + 1]
            found |= {f"{row}_e1_{source}": (1 - trust) * abs(weights[1]), f"{row}_e5_{source}": abs(weights[5])}
            weights[1:] *= trust
            found[f"{row}_g5_{source}"] = weights[HISTORY]
            for j in range(HISTORY):  # the weight of the value j steps ago
                shares = [DIFFERENCES[i, j] * weights[i] for i in range(j, HISTORY)]
                found[f"{row}_b{j}_{source}"] = reduce(np.add, shares)
    return found


SCHEME = Scheme(
    "adams",
    HISTORY + 1,
    programs,
    tables,
    cost=4,
    phase_scale=1.5,
    nodes=nodes,
    has_terms=True,
    history=HISTORY,
    adaptive=True,
    indicator=indicator,
    indicator_order=HISTORY + 1,
)
