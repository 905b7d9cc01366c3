"""The instruction set that Python writes and the compiled interpreter follows.

A pass is a list of loops; a loop applies its ops to one unit of work after another. An operand's
address is its own offset plus the current unit's address for the operand's *place*.
"""

from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Place(IntEnum):
    """The base addresses that the interpreter keeps for the unit of work that it is at."""

    COMPLEX = 0  # the unit's part of the slabs of a complex field in transit
    REAL = 1  # ... of a real field
    MODES = 2  # ... of an array of modes that stays on the side of the modes
    STEP_TABLES = 3
    STATIC_TABLES = 4
    AXIS_TABLES = 5
    POINTS_COMPLEX = 6  # ... of a complex field on the points
    POINTS_REAL = 7
    PLANE_COMPLEX = 8  # ... of a plane in the thread's scratch memory
    PLANE_REAL = 9
    LANES = 10  # no address, but the number of the unit's lanes that are no padding
    SCRATCH = 11
    TOTALS = 12
    SCALARS = 13
    FIXED = 14
    TURN = 15  # no address, but how far the rings of fields have turned


UNIT_PLACES = 11  # the first places move with the unit
NEXT = 16  # a thread's scratch starts with the places of this unit, and has those of the next so many words on
RECENT = 8  # the rounds whose totals a job remembers


class Code(IntEnum):
    """The kinds of op."""

    KERNELS = 0  # a loop of fused kernels
    FORWARD = 1  # a level of butterflies
    INVERSE = 2
    TRANSPOSE = 3
    SPLIT_REAL = 4  # between a real transform and a complex one of half the length
    TRANSPOSE_WITH_TWIDDLES = 5  # TRANSPOSE with the twiddle factors between the two halves of a 1D transform
    TRANSPOSE_WITH_INVERSE_TWIDDLES = 6
    CLEAR = 7
    ROCKET_FORWARD = 8
    ROCKET_INVERSE = 9
    ROCKET_REAL_FORWARD = 10
    ROCKET_REAL_INVERSE = 11
    GATHER = 12  # copy the numbers at some addresses to where a cursor points, and advance it
    RADER = 13  # the product between the two transforms of Rader's convolution
    PERMUTE = 14  # copy single numbers, each with a factor
    TO_PAIRS = 15  # between vectors and the (re, im) pairs that rocket-fft takes
    FROM_PAIRS = 16
    HOOK = 17  # a function of `assembly/hooks.py`


class Operand(NamedTuple):
    """An address, as an offset in bytes from a Place."""

    place: int
    offset: int

    def plus(self, offset: int) -> "Operand":
        return Operand(self.place, self.offset + offset)


def _integers(names: str) -> list[tuple[str, str]]:
    return [(name, "i8") for name in names.split()]


OPERAND = np.dtype(_integers("place offset"))
OP = np.dtype(
    _integers("code variant count radix rows lanes reads writes factors roots function wanted lines")
    # Of kernels: their operands, and the bytes from those for one turn of the rings to those for the next.
    + _integers("arguments turn_bytes")
    # Of kernels: 1 + the Place.MODES of the only unit that runs them, and of one that does not. 0 names no unit.
    + _integers("only skip")
    + _integers("vector_bytes")  # for rocket-fft, whose code serves all widths
    + [(name, OPERAND) for name in ("source", "target", "extra")]
)
LOOP = np.dtype(_integers("ops length units count"))
# `closes` marks the last pass of a step, in a marked job. With a `lag` of 1, it has the Scalars of the round before.
PASS = np.dtype(_integers("loops length closes lag"))
JOB = np.dtype(
    _integers("passes length rounds first last items tickets tables scratch scratch_bytes")
    + _integers("scalars scalar_stride partial sums total_count used_totals total_lanes done is_marked")
    + _integers("turn turns_per_round ring_size")
    + [("limit", "f8")]
    # Threads write these; the gaps keep them on cache lines of their own.
    + [("gap", "i8", 8), ("claimed", "i8"), ("finished", "i8"), ("gap2", "i8", 8), ("open", "i8")]
)


def address(array: NDArray[Any]) -> int:
    return int(array.ctypes.data)


def aligned_zeros(size: int) -> NDArray[np.uint8]:
    """An array of `size` zero bytes that starts on a page, and takes memory only once it is written to."""
    raw = np.zeros(size + 4096, np.uint8)
    start = -address(raw) % 4096
    return raw[start : start + size]


@cache
def words_of(dtype: np.dtype[Any]) -> dict[str, int]:
    """The place of each field in a record of 64-bit integers."""
    return {name: entry[1] // 8 for name, entry in (dtype.fields or {}).items()}


class RecordMemory:
    """The interpreter's records and the arrays that they point to. It keeps one copy of each alive."""

    def __init__(self) -> None:
        self._addresses: dict[bytes, int] = {}

    def keep(self, array: NDArray[Any]) -> int:
        """The address of a lasting copy of `array`."""
        if (data := array.tobytes()) not in self._addresses:
            self._addresses[data] = address(np.frombuffer(data, np.uint8))
        return self._addresses[data]

    def records(self, dtype: np.dtype[Any], rows: list[dict[str, Any]]) -> int:
        """The address of `rows` as records. An array among their values becomes its address."""
        places, length = words_of(dtype), dtype.itemsize // 8
        words = [0] * (length * len(rows))
        for n, row in enumerate(rows):
            for name, value in row.items():
                place = n * length + places[name]
                if isinstance(value, Operand):
                    words[place : place + 2] = value
                else:
                    words[place] = self.keep(value) if isinstance(value, np.ndarray) else value
        return self.keep(np.array(words, np.int64))

    def pass_of_ops(self, ops: list[dict[str, Any]]) -> dict[str, int]:
        """The PASS record that runs `ops` once, on one thread."""
        loop = {"ops": self.records(OP, ops), "length": len(ops), "units": np.zeros(UNIT_PLACES, np.int64), "count": 1}
        return {"loops": self.records(LOOP, [loop]), "length": 1}
