"""Snapshots: the fields at one time, as NetCDF-4. docs/formats.md describes them."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import zakfast
from zakfast.errors import checks
from zakfast.host.ranks import Block
from zakfast.model import PARAMETERS, Model
from zakfast.model.parameters import Number
from zakfast.space import coordinates
from zakfast.space.grid import Grid
from zakfast.space.state import BYTES_A_POINT, FIELDS, State
from zakfast.storage import datafiles, files, hdf
from zakfast.storage.folder import Folder, as_path

FORMAT = 1
PARTS: dict[str, dict[str, Any]] = {
    "E": {"E_real": np.real, "E_imag": np.imag},
    "u": {"u": np.real},
    "ut": {"ut": np.real},
}
Source = Callable[[str], Iterable[Block]]  # this rank's rows of a field, by its name


def thinned(grid: Grid, thin: int) -> Grid:
    if any(n % thin for n in grid.shape if n > 1):
        raise ValueError(f"output.thin = {thin} must divide the points along every axis, {grid.label}")
    return Grid([max(n // thin, 1) for n in grid.shape], grid.length, grid.origin)


def _every(thin: int, blocks: Iterable[Block], part: Callable[[Any], Any]) -> Iterator[Block]:
    for rows, values in blocks:
        skip = -rows.start % thin
        values = part(values)[(slice(skip, None, thin), *[slice(None, None, thin)] * (values.ndim - 1))]
        first = (rows.start + skip) // thin
        yield range(first, first + len(values)), values


def write(
    path: Path,
    grid: Grid,
    t: float,
    source: Source,
    about: dict[str, Any],
    fields: Sequence[str] = FIELDS,
    thin: int = 1,
) -> None:
    """`about` becomes the file's attributes."""
    import h5netcdf

    stored, axes = thinned(grid, thin), tuple("xyz"[: grid.ndim])
    dtype = "f4" if about.get("precision") == "single" else "f8"
    with hdf.writing(path, grid.ranks, h5netcdf.File) as file:
        if file is not None:
            box = {"shape": stored.shape, "length": grid.length, "origin": grid.origin, "thin": thin}
            file.attrs.update(format_version=FORMAT, zakfast_version=zakfast.__version__, t=t, **box, **about)
            file.dimensions = dict(zip(axes, stored.shape, strict=True))
            for axis, name in enumerate(axes):
                file.create_variable(name, (name,), data=stored.line(axis))
            file.create_variable("t", (), data=t)
        for field in fields:
            for name, part in PARTS[field].items():
                variable = None if file is None else file.create_variable(name, axes, dtype)
                if variable is not None:
                    variable.attrs["coordinates"] = "t"
                grid.ranks.funnel(_every(thin, source(field), part), hdf.into(variable))


def write_state(path: Path, state: State, about: dict[str, Any]) -> None:
    def source(name: str) -> Iterator[Block]:
        for rows, _ in state.grid.blocks(state.grid.x):
            yield state.grid.rows[rows], getattr(state, name)[rows]

    write(path, state.grid, state.t, source, about)


def holds_a_state(path: Path) -> bool:
    """Whether `path` is a snapshot or a folder, rather than a data file."""
    if path.is_dir():
        return True
    with contextlib.suppress(ValueError), datafiles.opened(path) as contents:
        return "zakfast_version" in contents.attributes and "format_version" in contents.attributes
    return False


def _numbers(contents: datafiles.Contents, name: str, default: float | None = None) -> list[Any]:
    """An attribute, in whichever type another program has stored it again."""
    if name not in contents.attributes and default is None:
        raise ValueError(f"it is no zakfast snapshot, as it lacks the attribute {name}: give it as initial.file")
    values = np.ravel(contents.attributes.get(name, default))
    if values.dtype.kind in "iuf":
        return list(values.tolist())
    return [float(word) for word in coordinates.text(values).strip("[]()").replace(",", " ").split()]


def _time(contents: datafiles.Contents) -> float:
    for name in ("t", "time"):
        if array := contents.arrays.get(name):
            if array.size != 1:
                raise ValueError(f"it has {array.size} values of {name}: select one, as with isel({name}=-1)")
            return checks.number(name, array.whole().item())
    return float(_numbers(contents, "t")[0])


class Snapshot:
    """A file's description. Fields are read when they are asked for.

    Another program may have changed the file and kept its attributes, so these give only the box's
    length. The dimensions and coordinates say where the values lie.
    """

    def __init__(self, path: Path, comm: Any = None) -> None:
        self.path = path
        with self._open() as contents:
            files.require_format(path, int(_numbers(contents, "format_version")[0]), FORMAT)
            self.t = _time(contents)
            found = {name: array for name in FIELDS if (array := datafiles.find(contents, datafiles.Field(name)))}
            if not found:
                raise ValueError(f"it holds none of {', '.join(FIELDS)}: keep the names of a snapshot's variables")
            self.fields = list(found)
            written = Grid(*(_numbers(contents, name) for name in ("shape", "length", "origin")))
            self.grid = coordinates.grid_within(found[self.fields[0]], written, comm)
            self.is_thinned = _numbers(contents, "thin", 1)[0] > 1 or self.grid.size < written.size
            stored = {each.name: _numbers(contents, each.name, each.default)[0] for each in _numbers_in_energy()}
            self.model = Model(**stored)

    def _open(self) -> contextlib.AbstractContextManager[datafiles.Contents]:
        if not self.path.is_file():
            raise FileNotFoundError(f"there is no snapshot or run folder {self.path}")
        return datafiles.opened(self.path)

    def read(self, field: str, where: Any = None) -> NDArray[Any]:
        """`where` has a slice or an index for each of the grid's first axes. By default it is this rank's rows."""
        with self._open() as contents:
            if not (array := datafiles.find(contents, datafiles.Field(field))):
                raise ValueError(f"it holds no {field}, as output.fields chose: it has {', '.join(self.fields)}")
            placed = coordinates.place(array, self.grid)
            if placed.shape != self.grid.shape:
                raise ValueError(f"{field} has shape {placed.shape}, not {self.grid.shape}: give all fields one grid")
            values = placed.rows(self.grid) if where is None else placed.read(where)
            values = values.astype(float) if values.dtype.kind in "biu" else values
            checks.field(field, values, values.shape, real=field != "E")
        if field == "E":
            return np.asarray(values, np.result_type(values, np.complex64), order="C")
        return np.asarray(values.real, order="C")

    def state(self, fields: Sequence[str] = FIELDS) -> State:
        """Other fields are zero."""
        self.grid.require_memory(BYTES_A_POINT)
        with self.grid.ranks.together():
            E, u, ut = (self.read(name) if name in fields else np.zeros(self.grid.local_shape) for name in FIELDS)
        return State._of(self.grid, E, u, ut, self.t, self.model)


def snapshot_at(path: Any, comm: Any = None) -> Snapshot:
    """The snapshot file `path`, or the latest of the run folder `path`."""
    path = as_path("path", path)
    if not path.is_dir():
        return Snapshot(path, comm)
    folder = Folder(path)
    folder.require_status()
    latest = [Snapshot(file, comm) for file in (folder.final, *folder.snapshots()[-1:]) if file.exists()]
    if not latest:
        raise ValueError(f"{path} has no snapshot yet")
    return max(latest, key=lambda snapshot: snapshot.t)


def model_attributes(model: Model) -> dict[str, Any]:
    """The numbers that the energy depends on, for a snapshot's `about`."""
    return {parameter.name: getattr(model, parameter.name) for parameter in _numbers_in_energy()}


def _numbers_in_energy() -> list[Number]:
    return [each for each in PARAMETERS.values() if each.in_energy and isinstance(each, Number)]
