"""Plan the transform of one axis: which levels of butterflies, and in which order they leave the modes."""

from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.compiler.instructions import Code, Operand
from zakfast.engine.compiler.vectors import VectorFormat
from zakfast.engine.fft.butterflies import PRIMES, RADICES, variant
from zakfast.engine.language.modes import Indices

Op = dict[str, Any]
# An operand, and the byte offset of each of the line's elements from it.
Line = tuple[Operand, Indices]


@cache
def radices(n: int) -> tuple[int, ...] | None:
    """The radices of the cheapest levels for length n, or None if we leave a prime factor of it to rocket-fft."""
    if n in RADICES + PRIMES:
        return (n,)
    plans = [(r, *rest) for r in RADICES[1:] + PRIMES if n % r == 0 and (rest := radices(n // r))]
    # Few levels, of even size; the largest comes last, where it needs no twiddle factors.
    return min(plans, key=lambda plan: (len(plan), sum(plan), plan), default=None)


@cache
def mode_order(n: int) -> Indices:
    """The mode that a forward transform of length n leaves at each position. Our own order is digit-reversed."""
    order = np.zeros(1, np.int64)
    for radix in reversed(radices(n) or (n,)):
        order = (np.arange(radix)[:, None] + radix * order).ravel()
    return order


def signed(modes: Indices, n: int) -> Indices:
    """The signed numbers of the `modes` of an axis of n points, which are given from 0 to n − 1."""
    return np.where(2 * modes < n, modes, modes - n)


def roots(numerators: Indices, n: int, dtype: Any) -> NDArray[Any]:
    """The roots of unity exp(2πi numerators/n), from the nearest quarter turn so that no accuracy is lost."""
    quarter = np.rint(4 * numerators / n).astype(np.int64)
    rest = np.exp(0.5j * np.pi * (4 * numerators - quarter * n) / n)
    return (rest * np.array([1, 1j, -1, -1j])[quarter % 4]).astype(dtype)


def linear(operand: Operand, n: int, vector: VectorFormat) -> Line:
    """The Line of n complex vectors that follow each other at `operand`."""
    return operand, vector.unit * np.arange(n)


@lru_cache(64)
def _levels(n: int, forward: bool, dtype: Any) -> list[tuple[Indices, Op]]:
    """The levels of a transform of length n, in order: the elements of each butterfly, and the op without operands."""
    levels, size, sign = [], n, -1 if forward else 1
    for radix in radices(n) or ():
        span = size // radix
        factors = roots(sign * np.outer(np.arange(span), np.arange(1, radix)), size, dtype)
        op: Op = {"code": Code.FORWARD if forward else Code.INVERSE, "variant": variant(radix, span > 1)}
        op |= {"count": n // radix, "radix": radix, "factors": np.tile(factors, (n // size, 1))}
        if radix in PRIMES:
            j = np.arange(1, radix // 2 + 1)
            op["roots"] = roots(sign * np.outer(j, j), radix, dtype)
        levels.append((np.arange(n).reshape(-1, radix, span).transpose(0, 2, 1).ravel(), op))
        size = span
    return levels if forward else levels[::-1]


def transform(
    source: Line, target: Line, work: Operand, spare: Operand, forward: bool, vector: VectorFormat
) -> list[Op]:
    """Ops for a complex transform of a length that has `radices`. `work` may be either end, if linear."""
    levels = _levels(len(source[1]), forward, vector.complex_dtype)
    lines = [source, *[linear(work, len(source[1]), vector)] * (len(levels) - 1), target]
    return [
        {**op, "source": a[0], "reads": a[1][elements], "target": b[0], "writes": b[1][elements]}
        | ({"extra": spare} if "roots" in op else {})
        for (elements, op), a, b in zip(levels, lines, lines[1:], strict=False)
    ]


def copy(source: Line, target: Line) -> Op:
    """The op that copies `source` to `target`, as a level of radix 1."""
    op = {"code": Code.FORWARD, "variant": variant(1, twiddled=False), "radix": 1, "count": len(source[1])}
    return op | {"source": source[0], "reads": source[1], "target": target[0], "writes": target[1]}


def rocket(
    code: Code, n: int, lanes: int, source: Line, target: Line, spare: Operand, vector: VectorFormat
) -> list[Op]:
    """Ops for one of rocket-fft's transforms. The modes pass through `spare`, as (re, im) pairs."""
    from zakfast.engine.fft.rocket import function

    rows = n if code <= Code.ROCKET_INVERSE else n // 2 + 1
    common = {"source": source[0], "reads": source[1], "target": target[0], "writes": target[1], "extra": spare}
    common |= {"count": n, "rows": rows, "lanes": lanes, "vector_bytes": vector.size}
    ops: list[Op] = [common | {"code": code, "factors": np.zeros(1, np.int64), "function": function(vector.bits)}]
    if code != Code.ROCKET_REAL_FORWARD:
        ops.insert(0, common | {"code": Code.TO_PAIRS})
    if code != Code.ROCKET_REAL_INVERSE:
        ops.append(common | {"code": Code.FROM_PAIRS})
    return ops


def split_real(n: int, halves: Operand, modes: Operand, forward: bool, vector: VectorFormat) -> list[Op]:
    """The op between the n/2 + 1 modes of a real line and the transform of its n/2 pairs."""
    half = n // 2
    k = np.arange(half // 2 + 1)
    pairs = np.stack([k, half - k], axis=1).ravel()
    unit, dtype = vector.unit, vector.complex_dtype
    ends = [(halves, unit * np.argsort(mode_order(half))[pairs % half]), (modes, unit * pairs)]
    (source, reads), (target, writes) = ends if forward else ends[::-1]
    factors = -1j * roots(-k, n, dtype) if forward else 1j * roots(k, n, dtype)
    op = {"code": Code.SPLIT_REAL, "count": len(k), "factors": factors}
    return [{**op, "source": source, "reads": reads, "target": target, "writes": writes}]
