"""Spread requests for the next unit's memory evenly over this unit's arithmetic."""

import math

import numpy as np

from zakfast.engine.compiler.instructions import NEXT, Code, Operand
from zakfast.engine.fft.lines import Op
from zakfast.engine.language.modes import Indices
from zakfast.engine.memory.layout import ceil_div

CHUNK = 128  # one request covers two cache lines


def span(operand: Operand, size: int) -> tuple[Operand, Indices]:
    """The requests that fetch `size` bytes from `operand` on."""
    return operand, np.arange(0, size, CHUNK)


def _iterations(op: Op, vector_bytes: int) -> tuple[int, int]:
    """How many iterations an op's loop makes, and the vectors that each one handles."""
    if op["code"] in (Code.FORWARD, Code.INVERSE):
        return op["count"], op["radix"]
    return op["count"], 2 if op["code"] == Code.SPLIT_REAL else vector_bytes // 8


def spread(ops: list[Op], lines: list[tuple[Operand, Indices]], vector_bytes: int) -> None:
    """Make `ops` fetch `lines` as they will lie in the next unit."""
    codes = (Code.FORWARD, Code.INVERSE, Code.TRANSPOSE, Code.SPLIT_REAL)
    carriers = [op for op in ops if op["code"] in codes and "extra" not in op]
    wanted: dict[int, list[Indices]] = {}
    for operand, offsets in lines:
        wanted.setdefault(operand.place, []).append(operand.offset + offsets)
    queues = [(place, np.concatenate(parts)) for place, parts in wanted.items()]
    for n, op in enumerate(carriers):
        if not queues:
            break
        iterations, vectors = _iterations(op, vector_bytes)
        # An op fetches from one place, so the last ops are reserved for the places that are still to come.
        unreserved = carriers[n : max(n + 1, len(carriers) - len(queues) + 1)]
        vectors_left = sum(math.prod(_iterations(each, vector_bytes)) for each in unreserved)
        requests_left = sum(len(offsets) for _, offsets in queues)
        place, offsets = queues.pop(0)
        fair_share = round(requests_left * vectors / vectors_left + 0.3)
        enough = ceil_div(len(offsets), iterations)
        each = max(1, min(fair_share, enough))  # requests in one iteration
        taken = offsets[: each * iterations]
        padded = np.pad(taken, (0, each * iterations - len(taken)), mode="edge")
        op |= {"lines": each, "wanted": padded, "extra": Operand(NEXT + place, 0)}
        if len(offsets) > len(taken):
            queues.insert(0, (place, offsets[len(taken) :]))
