"""The transforms that we leave to rocket-fft. Its import is slow, so only a grid that needs it loads this file."""

from typing import Any

import numba
import numpy as np
import rocket_fft

from zakfast.engine.compiler.compiling import callback, inner
from zakfast.engine.compiler.instructions import OP, Code
from zakfast.engine.compiler.intrinsics import numbers, record


@inner
def _transform(address: int, source: int, target: int, work: int, real: Any, pair: Any) -> None:
    """Do the op at `address` with rocket-fft. Lanes that are not in use are padding."""
    op = record(address, 0, OP)
    lanes, axes = 8 * op.vector_bytes // np.finfo(real).bits, numba.carray(numbers(op.factors, 0), 1)
    pairs = numba.carray(numbers(work, pair), (op.rows, lanes))[:, : op.lanes]
    if op.code == Code.ROCKET_REAL_FORWARD:
        for word in range(op.rows * op.vector_bytes // 4):
            numbers(work, 0)[word] = 0
        rocket_fft.r2c(numba.carray(numbers(source, real), (op.count, lanes))[:, : op.lanes], pairs, axes, True, 1.0, 1)
    elif op.code == Code.ROCKET_REAL_INVERSE:
        points = numba.carray(numbers(target, real), (op.count, lanes))
        rocket_fft.c2r(pairs, points[:, : op.lanes], axes, False, 1.0, 1)
    else:
        rocket_fft.c2c(pairs, pairs, axes, op.code == Code.ROCKET_FORWARD, 1.0, 1)


def _in_double(address: int, source: int, target: int, work: int) -> None:
    _transform(address, source, target, work, np.float64(0), np.complex128(0))


def _in_single(address: int, source: int, target: int, work: int) -> None:
    _transform(address, source, target, work, np.float32(0), np.complex64(0))


def function(bits: int) -> int:
    """The address of the code for rocket-fft's ops."""
    return int(callback(_in_double if bits == 64 else _in_single, numba.void(*[numba.int64] * 4)).address)
