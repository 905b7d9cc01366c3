"""Tables that depend on one axis alone, such as `kx`. They have signs, but take almost no memory."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.compiler.instructions import Operand, Place, address, aligned_zeros
from zakfast.engine.fft.lines import signed
from zakfast.engine.language.axis_names import AT_MEAN, MIRRORS, NUMBERS, ODD_WAVENUMBERS
from zakfast.engine.language.modes import Indices
from zakfast.engine.memory.layout import Spectrum


class AxisTables:
    """The tables of one spectrum that depend on one axis alone.

    Each is an array [tile][row][lane], with one tile or one row if it is the same in all.
    """

    def __init__(self, spectrum: Spectrum, names: Iterable[str]) -> None:
        self.layout = layout = spectrum.layout
        tiles = len(spectrum.tiles[0])
        tables = {name: self._values(spectrum, name) for name in names}
        self._rows = {name: np.arange(layout.m0) % table.shape[1] for name, table in tables.items()}
        self._operands: dict[str, Operand] = {}
        self._shared: list[NDArray[Any]] = []
        self.tile_bytes = 0  # of the tables that differ from tile to tile, which lie together
        for name, table in tables.items():
            if len(table) == 1:
                self._shared.append(np.ascontiguousarray(table))
                self._operands[name] = Operand(Place.FIXED, address(self._shared[-1]))
            else:
                self._operands[name] = Operand(Place.AXIS_TABLES, self.tile_bytes)
                self.tile_bytes += table.shape[1] * layout.unit // 2
        self.memory = aligned_zeros(tiles * self.tile_bytes)
        by_tile = [table for table in tables.values() if len(table) != 1]
        if by_tile:
            self.memory[:] = np.concatenate(by_tile, axis=1).view(np.uint8).ravel()

    def _values(self, spectrum: Spectrum, name: str) -> NDArray[Any]:
        layout = self.layout
        if name == AT_MEAN:
            lane = spectrum.mean[1] if spectrum.mean else -1
            return (np.arange(layout.lanes) == lane).astype(layout.real_dtype).reshape(1, 1, -1)
        modes, axis = spectrum.modes(slice(None)), "xyz".index(name[1])
        is_integer = name in NUMBERS + MIRRORS
        values: NDArray[Any] = np.zeros((1, 1, 1))
        if axis < len(modes.sides):
            values = modes.numbers[axis] if is_integer else modes.k[axis]
            if name in ODD_WAVENUMBERS:
                values = np.where(2 * abs(modes.numbers[axis]) == modes.sides[axis], 0.0, values)
            if name in MIRRORS:
                values = signed(-values % modes.sides[axis], modes.sides[axis])
        dtype = np.dtype(f"i{layout.bits // 8}") if is_integer else layout.real_dtype
        return np.broadcast_to(values, (*values.shape[:2], layout.lanes)).astype(dtype, "C").view(layout.real_dtype)

    def locate(self, name: str) -> tuple[Operand, Indices]:
        """Where a table lies, and which of its rows belongs to each row of a tile."""
        return self._operands[name], self._rows[name]
