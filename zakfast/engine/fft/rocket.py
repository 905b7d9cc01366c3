"""The lengths that we leave to rocket-fft. Importing it takes long, so only a grid that needs it loads this file."""

from typing import Any

import numba
import numpy as np
import rocket_fft

from zakfast.engine.compiler.compiling import callback, inner
from zakfast.engine.compiler.instructions import OP, Code
from zakfast.engine.compiler.intrinsics import numbers, record
from zakfast.engine.compiler.vectors import vector_bytes
from zakfast.engine.fft import shuffles

VECTOR = vector_bytes()


@inner
def _transform(ends: int, real: Any, pair: Any) -> None:
    """`ends` points to the addresses of the op and its operands. Lanes that are not in use are padding."""
    words = numbers(ends, 0)
    op, source, target, work = record(words[0], 0, OP), words[1], words[2], words[3]
    lanes, axes = 8 * VECTOR // np.finfo(real).bits, numba.carray(numbers(op.factors, 0), 1)
    pairs = numba.carray(numbers(work, pair), (op.rows, lanes))[:, : op.lanes]
    if op.code == Code.ROCKET_REAL_FORWARD:
        for word in range(op.rows * VECTOR // 4):
            numbers(work, 0)[word] = 0
        rocket_fft.r2c(numba.carray(numbers(source, real), (op.count, lanes))[:, : op.lanes], pairs, axes, True, 1.0, 1)
    else:
        shuffles.to_pairs(op, source, target, work, real)
        if op.code == Code.ROCKET_REAL_INVERSE:
            points = numba.carray(numbers(target, real), (op.count, lanes))
            rocket_fft.c2r(pairs, points[:, : op.lanes], axes, False, 1.0, 1)
            return
        rocket_fft.c2c(pairs, pairs, axes, op.code == Code.ROCKET_FORWARD, 1.0, 1)
    shuffles.from_pairs(op, source, target, work, real)


def _in_double(ends: int) -> None:
    _transform(ends, np.float64(0), np.complex128(0))


def _in_single(ends: int) -> None:
    _transform(ends, np.float32(0), np.complex64(0))


def function(bits: int) -> int:
    """The address of the code for rocket-fft's ops."""
    return int(callback(_in_double if bits == 64 else _in_single, numba.void(numba.int64)).address)
