"""Hooks: compiled functions that run before and after each round, and may couple any modes of one field."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from zakfast.engine.assembly.gather import ABSENT, mode_addresses
from zakfast.engine.compiler.compiling import callback, inner
from zakfast.engine.compiler.instructions import Code, Operand, Place, RecordMemory, address
from zakfast.engine.compiler.intrinsics import numbers
from zakfast.engine.compiler.vectors import vector_bytes
from zakfast.engine.language.modes import Indices
from zakfast.engine.memory.arrays import FieldArray

# Its arguments are the address of the op, that of the modes, that of the caller's data, and the number of modes.
HookFunction = Callable[[int, int, int, int], None]
VECTOR = vector_bytes()  # from a real part to its imaginary part; a run with hooks has only one rank


@inner
def _copy(modes: int, places: int, count: int, real: Any, is_back: bool) -> None:
    parts, where = numbers(modes, 0.0), numbers(places, 0)
    for j in range(count):
        for part in range(2):
            in_field = numbers(where[j] + part * VECTOR, real)
            if is_back:
                in_field[0] = parts[2 * j + part]
            else:
                parts[2 * j + part] = in_field[0]


def _take_double(op: int, modes: int, places: int, count: int) -> None:
    _copy(modes, places, count, np.float64(0), False)


def _return_double(op: int, modes: int, places: int, count: int) -> None:
    _copy(modes, places, count, np.float64(0), True)


def _take_single(op: int, modes: int, places: int, count: int) -> None:
    _copy(modes, places, count, np.float32(0), False)


def _return_single(op: int, modes: int, places: int, count: int) -> None:
    _copy(modes, places, count, np.float32(0), True)


COPIES = {64: (_take_double, _return_double), 32: (_take_single, _return_single)}


class Hooks:
    """Two functions for Numba that run before and after each round, on one thread, and may change modes and data.

    Parameters
    ----------
    array
        A kept complex field on the modes, which one rank holds whole.
    mode_numbers
        As [mode][axis]. The functions get these modes in this order, as complex128 in either precision.
    data
        Any contiguous array. The caller may read and write it between runs.
    before, after
        They run before a round's first kernel, and after its last one.
    """

    def __init__(
        self, array: FieldArray, mode_numbers: Indices, data: NDArray[Any], before: HookFunction, after: HookFunction
    ) -> None:
        self._array, self._data, self._functions = array, data, (before, after)
        self._places = mode_addresses(array, mode_numbers)[0]
        if array.spectrum.is_real or array.layout.ranks.size > 1 or (self._places == ABSENT).any():
            raise ValueError("a hook needs live modes of a complex field, on one rank")
        self._modes = np.zeros(len(mode_numbers), complex)

    def modes(self) -> NDArray[np.complex128]:
        """The present values of the modes that the functions get."""
        dtype = self._array.layout.real_dtype
        parts, offsets = self._array.memory.view(dtype), self._places - self._array.address
        return parts[offsets // dtype.itemsize].astype(float) + 1j * parts[(offsets + VECTOR) // dtype.itemsize]

    def pass_records(self, memory: RecordMemory) -> list[dict[str, int]]:
        """The PASS records of the functions `before` and `after`."""
        take, give_back = (self._op(each, self._places) for each in COPIES[self._array.layout.bits])
        return [memory.pass_of_ops([take, self._op(each, self._data), give_back]) for each in self._functions]

    def _op(self, function: HookFunction, data: NDArray[Any]) -> dict[str, Any]:
        arguments = {"source": address(self._modes), "target": address(data), "extra": len(self._modes)}
        op = {"code": Code.HOOK, "function": int(callback(function, numba.void(*[numba.int64] * 4)).address)}
        return op | {name: Operand(Place.FIXED, value) for name, value in arguments.items()}
