"""Copy a few entries of some arrays into the rows of a buffer, from within compiled code."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.compiler.instructions import Code, RecordMemory, address
from zakfast.engine.language.modes import Indices
from zakfast.engine.memory.arrays import FieldArray, MeanArray

ABSENT = 0  # the address of an entry that another rank holds, or that is always zero


def mode_addresses(array: FieldArray, numbers: Indices) -> tuple[Indices, NDArray[np.bool_]]:
    """Where the real parts of the modes with these `numbers` [mode][axis] lie, and which must be conjugated."""
    layout, spectrum = array.layout, array.spectrum
    real_bytes = layout.bits // 8
    if isinstance(array, MeanArray):
        start = address(array.memory) + real_bytes * spectrum.mean[1] if spectrum.mean else ABSENT
        return np.where(numbers.any(axis=1), ABSENT, start), np.zeros(len(numbers), bool)
    positions = numbers[:, layout.axes] % layout.shape
    is_conjugate = positions[:, -1] % layout.n2 >= spectrum.count
    positions[is_conjugate] = -positions[is_conjugate] % layout.shape
    first, last = np.divmod(positions[:, 0], layout.n2) if layout.ndim == 1 else (positions[:, 0], positions[:, -1])
    middle = positions[:, 1] if layout.ndim == 3 else 0
    column, lane = np.divmod(np.argsort(spectrum.last_order)[last], layout.lanes)
    tile_at = np.full((layout.n1, spectrum.count), -1)
    tile_at[spectrum.tiles[1:]] = np.arange(len(spectrum.tiles[0]))
    tile, row = tile_at[middle, column], layout.row_of_mode(layout.n0)[first]
    offsets = layout.unit * (tile * layout.tile_units + row) + real_bytes * lane
    is_absent = (tile < 0) | (row == layout.m0) | (column * layout.lanes + lane >= spectrum.live_count)
    return np.where(is_absent, ABSENT, address(array.memory) + offsets), is_conjugate


def point_addresses(array: FieldArray, indices: Indices) -> Indices:
    """Where the real parts of the points with these `indices` [point][axis] lie."""
    layout, spectrum = array.layout, array.spectrum
    indices = indices[:, layout.axes]
    last, first = np.divmod(indices[:, 0], layout.n0) if layout.ndim == 1 else (indices[:, -1], indices[:, 0])
    row = first - layout.rows.start
    if layout.ndim == 3:
        slab, (group, lane) = row, np.divmod(indices[:, 1], layout.lanes)
    else:
        group, (slab, lane) = 0 * row, np.divmod(row, layout.lanes)
    width = layout.unit // 2 if spectrum.is_real else layout.unit
    offsets = layout.unit * (slab * spectrum.point_slab_units + group * spectrum.point_group_units) + width * last
    is_mine = (row >= 0) & (row < len(layout.rows))
    return np.where(is_mine, address(array.memory) + offsets + layout.bits // 8 * lane, ABSENT)


class Gather:
    """Copies some numbers into one more row of a buffer each time that its pass runs. Those of other ranks are zero."""

    def __init__(self, addresses: Sequence[Indices], dtype: np.dtype[Any], capacity: int) -> None:
        """Gather the real numbers of `dtype` at `addresses`. The caller empties the buffer within `capacity` rows."""
        self._zero = np.zeros(1, dtype)
        joined = np.concatenate([np.zeros(0, np.int64), *addresses])
        self._addresses = np.where(joined == ABSENT, address(self._zero), joined)
        # A spare column, so that every row moves the cursor.
        self._buffer = np.zeros((capacity, len(joined) + 1), dtype)
        self._addresses = np.append(self._addresses, address(self._zero))
        self._start = address(self._buffer)
        self._cursor = np.array([self._start])
        self.capacity = capacity

    @property
    def count(self) -> int:
        return (int(self._cursor[0]) - self._start) // self._buffer.strides[0]

    def pass_record(self, memory: RecordMemory) -> dict[str, int]:
        """The PASS record that fills one row."""
        op = {
            "code": Code.GATHER,
            "count": len(self._addresses),
            "rows": self._buffer.strides[0],
            "reads": self._addresses,
            "writes": address(self._cursor),
        }
        return memory.pass_of_ops([op])

    def emptied(self) -> NDArray[Any]:
        """Empty the buffer, and return the rows that it held."""
        rows = self._buffer[: self.count, :-1].copy()
        self._cursor[0] = self._start
        return rows
