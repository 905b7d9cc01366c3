"""Multipliers on the modes, stored once for each set of modes that differ only in sign."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.compiler.instructions import aligned_zeros
from zakfast.engine.language.modes import Indices, Modes, Recipe
from zakfast.engine.memory.layout import Layout, Spectrum, ceil_div
from zakfast.engine.memory.sharing import Sharing

BATCH_ENTRIES = 2**15  # computed at a time


def sample_of(recipe: Recipe, spectrum: Spectrum) -> dict[str, bool]:
    """The names of the tables that `recipe` makes, and whether each is complex."""
    layout, zero = spectrum.layout, np.zeros(1, np.int64)
    numbers = [zero for _ in layout.grid_shape]
    mean = Modes(numbers, layout.lengths, layout.grid_shape, np.ones(1), spectrum.is_real, None, is_directional=True)
    return {name: np.iscomplexobj(table) for name, table in recipe(mean).items()}


class Section:
    """The tables of one spectrum, as an array [set of tiles][table][row][lane]."""

    def __init__(self, sharing: Sharing, is_complex: dict[str, bool]) -> None:
        """Lay out the tables that `is_complex` names."""
        self.sharing, self.spectrum, self.is_complex = sharing, sharing.spectrum, is_complex
        self.offsets: dict[str, int] = {}
        self.stride = 0  # the bytes of a set of tiles
        for name in is_complex:
            self.offsets[name] = self.stride
            size = self.table_bytes(name)
            self.stride += size + (128 if size % 512 == 0 else 0)  # tables should not share the sets of a cache

    def table_bytes(self, name: str) -> int:
        """The bytes of the table `name`, for one set of tiles."""
        vector_bytes = self.spectrum.layout.unit // 2
        return self.sharing.row_count * vector_bytes * (2 if self.is_complex[name] else 1)

    @property
    def bytes(self) -> int:
        return self.stride * len(self.sharing.stored_tiles)

    @property
    def _tiles_a_batch(self) -> int:
        return ceil_div(BATCH_ENTRIES, self.sharing.row_count * self.spectrum.layout.lanes)

    def _batch(self, start: int) -> Modes:
        tiles = self.sharing.stored_tiles[start : start + self._tiles_a_batch]
        return self.spectrum.modes(tiles, self.sharing.stored_rows, batch=(self.spectrum.is_real, start))

    @cached_property
    def _first_batch(self) -> Modes:
        """The first batch of modes. It is kept, since it is all that a small grid has."""
        return self._batch(0)

    def fill(self, memory: NDArray[np.uint8], recipe: Recipe) -> None:
        """Write the values that `recipe` makes into `memory`, a batch of modes at a time."""
        if not self.is_complex:
            return
        for start in range(0, len(self.sharing.stored_tiles), self._tiles_a_batch):
            modes = self._batch(start) if start else self._first_batch
            self._store(recipe(modes), len(modes.weight), memory[start * self.stride :])

    def _store(self, tables: dict[str, NDArray[np.generic]], tiles: int, memory: NDArray[np.uint8]) -> None:
        layout = self.spectrum.layout
        shape = (tiles, self.sharing.row_count)
        buffer = np.empty((*shape, layout.lanes), layout.real_dtype)
        vector = np.dtype(f"V{layout.unit // 2}")  # NumPy copies whole vectors faster than their lanes
        for name, is_complex in self.is_complex.items():
            parts = (np.real(tables[name]), np.imag(tables[name])) if is_complex else (tables[name],)
            strides = (self.stride, vector.itemsize * len(parts))
            for n, part in enumerate(parts):
                buffer[...] = part
                offset = self.offsets[name] + n * vector.itemsize
                np.ndarray(shape, vector, memory.data, offset, strides)[...] = buffer.view(vector)[..., 0]


class Tables:
    """The layout of some tables for both spectra. A set of values is one array, so a change of τ swaps one address."""

    def __init__(self, layout: Layout, wanted: dict[bool, Iterable[str]], recipe: Recipe) -> None:
        """Hold those of the `wanted` tables that `recipe` makes. `wanted` is keyed by whether fields are real."""
        self.sections: dict[bool, Section] = {}
        for real, names in wanted.items():
            spectrum = layout.spectrum(real)
            made = sample_of(recipe, spectrum) if names else {}
            is_complex = {name: made[name] for name in sorted(set(names)) if name in made}
            self.sections[real] = Section(Sharing(spectrum), is_complex)

    @property
    def estimated_bytes(self) -> int:
        return sum(section.stride * section.sharing.estimated_tiles for section in self.sections.values())

    def _start(self, real: bool) -> int:
        return self.sections[False].bytes if real else 0

    def tile_offsets(self, real: bool) -> Indices:
        """Where the tables of each tile start, in bytes."""
        section = self.sections[real]
        return self._start(real) + section.stride * section.sharing.set_of_tile

    def allocate(self) -> NDArray[np.uint8]:
        return aligned_zeros(sum(section.bytes for section in self.sections.values()))

    def build(self, recipe: Recipe, memory: NDArray[np.uint8] | None = None) -> NDArray[np.uint8]:
        """Compute a set of the tables' values from `recipe`. `memory` is an old set to write over."""
        if memory is None:
            memory = self.allocate()
        for real, section in self.sections.items():
            section.fill(memory[self._start(real) :], recipe)
        return memory
