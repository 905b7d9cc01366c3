"""Fields that come from Python: numbers, plain arrays and xarray's labelled ones."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.errors import checks
from zakfast.space.coordinates.encoding import decoded
from zakfast.space.coordinates.labelled import Labelled
from zakfast.space.coordinates.lines import are_indices, slack
from zakfast.space.coordinates.placing import matched_axes, place
from zakfast.space.grid import Grid


def is_labelled(values: Any) -> bool:
    """Whether it is a DataArray or a Variable of xarray, which is not imported to find out."""
    return all(hasattr(values, name) for name in ("dims", "attrs", "dtype", "isel"))


def _labelled(name: str, array: Any, neighbours: dict[str, Labelled]) -> Labelled:
    def read(where: tuple[slice, ...]) -> NDArray[Any]:
        return decoded(name, array[where].values, array.attrs)

    return Labelled(name, array.shape, read, tuple(map(str, array.dims)), neighbours)


def _box_of(array: Labelled, grid: Grid) -> Grid:
    """`grid`, or its part on this rank if the array has only so many rows."""
    first, count = matched_axes(array, grid)[0], len(grid.rows)
    if grid.ranks.size == 1 or first is None or first.size != count:
        return grid
    mine, points = grid.x[0].ravel(), first.points
    if points is not None and not are_indices(points) and abs(np.sort(points) - mine).max() > slack(points):
        raise ValueError(f"{array.name} lies neither on the whole grid nor on this rank's rows: give it those points")
    return Grid(grid.local_shape, [count * grid.dx[0], *grid.length[1:]], [mine[0], *grid.origin[1:]])


def field(what: str, values: Any, grid: Grid, real: bool = False) -> NDArray[Any]:
    """A read-only view of finite `values` on this rank's rows of `grid`. `what` names them in a refusal.

    An xarray object goes by its dimensions and coordinates, and is repeated along the axes that it lacks.
    """
    if is_labelled(values):
        coordinates = {
            str(name): _labelled(str(name), values_along, {})
            for name, values_along in getattr(values, "coords", {}).items()
        }
        array = _labelled(what, values, coordinates)
        box = _box_of(array, grid)
        placed = place(array, box)
        if any(m not in (1, n) for m, n in zip(placed.shape, box.shape, strict=True)):
            hint = checks.shape_hint(placed.shape, grid.shape) or ". Make a State on its own grid, and resample that"
            raise ValueError(f"{what} has shape {placed.shape}, but the grid has {grid.shape}{hint}")
        values = placed.rows(box)
    return checks.field(what, values, grid.local_shape, real)
