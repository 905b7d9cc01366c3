"""Lay a labelled array on the box of a grid, and read it in the grid's order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.space.coordinates.axes import LETTERS, Axis, axes_of
from zakfast.space.coordinates.labelled import Indices, Labelled
from zakfast.space.coordinates.lines import Line, are_indices, line, slack
from zakfast.space.grid import BLOCK_POINTS, Grid

END_TOLERANCE = 1e-6  # by which the copies of a repeated end point may differ, relative to the largest value


@dataclass(frozen=True)
class Placed:
    """An array on a box. For each axis of the box, `axes` has the array's own, or None, and `lines` its points."""

    array: Labelled
    axes: list[Axis | None]
    lines: list[Line]

    @property
    def shape(self) -> tuple[int, ...]:
        """Its points along each axis of the box, without a repeated end point."""
        return tuple(len(line.order) for line in self.lines)

    @property
    def repeats_end(self) -> bool:
        return any(line.ends for line in self.lines)

    def _take(self, indices: list[Indices]) -> NDArray[Any]:
        along = {axis.index: index for axis, index in zip(self.axes, indices, strict=True) if axis}
        every = range(len(self.array.shape))
        values = self.array.take([along.get(index, np.zeros(1, np.intp)) for index in every])
        order = [*along, *(index for index in every if index not in along)]
        return values.transpose(order).reshape([len(index) for index in indices])

    def _largest(self) -> float:
        first, *others = (line.order for line in self.lines)
        blocks = np.array_split(first, min(len(first), 1 + self.array.size // BLOCK_POINTS))
        return max(float(abs(self._take([rows, *others])).max()) for rows in blocks)

    def _require_periodic(self, indices: list[Indices], values: NDArray[Any]) -> None:
        for axis, along in enumerate(self.lines):
            if not along.ends:
                continue
            first, last = (self._take([*indices[:axis], np.array([end]), *indices[axis + 1 :]]) for end in along.ends)
            gap = float(abs(first.astype(complex) - last).max())
            if not gap <= END_TOLERANCE * abs(values).max() and not gap <= END_TOLERANCE * self._largest():
                raise ValueError(
                    f"{LETTERS[axis]} repeats the periodic end point (K+1 values), but {self.array.name} differs by "
                    f"{gap:.3g} between the two ends: make it periodic, or drop the last point"
                )

    def read(self, where: Any = ()) -> NDArray[Any]:
        """The values at `where`, a slice or an index for each of the first axes of the box."""
        where = where if isinstance(where, tuple) else (where,)
        where += (slice(None),) * (len(self.lines) - len(where))
        chosen = [line.order[part] for line, part in zip(self.lines, where, strict=True)]
        indices = [np.atleast_1d(index) for index in chosen]
        values = self._take(indices)
        self._require_periodic(indices, values)
        return values.reshape([len(index) for index in chosen if np.ndim(index)])

    def rows(self, grid: Grid) -> NDArray[Any]:
        """This rank's rows of `grid`. An axis that the array lacks has the length 1."""
        return self.read(slice(grid.rows.start, grid.rows.stop) if self.shape[0] > 1 else ())


def matched_axes(array: Labelled, grid: Grid) -> list[Axis | None]:
    """The array's axis along each of the grid's: by its letter, or else by its place."""
    axes = axes_of(array, LETTERS[: grid.ndim])
    targets = [n for n in range(grid.ndim) if grid.shape[n] > 1 or len(axes) == grid.ndim]
    named = {LETTERS.index(axis.letter): axis for axis in axes if axis.letter}
    unnamed = [axis for axis in axes if not axis.letter]
    free = [n for n in targets if n not in named]
    if set(named) <= set(targets) and len(unnamed) in (0, len(free)):
        named |= dict(zip(free, unnamed, strict=False))
    elif len(axes) == len(targets) and not unnamed:  # a plane (x, z), or a line along y
        named = dict(zip(targets, sorted(axes, key=lambda axis: axis.letter), strict=True))
    elif len(array.shape) == grid.ndim and not named:
        named = {axis.index: axis for axis in axes}
    else:
        over = f" over ({', '.join(array.dimensions)})" if any(array.dimensions) else ""
        raise ValueError(
            f"{array.name} has shape {array.shape}{over}, but the grid has {grid.shape}: "
            f"give it the axes ({', '.join(LETTERS[: grid.ndim])}), and select one value along any other"
        )
    return [named.get(n) for n in range(grid.ndim)]


def place(array: Labelled, grid: Grid) -> Placed:
    """`array` on the box of `grid`, with as many points as it has. Without coordinates, it is taken to span the box."""
    axes, lines = matched_axes(array, grid), []
    for letter, axis, length, origin in zip(LETTERS, axes, grid.length, grid.origin, strict=False):
        if axis is None or axis.points is None:
            lines.append(Line(np.arange(axis.size if axis else 1)))
        else:
            lines.append(line(f"the {letter} coordinates of {array.name}", axis.points, length, origin))
    return Placed(array, axes, lines)


def grid_within(array: Labelled, former: Grid, comm: Any = None) -> Grid:
    """The grid, split over `comm`, of an array that once lay on `former` and may have been strided or shifted since."""
    origin = list(former.origin)
    for n, axis in enumerate(matched_axes(array, former)):
        points = None if axis is None else axis.points
        if points is not None and abs(points.min() - origin[n]) <= slack(points):
            continue
        if points is not None and not are_indices(points):
            origin[n] = float(points.min())
        elif (size := axis.size if axis else 1) != former.shape[n]:
            raise ValueError(
                f"{array.name} has {size} of its {former.shape[n]} points along {LETTERS[n]}, and may be cropped: "
                "keep a whole period, with its coordinates"
            )
    shape = place(array, Grid(former.shape, former.length, origin)).shape
    return Grid(shape, former.length, origin, comm=comm)
