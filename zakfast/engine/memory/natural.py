"""Copy modes to and from the order of `np.fft.fftn`, which depends on no engine or processor.

A real field in 2D or 3D has the modes of `rfftn`. As with points, a rank has its rows of the first axis.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.memory.arrays import BLOCK_BYTES, FieldArray, Reader
from zakfast.engine.memory.layout import Spectrum, ceil_div
from zakfast.host.ranks import Block


def mode_shape(spectrum: Spectrum) -> tuple[int, ...]:
    """The shape of all modes of a field, in NumPy's order."""
    shape = spectrum.layout.shape
    return shape if len(shape) == 1 else (*shape[:-1], spectrum.count)


class NaturalModes:
    """The modes in one array of an engine, in NumPy's order. Reading and setting them are collective."""

    def __init__(self, array: FieldArray) -> None:
        self.tiles, self.spectrum, self.layout = array.tiles(), array.spectrum, array.layout
        layout, spectrum = self.layout, self.spectrum
        self.position = layout.row_of_mode(layout.n0)
        # Where each rank's lanes lie in a row of modes; padding goes to a spare entry at its end.
        self.row_size = layout.n1 * spectrum.count
        self.where = np.full((layout.ranks.size, spectrum.most_tiles, layout.lanes), self.row_size)
        for rank, where in enumerate(self.where):
            _, middle, column = spectrum.tiles_of(rank)
            last = spectrum.slots[column]
            where[: len(column)] = np.where(last < 0, self.row_size, middle[:, None] * spectrum.count + last)

    def _batches(self) -> Iterator[tuple[list[range], NDArray[Any]]]:
        """A few rows of every rank, and room for their modes as [rank][row][tile][lane]."""
        layout = self.layout
        owned = [layout.ranks.rows(layout.n0, rank) for rank in range(layout.ranks.size)]
        step = layout.n0 if layout.ndim == 1 else ceil_div(BLOCK_BYTES, self.row_size * layout.bits // 4)
        for start in range(0, len(owned[0]), step):
            rows = [of_rank[start : start + step] for of_rank in owned]
            yield rows, np.zeros((len(rows), len(rows[0]), *self.where.shape[1:]), layout.complex_dtype)

    def blocks(self) -> Iterator[Block]:
        """Copies of the modes in this rank's rows, a few rows at a time."""
        layout, count = self.layout, len(self.tiles)
        self.tiles[:, layout.m0 :] = 0  # the spare row
        for rows, messages in self._batches():
            for theirs, part in zip(rows, messages, strict=True):
                values = self.tiles[:, self.position[theirs.start : theirs.stop]].swapaxes(0, 1)
                part.real[: len(theirs), :count], part.imag[: len(theirs), :count] = values[:, :, 0], values[:, :, 1]
            layout.ranks.swap(messages)
            mine = rows[layout.ranks.rank]
            flat = np.zeros((len(mine), self.row_size + 1), layout.complex_dtype)
            flat[:, self.where] = messages.swapaxes(0, 1)[: len(mine)]
            if layout.ndim == 1:
                yield range(layout.shape[0]), self._whole_line(flat[:, :-1])
            else:  # even with no rows, so that ranks swap equally often
                yield mine, flat[:, :-1].reshape(len(mine), *mode_shape(self.spectrum)[1:])

    def _whole_line(self, folded: NDArray[Any]) -> NDArray[Any]:
        """All modes of a 1D field. A real one keeps only half, and the others are their conjugates."""
        line = np.zeros((self.layout.n0, self.layout.n2), folded.dtype)
        line[:, : self.row_size] = folded
        mirrored = np.roll(line.ravel()[::-1], 1).reshape(line.shape).conj()
        line[:, self.row_size :] = mirrored[:, self.row_size :]
        return line.ravel()

    def set(self, read: Reader) -> None:
        """Replace the modes with those that `read` gives for this rank's rows."""
        layout, count = self.layout, len(self.tiles)
        for rows, messages in self._batches():
            mine = rows[layout.ranks.rank]
            flat = np.zeros((len(mine), self.row_size + 1), layout.complex_dtype)
            if layout.ndim == 1:
                flat[:, :-1] = read(range(layout.shape[0])).reshape(layout.n0, -1)[:, : self.row_size]
            elif mine:
                flat[:, :-1] = read(mine).reshape(len(mine), -1)
            messages.swapaxes(0, 1)[: len(mine)] = flat[:, self.where]
            layout.ranks.swap(messages)
            for theirs, part in zip(rows, messages, strict=True):
                values = part[: len(theirs), :count].swapaxes(0, 1)
                self.tiles[:, self.position[theirs.start : theirs.stop]] = np.stack([values.real, values.imag], axis=2)
