"""Find a function of the wavenumber in a file: as rows (k, γ), or as an array over kx, ky and kz."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.errors import checks, units
from zakfast.errors.findings import warn
from zakfast.model import Plasma
from zakfast.model.parameters import COMPONENTS_OF_K
from zakfast.space.coordinates import Labelled
from zakfast.storage.datafiles.contents import Contents
from zakfast.storage.datafiles.fields import WantedField, converted, find
from zakfast.storage.datafiles.opening import opened

MIRROR_TOLERANCE = 1e-6  # relative to the largest rate


def _neighbour(array: Labelled, name: str) -> Labelled | None:
    """The array beside `array` that is called `name`, in any letter case; None if there is none."""
    others = (other for key, other in array.neighbours.items() if key.lower() == name)
    return array.neighbours.get(name) or next(others, None)


def _vector_k(array: Labelled) -> Labelled | None:
    """The vector k that the values of `array` lie over, if they do."""
    k = _neighbour(array, "k")
    is_along_k = len(array.long_axes) == 1 and array.dimension(array.long_axes[0]).lower() in ("", "k")
    return k if k and is_along_k and k.size == array.size else None


def _rows(array: Labelled) -> NDArray[Any]:
    """The rows (k, rate) of `array`, which has two columns, two rows, or values over a vector k."""
    lengths = [array.shape[axis] for axis in array.long_axes]
    if k := _vector_k(array):
        return np.stack([k.whole().ravel(), array.whole().ravel()], axis=1)
    if array.shape == (1, 2) or len(lengths) == 2 and lengths[1] == 2 and array.size:
        return array.whole().reshape(-1, 2)
    if len(lengths) == 2 and lengths[0] == 2 and array.size:
        return array.whole().reshape(2, -1).T
    raise ValueError(f"{array.name} must have two columns, k and the rate, or lie beside a vector k of its length")


def _mirrored(name: str, table: NDArray[np.float64]) -> NDArray[np.float64]:
    """The rows of `table`, extended by the mirrors of those with negative k that reach further than the others.

    Rows with negative k are refused unless they say what those with positive k say.
    """
    k, rate = table.T
    has_mirror = (k < 0) & (-k <= k[-1] * (1 + MIRROR_TOLERANCE))
    gaps = abs(np.interp(-k[has_mirror], k, rate) - rate[has_mirror])
    if k[0] < 0 and (k[-1] <= 0 or (gaps > MIRROR_TOLERANCE * abs(rate).max()).any()):
        raise ValueError(
            f"the rows of {name} with negative k do not mirror those with positive k, "
            "but it depends on |k| alone: give rows for k ≥ 0 only, and put what has a direction into growth. "
            "A dispersion relation may have a direction, if its coordinate is named kx"
        )
    further = table[(k < 0) & ~has_mirror][::-1]
    return np.concatenate([table, further * [-1, 1]])


def _found(contents: Contents, field: WantedField, plasma: Plasma | None) -> Labelled | None:
    """The array of `field`, in the model's units."""
    array = find(contents, field)
    if array and array.unit and units.plain_size(array.unit) is None and 2 in array.shape and not _lies_over_k(array):
        warn(
            "ignored-unit",
            f"{array.name} is in {array.unit}, but its rows hold k too, so both are taken to be in the model's units. "
            "Store the values over a coordinate k, each with its unit.",
        )
        return array
    return find(converted(contents, [field], plasma), field)


def _lies_over_k(array: Labelled) -> bool:
    return bool(_vector_k(array) or _k_axes(array))


def read_table(path: Path, field: WantedField, plasma: Plasma | None) -> NDArray[np.float64] | None:
    """The rows (k, γ) of `field`, with rising k, if the file has it. The `plasma` converts its units."""
    name = field.name
    with opened(path) as contents:
        if not (array := _found(contents, field, plasma)):
            return None
        rows = _rows(array)
        table = checks.field(name, rows, rows.shape, real=True).astype(float)
        table = table[np.argsort(table[:, 0])]
        if not np.diff(table[:, 0]).all():
            raise ValueError(f"the first column of {name}, k, has a value twice: give each k one row")
        return _mirrored(name, table)


def _k_axes(array: Labelled) -> list[str]:
    """The coordinate along each long axis: by its dimension's name, or else by its place."""
    names = [array.dimension(axis).lower() for axis in array.long_axes]
    if all(name in COMPONENTS_OF_K for name in names):
        return names
    return (
        [] if any(names) else [name for name in COMPONENTS_OF_K if (line := _neighbour(array, name)) and line.size > 1]
    )


def wavenumbers_of(array: Labelled) -> list[str]:
    """The names of the neighbours that hold the wavenumbers of `array`; none if its own rows do."""
    lines = [line for axis in _k_axes(array) if (line := _neighbour(array, axis))]
    if lines and [line.size for line in lines] == [array.shape[axis] for axis in array.long_axes]:
        return [line.name for line in lines]
    return [k.name] if (k := _vector_k(array)) else []


def lies_over_components(path: Path, field: WantedField) -> bool:
    """Whether the file holds `field` as an array over some of kx, ky and kz."""
    with opened(path) as contents:
        if not (array := find(contents, field)):
            return False
        lengths = [line.size for axis in _k_axes(array) if (line := _neighbour(array, axis))]
        return bool(lengths) and lengths == [array.shape[axis] for axis in array.long_axes]


def read_signed_table(
    path: Path, field: WantedField, plasma: Plasma | None
) -> tuple[dict[str, NDArray[Any]], NDArray[Any]] | None:
    """The rising coordinates of `field`, among kx, ky and kz, and its values, if the file has it."""
    name = field.name
    with opened(path) as contents:
        if not (array := _found(contents, field, plasma)):
            return None
        axes, lengths = _k_axes(array), [array.shape[axis] for axis in array.long_axes]
        lines = {axis: vector.whole().ravel() for axis in axes if (vector := _neighbour(array, axis))}
        if [len(line) for line in lines.values()] == lengths:
            values = array.whole().reshape(lengths)
        elif not axes and (2 in lengths and len(lengths) <= 2 or _vector_k(array)):
            rows = _rows(array)
            if _vector_k(array) and rows[:, 0].real.min() >= 0:
                warn(
                    "table-over-kx",
                    f"the k of {name} is read as kx, so every kx < 0 gets its first value. Call it kx if so.",
                )
            lines, values = {"kx": rows[:, 0]}, rows[:, 1]
        else:
            raise ValueError(f"{name} must be rows (kx, rate), or lie over vectors kx[, ky[, kz]] that the file holds")
        values = checks.field(name, values, values.shape, real=True).astype(float)
        for n, (axis, line) in enumerate(list(lines.items())):
            line = checks.field(axis, line, line.shape, real=True).astype(float)
            lines[axis], values = np.sort(line), values.take(np.argsort(line), n)
            if not np.diff(lines[axis]).all():
                raise ValueError(f"{axis} has a value twice: give {name} once at each")
        return lines, values
