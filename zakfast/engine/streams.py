"""Copy the points of a field into a compact engine, or out of it, without ever holding them all.

The field lies in an array in transit. A few slabs at a time pass between that and a small window of points.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from zakfast.engine.memory.arrays import BLOCK_BYTES, FieldArray, Reader, reader_of, slab_ranges
from zakfast.host.ranks import Block


class Stream:
    """A stand-in for the `FieldArray` of a program's input or output. No rank waits for another in its methods.

    Parameters
    ----------
    window
        An array for `slabs` slabs of points.
    transform
        It transforms some slabs, from the window for an input, and into it for an output.
    """

    def __init__(self, window: FieldArray, slabs: int, transform: Callable[[range], None]) -> None:
        self.spectrum, self._window, self._slabs, self._transform = window.spectrum, window, slabs, transform

    def points(self) -> Iterator[Block]:
        for slabs in slab_ranges(self.spectrum.layout, self._slabs):
            self._transform(slabs)
            yield self._window.block(slabs, first_slab=slabs.start)

    def set_points(self, read: Reader) -> None:
        for slabs in slab_ranges(self.spectrum.layout, self._slabs):
            self._window.set_block(slabs, read, first_slab=slabs.start)
            self._transform(slabs)


Points = FieldArray | Stream


def copy_points(sources: Sequence[Points], targets: Sequence[Points]) -> None:
    """Copy the outputs of one program to the inputs of the next. One field's target may be another's source."""
    arrays = [each for each in (*sources, *targets) if isinstance(each, FieldArray)]
    if len(arrays) < 2 * len(sources):
        wholes = [np.concatenate([values for _, values in source.points()]) for source in sources]
        for target, values in zip(targets, wholes, strict=True):
            target.set_points(reader_of(values, target.spectrum.layout.rows.start))
        return
    for start in range(0, max(len(array.memory) for array in arrays), BLOCK_BYTES):
        part = slice(start, start + BLOCK_BYTES)
        copies = [source.memory[part].copy() for source in arrays[: len(sources)]]
        for array, values in zip(arrays[len(sources) :], copies, strict=True):
            array.memory[part] = values
