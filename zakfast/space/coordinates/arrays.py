"""Fields that come from Python: numbers, plain arrays and xarray's labelled ones."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.errors import checks, units
from zakfast.errors.units import is_labelled
from zakfast.space.coordinates.encoding import ENCODING, decoded, text
from zakfast.space.coordinates.labelled import Labelled
from zakfast.space.coordinates.lines import are_indices, slack
from zakfast.space.coordinates.placing import matched_axes, place
from zakfast.space.grid import Grid

COMPONENT = "component"  # the dimension along which a vector's components lie


def unpacked(what: str, values: Any) -> Any:
    """An xarray object without the attributes that describe its stored numbers, so that these can be rescaled."""
    if not is_labelled(values) or not set(ENCODING) & set(values.attrs):
        return values
    plain = values.copy(data=decoded(what, values.values, values.attrs))
    plain.attrs = {name: value for name, value in values.attrs.items() if name not in ENCODING}
    return plain


def _labelled(name: str, array: Any, neighbours: dict[str, Labelled]) -> Labelled:
    @cache
    def factor() -> float:
        return units.dropped(name, units.unit_of(array) or "")

    def read(where: tuple[slice, ...]) -> NDArray[Any]:
        values = decoded(name, getattr(part := array[where].data, "magnitude", part), array.attrs)
        return values if factor() == 1 else factor() * values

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


def components(values: Any, grid: Grid) -> list[Any] | None:
    """The components, if `values` can only be a vector on `grid`: with one for each axis, or three."""
    if is_labelled(values):
        count = values.sizes.get(COMPONENT, 0)
        order = component_order(values[COMPONENT].values) if count else []
        return [values.isel({COMPONENT: n}) for n in order] or None
    if isinstance(values, list | tuple):
        is_vector = any(is_labelled(item) or _depth(item) == grid.ndim for item in values)
        are_numbers = all(_depth(item) == 0 for item in values)
        is_vector |= are_numbers and (grid.ndim > 1 or len(values) not in (1, grid.shape[0]))
    else:
        is_vector = np.ndim(values) == grid.ndim + 1
    return list(values) if is_vector and len(values) in (grid.ndim, 3) else None


def _depth(values: Any) -> int:
    """The number of axes, found without making an array."""
    return 1 + _depth(values[0]) if isinstance(values, list | tuple) and values else np.ndim(values)


def component_order(labels: NDArray[Any]) -> list[int]:
    """Where x, y and z lie along the dimension `component`, whose coordinate has these names or counts them."""
    names = [text(label).lower() for label in labels] if labels.dtype.kind in "SUO" else labels.tolist()
    count = len(names)
    if sorted(names) not in (list("xyz"[:count]), list(range(count)), list(range(1, count + 1))):
        raise ValueError(f"the components are {names}: keep all, and label them x, y, z or 0, 1, 2")
    return [names.index(name) for name in sorted(names)]


def scalar_or_vector(what: str, values: Any, grid: Grid, real: bool = False) -> NDArray[Any]:
    """As `field`, but a vector gets a leading axis of components."""
    values = values if is_labelled(values) else units.without_unit(what, values)
    parts = components(values, grid)
    if parts is None:
        if isinstance(values, np.ndarray) and values.shape[1:] == grid.local_shape:
            _refuse_count(what, len(values), grid)
        if isinstance(values, tuple) and any(np.shape(item) == grid.local_shape for item in values):
            _refuse_count(what, len(values), grid)
        return field(what, values, grid, real)
    if len(parts) not in (grid.ndim, 3):
        _refuse_count(what, len(parts), grid)
    checked = [
        field(f"the {axis} component of {what}", part, grid, real) for axis, part in zip("xyz", parts, strict=False)
    ]
    is_whole = isinstance(values, np.ndarray) and values.shape[1:] == grid.local_shape
    return np.asarray(values) if is_whole else np.stack(checked)


def _refuse_count(what: str, count: int, grid: Grid) -> None:
    raise ValueError(
        f"{what} has the shape of {count} components, but a vector needs one for each of the grid's "
        f"{grid.ndim} axes, or three"
    )
