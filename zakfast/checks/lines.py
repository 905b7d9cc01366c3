"""Some lines of a start along each axis. They show what its short waves are, without a transform of the whole grid."""

import numpy as np

from zakfast.space.arrays import Array
from zakfast.space.by_rows import Start, by_rows

LINES = 256  # about so many along each axis, or all if the grid has fewer


def lines_of(start: Start, field: str) -> dict[int, Array]:
    """For each axis of more than one point, evenly spaced lines of `field` as [component][line][point].

    All ranks must call it, and all get the same lines.
    """
    grid, state = start.grid, by_rows(start)
    per_axis = round(LINES ** (1 / max(grid.ndim - 1, 1)))
    spaced = [np.arange(0, n, -(-n // per_axis)) for n in grid.shape]
    chosen = {axis: [*spaced[:axis], np.arange(n), *spaced[axis + 1 :]] for axis, n in enumerate(grid.shape) if n > 1}
    lines = {axis: np.zeros((state.count(field), *map(len, indices)), complex) for axis, indices in chosen.items()}
    for component in range(state.count(field)):
        blocks = state.blocks(field, component)
        with grid.ranks.together():
            for rows, values in blocks:
                for axis, (first, *others) in chosen.items():
                    is_here = (rows.start <= first) & (first < rows.stop)
                    lines[axis][component, is_here] = values[np.ix_(first[is_here] - rows.start, *others)]
    along_last = {axis: np.moveaxis(grid.ranks.join(each), axis + 1, -1) for axis, each in lines.items()}
    return {axis: each.reshape(len(each), -1, grid.shape[axis]) for axis, each in along_last.items()}
