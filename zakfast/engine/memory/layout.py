"""How a grid is cut into slabs and tiles, in memory and over ranks. See docs/background/engine.md.

The last axis is transformed on the side of the points, the first on the side of the modes, and
the middle one in between. A 1D line of n0 × n2 points is folded into a 2D array.

With dealiasing, a layout in 2D or 3D is *compact*: its arrays hold only the live modes of each axis that has been
transformed. A transform writes all other modes into one spare row, and reads them from there as zero.
"""

import math
from collections.abc import Hashable
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from zakfast.engine.compiler.vectors import VectorFormat, vector_bytes
from zakfast.engine.fft.lines import mode_order, radices, signed
from zakfast.engine.language.modes import ISOTROPIC, Indices, Modes, Symmetry, below, count_below
from zakfast.host.ranks import Ranks

ROCKET_LEVELS = 8  # what a length that we leave to rocket-fft costs, about


class Holds(Enum):
    """What an array is for, and so how large it is."""

    MODES = "modes"
    TRANSIT = "slabs in transit"
    POINTS = "points"
    ANY = "any of these"  # which differ little in size, unless the layout is compact


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def _levels(n: int) -> float:
    """The cost of a transform of length n, counted in levels of butterflies."""
    return sum(max(1, radix / 16) for radix in radices(n) or ()) or ROCKET_LEVELS


def fold_line(n: int, lanes: int) -> tuple[int, int]:
    """The sides n0 × n2 = n into which a 1D line is folded.

    They have the fewest levels of butterflies and empty lanes, and then are as square as can be.
    """

    def cost(sides: tuple[int, int]) -> tuple[float, int, int]:
        n0, n2 = sides
        padding = math.prod(lanes * ceil_div(side, lanes) / side for side in sides)
        levels = sum(map(_levels, sides)) + ROCKET_LEVELS / 2 * (n2 % 2)
        return padding * (levels + 3), n0 + n2, n0

    small = [d for d in range(1, min(math.isqrt(n), 2**16) + 1) if n % d == 0]
    return min((sides for d in small for sides in ((d, n // d), (n // d, d))), key=cost)


class Layout:
    """How a grid lies in memory and over ranks.

    It leaves out the grid's axes of one point, and sees the rest as n0 × n1 × n2, with n1 = 1 below 3D.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        lengths: tuple[float, ...],
        bits: int,
        ranks: Ranks,
        symmetries: tuple[Symmetry, Symmetry] = ISOTROPIC,
        cutoff: float | None = None,
    ) -> None:
        """Lay out a grid of this `shape` and these `lengths`, for real numbers of so many `bits`.

        `symmetries` are those of the tables of complex fields and of real ones.
        With a `cutoff`, modes beyond that share of the grid's are always zero.
        All `ranks` must call this: they exchange whole vectors, so all use the narrowest that one of them has.
        """
        self.grid_shape, self.lengths, self.symmetries = shape, lengths, symmetries
        self.cutoff = cutoff
        self.axes = [axis for axis, n in enumerate(shape) if n > 1] or [0]
        self.shape = tuple(shape[axis] for axis in self.axes)
        self.ndim, self.bits, self.ranks = len(self.shape), bits, ranks
        self.vector = VectorFormat(bits, int(ranks.stack(vector_bytes()).min()))
        self.real_dtype, self.complex_dtype = self.vector.real_dtype, self.vector.complex_dtype
        self.unit, self.lanes = self.vector.unit, self.vector.lanes  # a unit is the bytes of a complex vector
        sides = fold_line(self.shape[0], self.lanes) if self.ndim == 1 else self.shape
        self.n0, self.n1, self.n2 = sides[0], sides[1] if self.ndim == 3 else 1, sides[-1]
        self.m0, self.m1, self.m2 = (self._live_count(n) for n in (self.n0, self.n1, self.n2))
        self.tile_units = self.m0 + self.is_compact  # of a tile of modes, with its spare row
        self.rows = ranks.rows(self.n0)
        self.rows_in_slab = 1 if self.ndim == 3 else self.lanes
        self.slabs = ceil_div(ceil_div(self.n0, ranks.size), self.rows_in_slab)
        self.groups = ceil_div(self.n1, self.lanes)  # tiles of points in a slab
        self.complex, self.real = Spectrum(self, real=False), Spectrum(self, real=True)

    @property
    def is_compact(self) -> bool:
        """Whether arrays hold only the live modes. Never in 1D, whose folded axes are not those of its modes."""
        return self.cutoff is not None and self.ndim > 1

    def spectrum(self, real: bool) -> "Spectrum":
        return self.real if real else self.complex

    def _live_count(self, n: int) -> int:
        return count_below(n, self.cutoff) if self.cutoff and self.is_compact else n

    def live(self, modes: Indices, n: int) -> Indices:
        """The live ones among the `modes` of an axis of n points, which are those that the arrays hold."""
        return modes[below(signed(modes, n), n, self.cutoff)] if self.cutoff and self.is_compact else modes

    def row_modes(self, n: int) -> Indices:
        """The mode in each row of the first or the middle axis, which has n points."""
        return self.live(mode_order(n), n)

    def row_of_mode(self, n: int) -> Indices:
        """The row of each mode of an axis of n points. Modes that are not live get the spare row, after the others."""
        modes = self.row_modes(n)
        rows = np.full(n, len(modes))
        rows[modes] = np.arange(len(modes))
        return rows

    def lanes_in_use(self) -> Indices:
        """For each tile of points, slab by slab, how many of its lanes are no padding."""
        slab, group = np.indices((self.slabs, self.groups)).reshape(2, -1)
        if self.ndim == 3:
            lines_left = np.where(slab < len(self.rows), self.n1 - group * self.lanes, 0)
        else:
            lines_left = len(self.rows) - slab * self.lanes
        return np.clip(lines_left, 0, self.lanes)


class Spectrum:
    """The layout of a complex field, or of a real one with its half of the modes.

    A slab is an array [group][column][lane] of complex vectors. A column is a vector's worth of
    modes of the last axis, and group × lanes + lane counts along the middle axis (in 2D, the first).
    """

    def __init__(self, layout: Layout, real: bool) -> None:
        self.layout, self.is_real = layout, real
        lanes, ranks = layout.lanes, layout.ranks.size
        self.symmetry = layout.symmetries[real]
        self.count = layout.n2 // 2 + 1 if real else layout.n2
        self.live_count = layout.m2 // 2 + 1 if real else layout.m2
        self.columns = ceil_div(self.live_count, lanes)
        odd = 1 if layout.ndim == 3 else 0  # odd strides spread the rows of a tile over the sets of the cache
        self.group_units = self.columns * lanes + odd
        grain = layout.rows_in_slab
        # A block is the part of a slab whose modes one rank owns. An odd m1 leaves room for the spare row.
        self.block_units = grain * ceil_div(ceil_div(layout.m1, lanes) * self.group_units, ranks * grain)
        self.slab_units = ranks * self.block_units | 1  # made odd
        self.most_tiles = min(self.block_units // grain, self.columns * layout.m1)
        # A field on the points has slabs of the same form, but with all its rows and columns.
        self.point_group_units = ceil_div(self.count, lanes) * lanes + odd
        self.point_slab_units = layout.groups * self.point_group_units | 1 if layout.is_compact else self.slab_units
        # A compact 3D slab, while only its last axis is transformed, lies in a thread's scratch memory.
        self.plane_units = layout.groups * self.group_units if layout.is_compact and layout.ndim == 3 else 0

    def bytes(self, holds: Holds) -> int:
        """The bytes of one array that `holds` modes, slabs in transit, points, or any of these."""
        layout = self.layout
        units = {
            Holds.MODES: self.most_tiles * layout.tile_units,
            Holds.TRANSIT: layout.slabs * self.slab_units,
            Holds.POINTS: layout.slabs * self.point_slab_units,
        }
        return layout.unit * units.get(holds, max(units.values()))

    @cached_property
    def last_order(self) -> Indices:
        """All modes of the last axis: first the live ones, in the order of their lanes and columns."""
        layout, every = self.layout, np.arange(self.count)
        modes = layout.live(every, layout.n2)
        if not self.is_real and layout.ndim > 1:  # whole columns of k and of −k share tables
            paired = np.arange(1, (layout.m2 - 1) // 2 // layout.lanes * layout.lanes + 1).reshape(-1, 1, layout.lanes)
            first = np.concatenate([paired, layout.n2 - paired], axis=1).ravel()
            modes = np.concatenate([first, np.setdiff1d(modes, first)])
        return np.concatenate([modes, np.setdiff1d(every, modes)]) if layout.is_compact else modes

    @cached_property
    def slots(self) -> Indices:
        """The mode of the last axis in each lane of each column; −1 in empty lanes."""
        slots = np.full(self.columns * self.layout.lanes, -1)
        slots[: self.live_count] = self.last_order[: self.live_count]
        return slots.reshape(self.columns, -1)

    def unit_of(self, row: Indices, column: Any) -> Indices:
        """Where a row of the middle axis lies in a slab."""
        group, lane = np.divmod(row, self.layout.lanes)
        return group * self.group_units + column * self.layout.lanes + lane

    def tiles_of(self, rank: int) -> tuple[Indices, Indices, Indices]:
        """A rank's tiles of modes: their unit within its block, their middle mode, their column."""
        row, column = np.indices((self.layout.m1, self.columns)).reshape(2, -1)
        owner, unit = np.divmod(self.unit_of(row, column), self.block_units)
        mine = np.flatnonzero(owner == rank)
        mine = mine[np.argsort(unit[mine])]
        return unit[mine], self.layout.row_modes(self.layout.n1)[row[mine]], column[mine]

    @cached_property
    def tiles(self) -> tuple[Indices, Indices, Indices]:
        """This rank's tiles of modes, as `tiles_of` gives them."""
        return self.tiles_of(self.layout.ranks.rank)

    @cached_property
    def mean(self) -> tuple[int, int] | None:
        """The tile and the lane that hold k = 0, in their first row. None if another rank has it."""
        _, middle, column = self.tiles
        found = np.argwhere((middle == 0)[:, None] & (self.slots[column] == 0))
        return (int(found[0, 0]), int(found[0, 1])) if len(found) else None

    def row_units(self, shift: int = 0) -> Indices:
        """Where a tile of modes finds each row of the first axis, if the blocks of other ranks lie `shift` slabs on."""
        layout, units = self.layout, []
        for rank in range(layout.ranks.size):
            slab, lane = np.divmod(np.arange(len(layout.ranks.rows(layout.n0, rank))), layout.rows_in_slab)
            slab += 0 if rank == layout.ranks.rank else shift
            units.append(slab * self.slab_units + rank * self.block_units + lane)
        return np.concatenate(units)

    def modes(self, tiles: Any, rows: Any = slice(None), batch: Hashable = None) -> Modes:
        """The Modes in these `rows` of these `tiles`, as arrays that broadcast to [tile][row][lane]."""
        layout = self.layout
        _, middle, column = self.tiles
        slots = self.slots[column[tiles]][:, None, :]
        first, last = layout.row_modes(layout.n0)[rows][None, :, None], np.maximum(slots, 0)
        if layout.ndim == 1:
            positions = [last + layout.n2 * first]
        elif layout.ndim == 2:
            positions = [first, last]
        else:
            positions = [first, middle[tiles][:, None, None], last]
        numbers = [np.zeros((1, 1, 1), np.int64) for _ in layout.grid_shape]
        for axis, position in zip(layout.axes, positions, strict=True):
            numbers[axis] = signed(position, layout.grid_shape[axis])
        has_conjugate = self.is_real & (slots > 0) & (2 * slots != layout.n2)
        weight = (slots >= 0) * (1.0 + has_conjugate)
        is_directional = self.symmetry.is_directional
        return Modes(numbers, layout.lengths, layout.grid_shape, weight, self.is_real, batch, is_directional)
