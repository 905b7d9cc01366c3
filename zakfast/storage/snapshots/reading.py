"""Find snapshots and read them, also after another program has changed them."""

import contextlib
import dataclasses
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.errors import checks
from zakfast.model import TERMS, Model, Plasma
from zakfast.model.parameters import Choice, Profile
from zakfast.model.plasma.beam import Distribution
from zakfast.space import coordinates
from zakfast.space.coordinates import COMPONENT
from zakfast.space.fields import FieldInfo, bytes_per_point, fields_from_text, zakharov_fields
from zakfast.space.grid import Grid
from zakfast.space.state import State
from zakfast.storage import datafiles, files, nfs
from zakfast.storage.folder import GIVEN, Folder, as_path
from zakfast.storage.snapshots import checksums, distributions
from zakfast.storage.snapshots.variables import FORMAT, IN_ENERGY, NO_TERMS, variables_of


def holds_a_state(path: Path) -> bool:
    """Whether `path` is a snapshot or a folder, rather than a data file."""
    if nfs.fresh(path).is_dir():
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


def _model_arguments(contents: datafiles.Contents) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    for each in (each for each in IN_ENERGY if each.name in contents.attributes):
        is_word = isinstance(each, Choice)
        arguments[each.name] = (
            coordinates.text(contents.attributes[each.name]) if is_word else _numbers(contents, each.name)[0]
        )
    return arguments


def _terms(contents: datafiles.Contents, path: Path) -> list[str]:
    """The names of the terms of the run that wrote `path`. Where a snapshot does not list them, its case does."""
    if "terms" in contents.attributes:
        return [name for name in coordinates.text(contents.attributes["terms"]).split() if name != NO_TERMS]
    folder = Folder.holding(path)
    if path.name in GIVEN or "scheme" not in contents.attributes:
        return []
    with contextlib.suppress(OSError, ValueError):
        table = tomllib.loads(folder.case.read_text("utf-8")).get("model", {})
        named = [kind.name() for kind in TERMS if table.get(kind.name())]
        return [*named, *["the terms in model.file"] * ("file" in table)]
    return []


def _plasma(contents: datafiles.Contents) -> Plasma | None:
    if "plasma_density" not in contents.attributes:
        return None
    return Plasma(*(_numbers(contents, f"plasma_{each.name}")[0] for each in dataclasses.fields(Plasma)))


def _fields_of_system(contents: datafiles.Contents, ndim: int) -> tuple[FieldInfo, ...]:
    """The fields of the run that wrote a snapshot. One that does not list them is of the Zakharov system."""
    if "fields" in contents.attributes:
        return fields_from_text(coordinates.text(contents.attributes["fields"]))
    wanted = datafiles.WantedField(zakharov_fields()[0].name)
    is_vector = (array := datafiles.find(contents, wanted)) and COMPONENT in array.dimensions
    return zakharov_fields(len(datafiles.find_components(contents, wanted, ndim)) if is_vector else 0)


class Snapshot:
    """A file's description. Fields are read when they are asked for.

    Another program may have changed the file and kept its attributes, so these give only the box's
    length. The dimensions and coordinates say where the values lie.

    Attributes
    ----------
    infos, fields
        The description and the name of each field that the file holds. `output.fields` may have left out others.
    system_infos
        The description of each field of the run, whether the file holds it or not.
    """

    def __init__(self, path: Path, comm: Any = None) -> None:
        self.path, self._verified = path, set[tuple[FieldInfo, range]]()
        with self._open() as contents:
            files.require_format(path, int(_numbers(contents, "format_version")[0]), FORMAT)
            self.t = _time(contents)
            written = Grid(*(_numbers(contents, name) for name in ("shape", "length", "origin")))
            self._ndim = written.ndim
            self.system_infos = _fields_of_system(contents, written.ndim)
            self.infos = tuple(
                field
                for field in self.system_infos
                if datafiles.find(self._without_others(contents, field), datafiles.WantedField(field.name))
            )
            self.fields = [field.name for field in self.infos]
            if not self.fields:
                names = ", ".join(field.name for field in self.system_infos)
                raise ValueError(f"it holds none of {names}: keep the names of a snapshot's variables")
            self.components = self.infos[0].components
            self.grid = coordinates.grid_within(self._arrays(contents, self.infos[0])[0], written, comm)
            self._has_model = "fields" not in contents.attributes or "terms" in contents.attributes
            self.is_thinned = _numbers(contents, "thin", 1)[0] > 1 or self.grid.size < written.size
            self.plasma, self._arguments = _plasma(contents), _model_arguments(contents)
            profiles = [each.name for each in IN_ENERGY if isinstance(each, Profile) and self._has_model]
            self.profiles = [name for name in profiles if name in contents.arrays]
            self.is_electromagnetic = bool(self.components) and self._arguments.get("field") == "electromagnetic"
            self._terms = _terms(contents, path)
            self._has_distribution = self._has_model and distributions.NAME in contents.arrays

    def distribution(self) -> Distribution | None:
        return distributions.read(self.path) if self._has_distribution else None

    @property
    def departures(self) -> list[str]:
        """The names of the parameters by which its run differed from the Zakharov system itself."""
        return [*["epsilon"] * (self._arguments.get("epsilon", 1) != 1), *self._terms]

    def _without_others(self, contents: datafiles.Contents, field: FieldInfo) -> datafiles.Contents:
        """`contents` without the variables of other fields, whose names may differ from `field`'s in case alone."""
        others = {name for other in self.system_infos if other != field for name in variables_of(other)}
        return contents.with_arrays(array for name, array in contents.arrays.items() if name not in others)

    def _arrays(self, contents: datafiles.Contents, field: FieldInfo) -> list[coordinates.Labelled]:
        """The arrays of `field`: one for each component."""
        contents, wanted = self._without_others(contents, field), datafiles.WantedField(field.name)
        if not (array := datafiles.find(contents, wanted)):
            raise ValueError(f"it holds no {field.name}, as output.fields chose: it has {', '.join(self.fields)}")
        arrays = datafiles.find_components(contents, wanted, self._ndim) if field.components else [array]
        if len(arrays) != field.count:
            raise ValueError(f"{field.name} must have {field.count} components: keep all of them")
        return arrays

    def _field_named(self, name: str) -> FieldInfo:
        """The field of the system, or the profile of the model, that has this `name`."""
        known = {field.name: field for field in self.system_infos} | {
            each: FieldInfo(each, True) for each in self.profiles
        }
        if name not in known:
            raise ValueError(f"{self.path} has no field {name!r}. {checks.nearest(name, known)}")
        return known[name]

    def _open(self) -> contextlib.AbstractContextManager[datafiles.Contents]:
        if not nfs.fresh(self.path).is_file():
            raise FileNotFoundError(f"there is no snapshot or run folder {self.path}")
        return datafiles.opened(self.path)

    def _verify(self, field: FieldInfo, where: Any) -> None:
        """Check the rows that `read` will touch, once."""
        rows = self.grid.rows
        if where is not None:
            chosen = range(self.grid.shape[0])[(*np.index_exp[where], slice(None))[0]]
            ends = [*chosen[:1], *chosen[-1:]] if isinstance(chosen, range) else [chosen]
            rows = range(min(ends, default=0), max(ends, default=-1) + 1)
        if (field, rows) not in self._verified:
            checksums.verify(self.path, [*variables_of(field), "t"], self.grid.ndim, rows)
            self._verified.add((field, rows))

    def read(self, name: str, where: Any = None) -> NDArray[Any]:
        """The values of the field `name`. A vector has a leading axis of components.

        `where` has a slice or an index for each of the grid's first axes. By default it is this rank's rows.
        """
        field, parts = self._field_named(name), []
        self._verify(field, where)
        with self._open() as contents:
            for array in self._arrays(contents, field):
                placed = coordinates.place(array, self.grid)
                if placed.shape != self.grid.shape:
                    raise ValueError(
                        f"{name} has shape {placed.shape}, not {self.grid.shape}: give all fields one grid"
                    )
                values = placed.rows(self.grid) if where is None else placed.read(where)
                parts.append(values.astype(float) if values.dtype.kind in "biu" else values)
                checks.field(name, parts[-1], values.shape, field.is_real)
        values = np.stack(parts) if field.components else parts[0]
        if field.is_real:
            return np.asarray(values.real, order="C")
        return np.asarray(values, np.result_type(values, np.complex64), order="C")

    def state(self, fields: Sequence[str] | None = None) -> State:
        """The State in the file. With `fields`, only those are read, and the others are scalars and zero."""
        grid, names = self.grid, [field.name for field in self.system_infos]
        grid.require_memory(bytes_per_point(self.system_infos))
        with grid.ranks.together():
            arrays = {
                field.name: np.zeros(grid.local_shape, float if field.is_real else complex)
                for field in self.system_infos
            }
            arrays |= {name: self.read(name) for name in (names if fields is None else fields)}
            model = self._model() if self._has_model else None
        return State._of(grid, arrays, self.t, model)._with(self.distribution())

    def _model(self) -> Model:
        """The part of the run's Model that the file holds. It knows the names of the terms that it lacks."""
        profiles: dict[str, Any] = {name: self.read(name) for name in self.profiles}
        model = Model(**self._arguments, **profiles, plasma=self.plasma)
        return model.lacking([name for name in self._terms if name not in model.departures])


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


def states_in(folder: Folder) -> list[Path]:
    """The snapshots of a run in order of time, with the state at a stop or the last good one before a blow-up."""
    paths = folder.snapshots()
    if folder.final.exists() and (not paths or Snapshot(folder.final).t > Snapshot(paths[-1]).t):
        paths.append(folder.final)
    return paths
