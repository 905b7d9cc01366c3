"""The whole arrays of an engine, and copies of their points to and from NumPy's order.

Copies go a few slabs at a time, so they need no large temporaries and no rank sees a whole field.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.compiler.instructions import address, aligned_zeros
from zakfast.engine.memory.layout import Layout, Spectrum, ceil_div
from zakfast.host.ranks import Block

BLOCK_BYTES = 2**19

Reader = Callable[[range], NDArray[Any]]


def reader_of(values: NDArray[Any], first_row: int) -> Reader:
    """A Reader of `values`, which start at `first_row` of the whole grid."""
    return lambda rows: values[rows.start - first_row : rows.stop - first_row]


def slabs_in_block(layout: Layout) -> int:
    """How many slabs of points to copy at a time."""
    return layout.slabs if layout.ndim == 1 else ceil_div(BLOCK_BYTES, layout.complex.point_slab_units * layout.unit)


def slab_ranges(layout: Layout, step: int) -> Iterator[range]:
    """This rank's slabs that hold a row, `step` at a time."""
    count = ceil_div(len(layout.rows), layout.rows_in_slab)
    return (range(start, min(start + step, count)) for start in range(0, count, step))


class FieldArray:
    """Memory for a field's points, its modes, or its slabs in transit."""

    def __init__(self, spectrum: Spectrum, size: int, number: int = 0, spare_slabs: int = 0) -> None:
        """Take `size` bytes as `memory`, with `spare_slabs` before and after them for `parallel/exchange.py`."""
        self.spectrum, self.layout, self.spare_slabs = spectrum, spectrum.layout, spare_slabs
        stagger = number * 7 * 64 % 4096  # arrays that one kernel reads should not share cache sets
        margin = spare_slabs * spectrum.slab_units * self.layout.unit
        self._with_margins = aligned_zeros(stagger + size + 2 * margin)[stagger:]
        self.memory = self._with_margins[margin : margin + size]
        self.address = address(self.memory)

    def _view(self, shape: tuple[int, ...], strides: tuple[int, ...]) -> NDArray[Any]:
        strides += (self.layout.unit // 2, self.layout.real_dtype.itemsize)
        shape += (self.layout.lanes,)
        return np.ndarray(shape, self.layout.real_dtype, self.memory.data, 0, strides)

    def _points(self, slabs: range, first_slab: int) -> NDArray[Any]:
        """A view of some `slabs` as [slab][group][lane][last axis][re, im]. The array starts with `first_slab`."""
        layout, spectrum = self.layout, self.spectrum
        parts, count = 1 if spectrum.is_real else 2, slabs.stop - first_slab
        strides = (spectrum.point_slab_units * layout.unit, spectrum.point_group_units * layout.unit)
        view = self._view((count, layout.groups, layout.n2, parts), (*strides, parts * layout.unit // 2))
        return view[slabs.start - first_slab :].transpose(0, 1, 4, 2, 3)

    def _rows(self, slabs: range) -> range:
        layout = self.layout
        return layout.rows[slabs.start * layout.rows_in_slab : slabs.stop * layout.rows_in_slab]

    def _natural(self, padded: NDArray[Any], rows: range) -> NDArray[Any]:
        """The part of [slab][group][lane][last axis][re, im] that is no padding, in the grid's shape."""
        layout = self.layout
        values = padded.view(layout.real_dtype if self.spectrum.is_real else layout.complex_dtype)
        if layout.ndim == 3:
            return values.reshape(len(padded), -1, layout.n2)[: len(rows), : layout.n1]
        values = values.reshape(-1, layout.n2)[: len(rows)]
        return values if layout.ndim == 2 else values.T

    def block(self, slabs: range, first_slab: int = 0) -> Block:
        """A copy of the points of some `slabs`. The array starts with `first_slab`."""
        rows = self._rows(slabs)
        values = self._natural(self._points(slabs, first_slab).copy(), rows)
        return (rows, values) if self.layout.ndim > 1 else (range(values.size), values.ravel())

    def set_block(self, slabs: range, read: Reader, first_slab: int = 0) -> None:
        """Fill the points of some `slabs` with what `read` gives. The array starts with `first_slab`."""
        view, rows = self._points(slabs, first_slab), self._rows(slabs)
        padded = np.zeros(view.shape, view.dtype)
        values = self._natural(padded, rows)
        values[...] = read(rows if self.layout.ndim > 1 else range(values.size)).reshape(values.shape)
        view[...] = padded

    def points(self) -> Iterator[Block]:
        """Copies of this rank's points, a few rows at a time."""
        return (self.block(slabs) for slabs in slab_ranges(self.layout, slabs_in_block(self.layout)))

    def set_points(self, read: Reader) -> None:
        """Fill this rank's points with what `read` gives, a few rows at a time."""
        for slabs in slab_ranges(self.layout, slabs_in_block(self.layout)):
            self.set_block(slabs, read)

    def tiles(self) -> NDArray[Any]:
        """A view of the modes as [tile][row][re, im][lane]. The rows of a compact layout end with the spare one."""
        rows, unit = self.layout.tile_units, self.layout.unit
        return self._view((len(self.spectrum.tiles[0]), rows, 2), (rows * unit, unit))

    def slabs(self, numbers: range, shift: int = 0) -> NDArray[np.uint8]:
        """A view of some slabs in transit, as [slab][byte]. With a `shift` they may reach into the spare ones."""
        size, first = self.spectrum.slab_units * self.layout.unit, self.spare_slabs + numbers.start + shift
        return self._with_margins[first * size : (first + len(numbers)) * size].reshape(-1, size)


class MeanArray(FieldArray):
    """Memory for a field that holds only k = 0: one vector, on the rank that has that mode."""

    def __init__(self, spectrum: Spectrum) -> None:
        self.spectrum, self.layout = spectrum, spectrum.layout
        self.memory = aligned_zeros(self.layout.unit)
        self.address = address(self.memory)

    def _parts(self) -> NDArray[Any]:
        """A view of the real and the imaginary part, or on other ranks two zeros."""
        vector = self.memory.view(self.layout.real_dtype).reshape(2, -1)
        return vector[:, self.spectrum.mean[1]] if self.spectrum.mean else np.zeros(2)

    def value(self) -> Iterator[Block]:
        """The mode k = 0 as a field of one row, which the first rank has. This is collective."""
        value = complex(*self.layout.ranks.sum(self._parts()))
        rows = self.layout.ranks.rows(1)
        yield rows, np.full((len(rows), 1), value, self.layout.complex_dtype)

    def set(self, read: Reader) -> None:
        """Set the mode k = 0 to the one row that `read` gives on the first rank. This is collective."""
        ranks = self.layout.ranks
        value = read(range(1)).item() if ranks.rank == 0 else 0j
        self._parts()[:] = ranks.sum([value.real, value.imag])
