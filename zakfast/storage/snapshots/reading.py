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
from zakfast.space.grid import Grid
from zakfast.space.state import BYTES_A_POINT, FIELDS, State
from zakfast.storage import datafiles, files, nfs
from zakfast.storage.folder import GIVEN, Folder, as_path
from zakfast.storage.snapshots import checksums, distributions
from zakfast.storage.snapshots.variables import FORMAT, IN_ENERGY, NO_TERMS, PARTS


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


class Snapshot:
    """A file's description. Fields are read when they are asked for.

    Another program may have changed the file and kept its attributes, so these give only the box's
    length. The dimensions and coordinates say where the values lie.
    """

    def __init__(self, path: Path, comm: Any = None) -> None:
        self.path, self._verified = path, set[tuple[str, range]]()
        with self._open() as contents:
            files.require_format(path, int(_numbers(contents, "format_version")[0]), FORMAT)
            self.t = _time(contents)
            self.fields = [name for name in FIELDS if datafiles.find(contents, datafiles.WantedField(name))]
            if not self.fields:
                raise ValueError(f"it holds none of {', '.join(FIELDS)}: keep the names of a snapshot's variables")
            written = Grid(*(_numbers(contents, name) for name in ("shape", "length", "origin")))
            self._ndim, self.components = written.ndim, 0
            E = datafiles.find(contents, datafiles.WantedField("E"))
            if E and COMPONENT in E.dimensions:
                self.components = len(self._arrays(contents, "E", is_vector=True))
            first = self._arrays(contents, self.fields[0], is_vector=bool(self.components))[0]
            self.grid = coordinates.grid_within(first, written, comm)
            self.is_thinned = _numbers(contents, "thin", 1)[0] > 1 or self.grid.size < written.size
            self.plasma, self._arguments = _plasma(contents), _model_arguments(contents)
            self.profiles = [
                each.name for each in IN_ENERGY if isinstance(each, Profile) and each.name in contents.arrays
            ]
            self.is_electromagnetic = bool(self.components) and self._arguments.get("field") == "electromagnetic"
            self._terms = _terms(contents, path)
            self._has_distribution = distributions.NAME in contents.arrays

    def distribution(self) -> Distribution | None:
        return distributions.read(self.path) if self._has_distribution else None

    @property
    def departures(self) -> list[str]:
        """The names of the parameters by which its run differed from the Zakharov system itself."""
        return [*["epsilon"] * (self._arguments.get("epsilon", 1) != 1), *self._terms]

    def _arrays(self, contents: datafiles.Contents, field: str, is_vector: bool) -> list[coordinates.Labelled]:
        """One for each component."""
        if not (array := datafiles.find(contents, datafiles.WantedField(field))):
            raise ValueError(f"it holds no {field}, as output.fields chose: it has {', '.join(self.fields)}")
        return datafiles.find_components(contents, datafiles.WantedField(field), self._ndim) if is_vector else [array]

    def _open(self) -> contextlib.AbstractContextManager[datafiles.Contents]:
        if not nfs.fresh(self.path).is_file():
            raise FileNotFoundError(f"there is no snapshot or run folder {self.path}")
        return datafiles.opened(self.path)

    def _verify(self, field: str, where: Any) -> None:
        """Check the rows that `read` will touch, once."""
        rows = self.grid.rows
        if where is not None:
            chosen = range(self.grid.shape[0])[(*np.index_exp[where], slice(None))[0]]
            ends = [*chosen[:1], *chosen[-1:]] if isinstance(chosen, range) else [chosen]
            rows = range(min(ends, default=0), max(ends, default=-1) + 1)
        if (field, rows) not in self._verified:
            checksums.verify(self.path, [*PARTS.get(field, [field]), "t"], self.grid.ndim, rows)
            self._verified.add((field, rows))

    def read(self, field: str, where: Any = None) -> NDArray[Any]:
        """`where` has a slice or an index for each of the grid's first axes. By default it is this rank's rows.

        A vector E has a leading axis of components.
        """
        self._verify(field, where)
        is_vector, parts = field == "E" and bool(self.components), []
        with self._open() as contents:
            for array in self._arrays(contents, field, is_vector):
                placed = coordinates.place(array, self.grid)
                if placed.shape != self.grid.shape:
                    raise ValueError(
                        f"{field} has shape {placed.shape}, not {self.grid.shape}: give all fields one grid"
                    )
                values = placed.rows(self.grid) if where is None else placed.read(where)
                parts.append(values.astype(float) if values.dtype.kind in "biu" else values)
                checks.field(field, parts[-1], values.shape, real=field != "E")
        values = np.stack(parts) if is_vector else parts[0]
        if field == "E":
            return np.asarray(values, np.result_type(values, np.complex64), order="C")
        return np.asarray(values.real, order="C")

    def state(self, fields: Sequence[str] = FIELDS) -> State:
        """Other fields are zero."""
        self.grid.require_memory(BYTES_A_POINT)
        with self.grid.ranks.together():
            arrays = {
                name: self.read(name)
                if name in fields
                else np.zeros(self.grid.local_shape, complex if name == "E" else float)
                for name in FIELDS
            }
            profiles: dict[str, Any] = {name: self.read(name) for name in self.profiles}
            model = Model(**self._arguments, **profiles, plasma=self.plasma)
        unstored = [name for name in self._terms if name not in model.departures]
        return State._of(self.grid, arrays, self.t, model.lacking(unstored))._with(self.distribution())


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
