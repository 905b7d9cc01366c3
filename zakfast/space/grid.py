"""The periodic box and its points."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.errors import checks
from zakfast.errors.keywords import suggests_keywords
from zakfast.host.ranks import Block, Ranks

Axes = tuple[NDArray[Any], ...]
BLOCK_POINTS = 2**16


def _broadcastable(lines: list[NDArray[np.float64]]) -> Axes:
    axes = np.ix_(*lines)
    for axis in axes:
        axis.flags.writeable = False
    return axes  # type: ignore[return-value]


@suggests_keywords
class Grid:
    """Evenly spaced points on the periodic box [origin, origin + length), in 1, 2 or 3 dimensions.

    Parameters
    ----------
    shape : int or sequence of int
        The number of points along each axis.
    length, origin : float or sequence of float, default 2π and 0
        The sides of the box and its lower corner, in the model's units: one number for all axes, or one for each.
    comm : mpi4py communicator, optional
        Split the first axis over the ranks of this communicator.

    Attributes
    ----------
    shape, length, origin, dx : tuple
        For each axis: the number of points, the side, the first coordinate and the spacing.
    ndim, size : int
        The number of axes, and of points in all.
    volume : float
        The product of the sides.
    x, k : tuple of ndarray
        The coordinates, and the wavenumbers in the order of `np.fft.fftn`. They broadcast to `local_shape`.
    rows : range
        This rank's part of the first axis. `x`, `k` and the fields of a State hold these rows alone.
    local_shape : tuple
        The shape of that part.

    Examples
    --------
    >>> x, y = zf.Grid((4, 2), length=8.0, origin=-4.0).x
    >>> (x + y).shape, x.ravel().tolist()
    ((4, 2), [-4.0, -2.0, 0.0, 2.0])
    """

    def __init__(self, shape: Any, length: Any = 2 * math.pi, origin: Any = 0.0, *, comm: Any = None) -> None:
        sides = list(shape) if np.iterable(shape) and not isinstance(shape, str) else [shape]
        if not 1 <= len(sides) <= 3:
            raise ValueError(f"shape must have 1, 2 or 3 axes, not {len(sides)}")
        self.shape = tuple(checks.count("shape", n) for n in sides)
        self.ndim, self.size = len(sides), math.prod(self.shape)
        self.length = checks.each_axis("length", length, self.ndim, checks.positive)
        self.origin = checks.each_axis("origin", origin, self.ndim, checks.number)
        self.dx = tuple(length / n for length, n in zip(self.length, self.shape, strict=True))
        self.volume, self.cell_volume = math.prod(self.length), math.prod(self.dx)
        self.center = tuple(start + length / 2 for start, length in zip(self.origin, self.length, strict=True))
        self.comm, self.ranks = comm, Ranks(comm)
        if self.ranks.size > 1 and sum(n > 1 for n in self.shape) < 2:
            raise ValueError("a 1D grid cannot be split over MPI ranks: run it on one process, or as a sweep")
        if self.ranks.size > self.shape[0]:
            raise ValueError(
                f"{self.ranks.size} ranks are too many for a grid with {self.shape[0]} points on its first axis: "
                f"use at most {self.shape[0]} ranks, and threads for the other cores"
            )
        self.rows = self.ranks.rows(self.shape[0])
        self.local_shape = (len(self.rows), *self.shape[1:])

    def line(self, axis: int) -> NDArray[np.float64]:
        """All coordinates along one axis."""
        return self.origin[axis] + self.dx[axis] * np.arange(self.shape[axis])

    def _local(self, lines: list[NDArray[Any]]) -> Axes:
        return _broadcastable([lines[0][self.rows.start : self.rows.stop], *lines[1:]])

    @cached_property
    def x(self) -> Axes:
        """The coordinates, as a tuple of arrays that broadcast to `local_shape`."""
        return self._local([self.line(axis) for axis in range(self.ndim)])

    @cached_property
    def mode_numbers(self) -> Axes:
        """The signed number of each mode along each axis, in the order of `np.fft.fftn`, likewise."""
        return self._local([(np.arange(n) + n // 2) % n - n // 2 for n in self.shape])

    @cached_property
    def k(self) -> Axes:
        """The wavenumbers of those modes."""
        lines = zip(self.mode_numbers, self.length, strict=True)
        return _broadcastable([j.ravel() * (2 * math.pi / length) for j, length in lines])

    def blocks(self, axes: Axes) -> Iterator[tuple[slice, Axes]]:
        """A few local rows at a time, with their part of `axes` (`x` or `k`), to keep temporaries small."""
        step = max(1, BLOCK_POINTS // math.prod(self.shape[1:]))
        for start in range(0, len(self.rows), step):
            rows = slice(start, start + step)
            yield rows, (axes[0][rows], *axes[1:])

    def part(self, rows: range) -> "Grid":
        """Some `rows` alone, as if they were a rank's. It serves for work that needs no other row and no other rank."""
        part = Grid(self.shape, self.length, self.origin)
        part.rows, part.local_shape = rows, (len(rows), *self.shape[1:])
        return part

    def row_blocks(self, f: NDArray[Any]) -> Iterator[Block]:
        """A local field, a few rows at a time, with their numbers in the whole grid."""
        for rows, _ in self.blocks(self.x):
            yield self.rows[rows], f[rows]

    def squared_wavenumbers(self) -> Iterator[NDArray[np.float64]]:
        """Every k² of the whole grid, in blocks."""
        lines = [np.arange(n // 2 + 1) * (2 * math.pi / side) for n, side in zip(self.shape, self.length, strict=True)]
        first, *others = np.ix_(*lines)
        step = max(1, BLOCK_POINTS // math.prod(map(len, lines[1:])))
        for start in range(0, len(first), step):
            yield np.unique(sum((k * k for k in others), first[start : start + step] ** 2))

    def require_memory(self, bytes_a_point: float) -> None:
        self.ranks.require_memory(int(bytes_a_point * math.prod(self.local_shape)), f"a grid of {self.label} points")

    @property
    def label(self) -> str:
        return "×".join(map(str, self.shape))

    def _key(self) -> tuple[Any, ...]:
        return self.shape, self.length, self.origin, self.rows

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self._key() == other._key()

    def __deepcopy__(self, memo: Any) -> "Grid":
        """A Grid never changes, and its communicator cannot be copied."""
        return self

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"Grid({self.shape}, length={self.length}, origin={self.origin})"


def require_grid(grid: Any) -> Grid:
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a zakfast.Grid, not {type(grid).__name__}")
    return grid
