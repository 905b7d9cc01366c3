"""What the checks keep of the fields as the user gave them.

It is taken in one pass before the engine fills its memory, since a large start is made again whenever it is read.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from zakfast.engine import abs2
from zakfast.space.arrays import Array
from zakfast.space.by_rows import Start, by_rows
from zakfast.space.grid import Grid

LINES = 64  # about so many along each axis, or all if the grid has fewer
MOST_POINTS = 2**18  # of the lines along one axis


@dataclass(frozen=True)
class FieldSummary:
    """Of one field of a start. All ranks have the same.

    Attributes
    ----------
    lines
        By axis, evenly spaced lines as [component][line][point]. They show what the short waves are, without a
        transform of the whole grid. An axis of one point has none, nor has an extremely long one.
    power_of_mean, power
        |mean|², and the mean of |f|². They are 0 unless they were asked for.
    """

    lines: dict[int, Array]
    power_of_mean: float
    power: float


@dataclass(frozen=True)
class StartSummary:
    """The grid of a start, and a summary of each of its fields by name."""

    grid: Grid
    fields: dict[str, FieldSummary]

    @classmethod
    def of(cls, start: Start, with_powers: bool) -> Self:
        """All ranks must call it."""
        grid, rows, names = start.grid, by_rows(start), [each.name for each in start.infos]
        return cls(grid, {f: _summary(grid, rows.count(f), partial(rows.arrays, f), with_powers) for f in names})


def lines_of(grid: Grid, components: Sequence[Array] | Array) -> dict[int, Array]:
    """The `lines` of a field whose `components` lie on this rank's points. All ranks must call it."""

    def blocks_of(component: int) -> Iterable[Array]:
        return (components[component][rows] for rows, _ in grid.blocks(grid.x))

    return _summary(grid, len(components), blocks_of, with_powers=False).lines


def indices_of_lines(grid: Grid) -> dict[int, list[Array]]:
    """For each axis that has lines: the indices of their points along every axis."""
    chosen = {}
    for axis, points in enumerate(grid.shape):
        if 1 < points <= MOST_POINTS:
            per_axis = max(int(min(LINES, MOST_POINTS // points) ** (1 / max(grid.ndim - 1, 1))), 1)
            chosen[axis] = [np.arange(0, n, 1 if a == axis else -(-n // per_axis)) for a, n in enumerate(grid.shape)]
    return chosen


@np.errstate(all="ignore")
def _summary(grid: Grid, count: int, blocks_of: Callable[[int], Iterable[Array]], with_powers: bool) -> FieldSummary:
    """Of a field with `count` components, each of which `blocks_of` gives in the `Grid.blocks` of this rank."""
    chosen = indices_of_lines(grid)
    lines = {axis: np.zeros((count, *map(len, indices)), complex) for axis, indices in chosen.items()}
    sums = np.zeros((count, 3))
    for component in range(count):
        blocks = blocks_of(component)
        with grid.ranks.together():
            for (local, _), values in zip(grid.blocks(grid.x), blocks, strict=True):
                rows = grid.rows[local]
                for axis, (first, *others) in chosen.items():
                    is_here = (rows.start <= first) & (first < rows.stop)
                    lines[axis][component, is_here] = values[np.ix_(first[is_here] - rows.start, *others)]
                if with_powers:
                    double = np.asarray(values, np.result_type(values, float))
                    sums[component] += [double.real.sum(), double.imag.sum(), abs2(double).sum()]
    real, imaginary, power = grid.ranks.sum(sums).T / grid.size
    along_last = {axis: np.moveaxis(grid.ranks.join(each), axis + 1, -1) for axis, each in lines.items()}
    lines = {axis: each.reshape(count, -1, grid.shape[axis]) for axis, each in along_last.items()}
    return FieldSummary(lines, float(np.sum(real**2 + imaginary**2)), float(power.sum()))
