"""Find fields among the arrays of a file, and fit them to a grid."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.errors import checks
from zakfast.errors.findings import warn
from zakfast.model import Plasma
from zakfast.space.coordinates import COMPONENT, Labelled, Placed, component_order, place
from zakfast.space.fourier import resample_field
from zakfast.space.grid import Grid
from zakfast.storage.datafiles.contents import TIMES, UNTITLED, Contents
from zakfast.storage.datafiles.opening import opened

NOT_COMPONENTS = ("t", "time", "member", "x", "y", "z")


@dataclass(frozen=True)
class WantedField:
    """A field to look for, by its `name` in any letter case or by one of its `aliases`, which are in lower case."""

    name: str
    is_real: bool = False
    is_optional: bool = False
    aliases: tuple[str, ...] = ()
    is_vector: bool = False  # it may have components: along an axis of its own, or as arrays such as Ex and Ey
    si: str | None = None  # its SI unit, by way of which one that the file states is converted

    def component(self, axis: str) -> "WantedField":
        """The field to look for as this vector's component along `axis`, such as Ex."""
        return WantedField(self.name + axis, self.is_real, aliases=(f"{self.name.lower()}_{axis}",))


def _parts(contents: Contents, field: WantedField) -> list[str]:
    """The name of the array that holds `field`, or those of its real and imaginary parts; none if it is missing."""
    arrays, wanted = contents.arrays, field.name.lower()
    names = [name for name in arrays if name.lower() == wanted]
    # A single number called N or nt is more likely a count of points or of steps.
    names += [name for name in arrays if name.lower() in field.aliases and arrays[name].size > 1]
    if len(names) > 1 and field.name not in names:
        raise ValueError(f"it has both {' and '.join(names)}: name the right one {field.name}")
    if names:
        return [field.name if field.name in names else names[0]]
    pair = [name for part in ("real", "imag") for name in arrays if name.lower() == f"{wanted}_{part}"]
    if len(pair) == 1:
        raise ValueError(f"it has {pair[0]}, but needs both {field.name}_real and {field.name}_imag")
    return pair


def names_of(contents: Contents, field: WantedField) -> list[str]:
    """The names of all arrays that belong to `field`, with those of its components."""
    components = [field.component(axis) for axis in "xyz"] if field.is_vector else []
    return [name for each in (field, *components) for name in _parts(contents, each)]


def sources_of(contents: Contents, field: WantedField) -> dict[str, str]:
    """The arrays from which `field` is read, each with the name of the field or of the part of it that it gives."""
    has_components = field.is_vector and not _parts(contents, field)
    sources: dict[str, str] = {}
    for each in [field.component(axis) for axis in "xyz"] if has_components else [field]:
        parts = _parts(contents, each)
        meanings = [f"the {part} part of {each.name}" for part in ("real", "imaginary")]
        sources |= dict(zip(parts, meanings if len(parts) > 1 else [each.name], strict=False))
    return sources


def converted(contents: Contents, fields: Sequence[WantedField], plasma: Plasma | None) -> Contents:
    """A copy of `contents` with `fields` and the coordinates in the model's units."""
    return contents.in_model_units(plasma, {name: field.si for field in fields for name in names_of(contents, field)})


def named(contents: Contents, fields: Sequence[WantedField], ndim: int) -> Contents:
    """A copy of `contents` in which a bare array has the name of a field.

    An array whose file is named after none of `fields` is the first of them. In 1D, two columns are x and the field.
    """
    if not contents.is_bare:
        return contents
    (array,) = contents.arrays.values()
    if not any(names_of(contents, field) for field in fields):
        array = replace(array, name=fields[0].name)
    if ndim == 1 and len(array.shape) == 2 and min(array.shape) == 2:
        axis = 1 if array.shape[1] == 2 else 0
        return contents.with_arrays([replace(array.at(axis, 0), name="x"), array.at(axis, 1)])
    return contents.with_arrays([array])


def _joined(name: str, real: Labelled, imag: Labelled) -> Labelled:
    """The complex array with these parts. `imag` may be one number, or have its named dimensions in another order."""
    order = list(range(len(real.shape)))
    if all(real.dimensions) and sorted(real.dimensions) == sorted(imag.dimensions) and real.dimensions:
        order = [real.dimensions.index(dimension) for dimension in imag.dimensions]
    elif any(real.dimensions) and any(imag.dimensions) and real.dimensions != imag.dimensions and imag.size > 1:
        raise ValueError(f"{real.name} and {imag.name} lie on different dimensions: give them the same")
    if imag.size > 1 and imag.shape != tuple(real.shape[axis] for axis in order):
        raise ValueError(f"{real.name} has shape {real.shape}, and {imag.name} {imag.shape}: give them the same")

    def read(where: tuple[slice, ...]) -> NDArray[Any]:
        values = real.read(where)
        values = values.astype(np.complex64 if values.dtype == np.float32 else complex)
        if imag.size == 1:
            second = imag.whole().reshape(())
        else:
            second = imag.read(tuple(where[axis] for axis in order)).transpose(np.argsort(order))
        values = values.astype(np.result_type(values, second), copy=False)
        values.imag = second
        return values

    return replace(real, name=name, read=read)


def find(contents: Contents, field: WantedField) -> Labelled | None:
    """The array of `field` in `contents`, with its real and imaginary parts joined; None if it is missing."""
    parts = [contents.arrays[name] for name in _parts(contents, field)]
    if len(parts) > 1:
        return _joined(field.name, *parts[:2])
    return parts[0] if parts else None


def find_components(contents: Contents, field: WantedField, ndim: int) -> list[Labelled]:
    """The components of the vector `field` on a grid of `ndim` axes; none if the file has no such vector."""
    if not (array := find(contents, field)):
        found = [find(contents, field.component(axis)) for axis in "xyz"]
        arrays = list(itertools.takewhile(bool, found))
        if any(found) and (len(arrays) not in (ndim, 3) or any(found[len(arrays) :])):
            raise ValueError(f"it lacks {field.name}{'xyz'[len(arrays)]}: give a component for each axis, or three")
        return [each for each in arrays if each]
    if COMPONENT in array.dimensions:
        axis = array.dimensions.index(COMPONENT)
    elif len(array.long_axes) > ndim and array.dimension(array.long_axes[0]).lower() not in NOT_COMPONENTS:
        axis = array.long_axes[0]
    else:
        return []
    if (count := array.shape[axis]) not in (ndim, 3):
        raise ValueError(f"{array.name} has {count} components: give it one for each axis, or three, on its first axis")
    labels = array.neighbours.get(array.dimension(axis))
    return [array.at(axis, n) for n in (component_order(labels.whole()) if labels else range(count))]


def _lengths(shape: tuple[int, ...]) -> list[int]:
    return sorted(n for n in shape if n != 1)


def _has_spare_array(contents: Contents, grid: Grid, fields: Sequence[WantedField]) -> bool:
    """Whether an array that fits the grid is none of `fields`, and so may be one under a wrong name."""
    known = {"x", "y", "z", *TIMES, *(name.lower() for field in fields for name in names_of(contents, field))}
    fitting = [_lengths(grid.shape)]
    for array in filter(None, (find(contents, field) for field in fields)):
        if all(m - n in (0, 1) for m, n in zip(_lengths(array.shape), fitting[0], strict=False)) and array.size > 1:
            fitting.append(_lengths(array.shape))  # with the end points
    others = [array for name, array in contents.arrays.items() if name.lower() not in known]
    others = [array for array in others if array.name not in contents.words and not array.name.startswith(UNTITLED)]
    return any(_lengths(array.shape) in fitting and array.dimensions != (array.name,) for array in others)


def _own_grid(placed: Placed, grid: Grid, resample: bool, doubt: str) -> Grid:
    """The grid of the array's own points. If they are as many as those of `grid`, that settles the file's `doubt`."""
    shape, name = placed.shape, placed.array.name
    if shape == grid.shape or placed.array.size == 1:
        return grid
    if any(m == 1 < n for m, n in zip(shape, grid.shape, strict=True)):
        raise ValueError(f"{name} has shape {shape}, but the grid has {grid.shape}: give it every axis of the grid")
    if doubt and not resample:
        raise ValueError(f"{name} has shape {shape}, but the grid has {grid.shape}, and {doubt}")
    if doubt:
        warn("ambiguous-header", f"{name} is resampled from the shape {shape} of its table, but {doubt}.")
    if resample:
        return Grid(shape, grid.length, grid.origin, comm=grid.comm)
    note = " without its repeated end point (K+1 values)" if placed.repeats_end else ""
    hint = "" if placed.repeats_end else checks.shape_hint(shape, grid.shape)
    hint = hint or ". Set grid.shape to match, or initial.resample = true"
    raise ValueError(f"{name} has shape {shape}{note}, but the grid has {grid.shape}{hint}")


def _on_own_grid(
    array: Labelled, field: WantedField, grid: Grid, resample: bool, doubt: str
) -> tuple[Grid, NDArray[Any]]:
    placed = place(array, grid)
    own = _own_grid(placed, grid, resample, doubt)
    return own, checks.field(field.name, placed.rows(own), own.local_shape, field.is_real)


def read_fields(
    path: Path,
    grid: Grid,
    fields: Sequence[WantedField],
    resample: bool,
    others: Sequence[WantedField] = (),
    plasma: Plasma | None = None,
) -> dict[str, NDArray[Any]]:
    """Read those of `fields` that the file at `path` has, on this rank's rows of `grid`. They are returned by name.

    With `resample` they may have other numbers of points. `others` are fields that the file may
    hold too, and that are not wanted. The `plasma` converts the units that the file states.
    """
    read, vectors = {}, set()
    with grid.ranks.together(), opened(path) as contents:
        contents = converted(named(contents, others or fields, grid.ndim), fields, plasma)
        for field in fields:
            arrays = find_components(contents, field, grid.ndim) if field.is_vector else []
            if arrays:
                vectors.add(field.name)
            elif array := find(contents, field):
                arrays = [array]
            if arrays:
                read[field.name] = [_on_own_grid(array, field, grid, resample, contents.doubt) for array in arrays]
            elif not field.is_optional or _has_spare_array(contents, grid, [*fields, *others]):
                raise ValueError(
                    f"it has no {field.name}, only {', '.join(contents.arrays) or 'nothing'}: "
                    f"rename the right array, or give {field.name} in the case, as in {field.name} = 0"
                )
    fitted = {}
    for name, parts in read.items():
        moved = [f if own == grid else resample_field(own, f, grid) for own, f in parts]
        fitted[name] = np.stack(moved) if name in vectors else moved[0]
    return fitted


def own_grid(
    path: Path, grid: Grid, field: WantedField, others: Sequence[WantedField] = (), plasma: Plasma | None = None
) -> Grid:
    """The box of `grid`, with the points on which the file gives `field`. The arguments are as for `read_fields`."""
    with grid.ranks.together(), opened(path) as contents:
        contents = converted(named(contents, others or [field], grid.ndim), [field], plasma)
        components = find_components(contents, field, grid.ndim) if field.is_vector else []
        array = components[0] if components else find(contents, field)
        return _own_grid(place(array, grid), grid, resample=True, doubt="") if array else grid


def has_field(path: Path, field: WantedField) -> bool:
    with opened(path) as contents:
        return bool(names_of(contents, field))


def count_components(path: Path, field: WantedField, ndim: int) -> int:
    """How many components the file at `path` gives the vector `field`; 0 if it has no such vector."""
    with opened(path) as contents:
        return len(find_components(named(contents, [field], ndim), field, ndim))
