"""Which modes share the entry of a table: those that differ only in the signs of k."""

from functools import cached_property

import numpy as np

from zakfast.engine.fft.lines import signed
from zakfast.engine.language.modes import Indices
from zakfast.engine.memory.layout import Spectrum, ceil_div


def _sets(keys: Indices) -> tuple[Indices, Indices]:
    """The first item with each key, and the set of every item.

    As `np.unique`, but in order of first appearance, so that tables are read front to back.
    """
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[inverse]


class Sharing:
    """The sets of tiles and of rows of one spectrum that share the entries of their tables.

    Tiles share along the middle and the last axis, and rows along the first. A folded 1D line shares nothing.
    """

    def __init__(self, spectrum: Spectrum) -> None:
        self.spectrum, layout = spectrum, spectrum.layout
        shares = [layout.ndim > 1 and axis not in spectrum.symmetry.signed_axes for axis in layout.axes]
        self._shares_first, self._shares_middle, self._shares_last = shares[0], shares[len(shares) // 2], shares[-1]
        self.row_count = layout.m0 // 2 + 1 if self._shares_first else layout.m0

    @property
    def estimated_tiles(self) -> int:
        """An upper bound on the number of stored tiles. Listing them would exhaust the memory on too large a grid."""
        spectrum, m1 = self.spectrum, self.spectrum.layout.m1
        columns = spectrum.columns
        if self._shares_last and not spectrum.is_real:
            columns = ceil_div(columns, 2) + 1
        return min(spectrum.most_tiles, columns * (m1 // 2 + 1 if self._shares_middle else m1))

    @cached_property
    def _tile_sets(self) -> tuple[Indices, Indices]:
        spectrum, layout = self.spectrum, self.spectrum.layout
        _, middle, column = spectrum.tiles
        last = spectrum.slots
        if self._shares_last:
            last = np.where(last < 0, -1, abs(signed(last, layout.n2)))
        if self._shares_middle:
            middle = abs(signed(middle, layout.n1))
        column_sets = np.unique(last, axis=0, return_inverse=True)[1].ravel()
        return _sets(middle * spectrum.columns + column_sets[column])

    @cached_property
    def _row_sets(self) -> tuple[Indices, Indices]:
        layout = self.spectrum.layout
        modes = layout.row_modes(layout.n0)
        return _sets(abs(signed(modes, layout.n0)) if self._shares_first else modes)

    @property
    def stored_tiles(self) -> Indices:
        """The tiles whose entries a table stores: one of each set."""
        return self._tile_sets[0]

    @property
    def set_of_tile(self) -> Indices:
        return self._tile_sets[1]

    @property
    def stored_rows(self) -> Indices:
        """The rows whose entries a table stores: one of each set."""
        return self._row_sets[0]

    @property
    def set_of_row(self) -> Indices:
        return self._row_sets[1]
