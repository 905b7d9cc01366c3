"""Which axis of an array is x, y or z, and which coordinates lie along it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.space.coordinates.labelled import Labelled

LETTERS = "xyz"
SPATIAL = re.compile(r"(?:n_?|dim_?)?([xyz])(?:_?dim)?")  # x, nx, dim_x, xdim
NOT_SPATIAL = ("t", "time", "member")


@dataclass
class Axis:
    """Axis `index` of an array. `letter` is "" where nothing says which of x, y and z it is."""

    index: int
    size: int
    letter: str = ""
    points: NDArray[Any] | None = None


def _line(coordinate: Labelled, axis: int, corner: int = 0) -> NDArray[Any]:
    """Along `axis`, through the first corner or, with -1, the last."""
    where = [slice(corner % n, corner % n + 1) for n in coordinate.shape]
    where[axis] = slice(None)
    return coordinate.read(tuple(where)).ravel()


def _direction(mesh: Labelled) -> int:
    """The one axis along which a coordinate varies."""
    if len(mesh.long_axes) == 1:
        return mesh.long_axes[0]
    spans = {}
    for axis in mesh.long_axes:
        spans[axis] = max(np.ptp(_line(mesh, axis, corner).real.astype(float)) for corner in (0, -1))
    varying = [axis for axis, span in spans.items() if span > 1e-6 * max(spans.values())]
    if len(varying) != 1:
        raise ValueError(
            f"{mesh.name} does not vary along exactly one axis, as a coordinate of a rectangular grid does: "
            "interpolate to such a grid, or rename it if it is no coordinate"
        )
    return varying[0]


def _label(array: Labelled, axis: Axis, letter: str, points: NDArray[Any]) -> None:
    if axis.letter not in ("", letter):
        raise ValueError(f"both {axis.letter} and {letter} run along axis {axis.index} of {array.name}: correct one")
    axis.letter = letter
    if axis.points is None:
        axis.points = points


def _by_dimensions(array: Labelled, axes: list[Axis], coordinates: list[Labelled]) -> None:
    named = {array.dimension(axis.index): axis for axis in axes if array.dimension(axis.index)}
    for name, axis in named.items():
        if name.lower() in NOT_SPATIAL:
            raise ValueError(f"{array.name} has {axis.size} values of {name}: select one, as with isel({name}=-1)")
        if match := SPATIAL.fullmatch(name.lower()):
            axis.letter = match[1]
        if name in array.neighbours and array.neighbours[name].shape == (axis.size,):
            axis.points = array.neighbours[name].whole()
    for coordinate in coordinates:
        if all(coordinate.dimension(direction) in named for direction in coordinate.long_axes):
            direction = _direction(coordinate)
            axis = named[coordinate.dimension(direction)]
            if not axis.letter:
                axis.points = None  # a coordinate called x says more than that of a dimension called i
            if axis.points is None or axis.letter != coordinate.name.lower():
                _label(array, axis, coordinate.name.lower(), _line(coordinate, direction))


def _by_meshes(array: Labelled, axes: list[Axis], coordinates: list[Labelled]) -> None:
    """The arrays of `meshgrid`, full or sparse."""
    lengths = [axis.size for axis in axes]
    for mesh in coordinates:
        if len(axes) > 1 and [mesh.shape[direction] for direction in mesh.long_axes] == lengths:
            direction = _direction(mesh)
            _label(array, axes[mesh.long_axes.index(direction)], mesh.name.lower(), _line(mesh, direction))
    if any(axis.letter for axis in axes):
        return
    sparse = [each for each in coordinates if len(each.shape) == len(array.shape) and len(each.long_axes) == 1]
    along = {each.long_axes[0]: each for each in sparse}
    if len(sparse) == len(axes) > 1 and all(axis.index in along for axis in axes):  # noqa: SIM102
        if all(along[axis.index].size == axis.size for axis in axes):
            for axis in axes:
                _label(array, axis, along[axis.index].name.lower(), along[axis.index].whole().ravel())


def _by_vectors(axes: list[Axis], coordinates: list[Labelled]) -> None:
    """A vector belongs to the axis at its place in (x, y, z), or else to the first that has its length."""
    for vector in sorted(coordinates, key=lambda each: (each.name.lower(), each.name.isupper())):
        letter = vector.name.lower()
        if len(vector.long_axes) != 1:
            continue
        chosen = [axis for axis in axes if axis.letter == letter]
        if not chosen:
            usual = axes[LETTERS.index(letter) :][:1]
            chosen = [axis for axis in usual + axes if not axis.letter]
        for axis in [axis for axis in chosen if axis.size == vector.size][:1]:
            axis.letter = letter
            if axis.points is None:
                axis.points = vector.whole().ravel()


def axes_of(array: Labelled, letters: str) -> list[Axis]:
    """The axes of `array` whose length is not 1. Its neighbours called by one of `letters` are coordinates."""
    if not array.size:
        raise ValueError(f"{array.name} is empty: save it with its values")
    axes = [Axis(index, array.shape[index]) for index in array.long_axes]
    coordinates = [each for name, each in array.neighbours.items() if name.lower() in set(letters) and each.size > 1]
    _by_dimensions(array, axes, coordinates)
    if any(array.dimensions):  # one that lies on other dimensions belongs to other arrays, unless it has this name
        letters_found = {axis.letter for axis in axes}
        coordinates = [each for each in coordinates if not any(each.dimensions) or each.name.lower() in letters_found]
    if any(axis.points is None for axis in axes):
        _by_meshes(array, axes, [each for each in coordinates if not any(each.dimensions)])
        _by_vectors(axes, coordinates)
    for axis in axes:
        if axis.points is not None and axis.points.dtype.kind == "c" and not axis.points.imag.any():
            axis.points = axis.points.real  # beside a complex field, NumPy makes the positions complex too
    found = [axis.letter for axis in axes if axis.letter]
    if len(set(found)) < len(found):
        raise ValueError(f"the axes of {array.name} are {', '.join(found)}: give each its own coordinate")
    return axes


def coordinates_of(array: Labelled, ndim: int) -> list[str]:
    """The names of the neighbours that place `array` on a grid of `ndim` axes, or that repeat what these say."""
    along = {axis.letter: axis.points for axis in axes_of(array, LETTERS[:ndim]) if axis.points is not None}
    names = []
    for name, neighbour in array.neighbours.items():
        if name in array.dimensions and name.lower() not in NOT_SPATIAL:
            names.append(name)
        elif name.lower() in along and neighbour.size > 1:
            points = along[name.lower()]
            lines = (_line(neighbour, axis) for axis in neighbour.long_axes if neighbour.shape[axis] == len(points))
            names += [name] * any(np.allclose(line, points, 1e-6, 0) for line in lines)
    return names
