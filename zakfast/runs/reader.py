"""Read run folders and snapshots, while the run goes on too."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.cases import casefile
from zakfast.cases.case import parse
from zakfast.cases.problem import Problem
from zakfast.cases.tables import model_file
from zakfast.errors import checks
from zakfast.errors.keywords import suggests_keywords
from zakfast.host import machine
from zakfast.host.display import ShownInNotebooks
from zakfast.model import Model
from zakfast.model.waves import RELATIONS, Waves
from zakfast.runs.records.reader import RecordedRun
from zakfast.runs.units import require_xarray
from zakfast.space.coordinates import COMPONENT
from zakfast.space.fields import bytes_per_point
from zakfast.space.fourier import resample_field
from zakfast.space.grid import Grid
from zakfast.space.state import State
from zakfast.storage import rows
from zakfast.storage.folder import Folder, as_path
from zakfast.storage.snapshots import Snapshot, snapshot_at


@suggests_keywords
def load(path: Any, *, comm: Any = None) -> State:
    """Read a State from disk.

    Parameters
    ----------
    path : path
        A snapshot file, or a run folder for its latest State.
    comm : mpi4py communicator, optional
        Each rank of this communicator reads its own rows.

    Returns
    -------
    State
        The fields, in the model's units.

    Examples
    --------
    >>> run = zf.run("smooth", "out", set={"time.end": 0.1})
    >>> zf.load("out").t
    0.1
    """
    return _state_of(snapshot_at(path, comm))


def _relations(folder: Folder, problem: Problem) -> dict[str, Any]:
    """The dispersion relations and the coupling of the run in `folder`, whose case is that of `problem`."""
    relations, table = problem.relations(), problem.case.model
    if any(value is not None and getattr(table, name) is None for name, value in relations.items()):
        model_file.warn_if_changed(folder, table.file)
    return relations


def _state_of(snapshot: Snapshot) -> State:
    """The State in `snapshot`.

    Its energy needs the run's dispersion relations, which are in the case of the folder that holds it.
    """
    state = snapshot.state()
    unstored = state.model.unstored if state.model else ()
    folder = Folder.holding(snapshot.path)
    if not any(relation.name in unstored for relation in RELATIONS) or not folder.wrote(snapshot.path):
        return state
    with contextlib.suppress(OSError, ValueError):  # the snapshot has left its folder, and `energy` will say so
        problem = Problem(parse(casefile.read(folder.case)))
        relations = {name: value for name, value in _relations(folder, problem).items() if name in unstored}
        model = replace(state.model, **relations)
        state.model = model.lacking([name for name in unstored if name not in model.relations])
    return state


def _read_on(grid: Grid, snapshot: Snapshot, name: str) -> NDArray[Any]:
    values = snapshot.read(name)
    return values if snapshot.grid == grid else resample_field(snapshot.grid, values, grid).astype(values.dtype)


@suggests_keywords
class Run(RecordedRun, ShownInNotebooks):
    """A run folder as it stood when opened: a sequence of States, each read when it is asked for.

    Parameters
    ----------
    path : path
        The run folder.
    comm : mpi4py communicator, optional
        Each rank of this communicator reads its own rows.

    Attributes
    ----------
    status : str
        "finished", "stopped", "failed", or "running", which is also the status of a killed run.

    Examples
    --------
    >>> _ = zf.run("smooth", "out", set={"time.end": 1.0, "output.every": 0.5})
    >>> [state.t for state in zf.Run("out")]
    [0.0, 0.5, 1.0]
    """

    def __init__(self, path: Any, *, comm: Any = None) -> None:
        self.path, self._comm = as_path("path", path), comm
        self._folder = Folder(self.path)
        self._record, self._paths = self._folder.require_status(), self._folder.snapshots()
        self.status: str = self._record["status"]

    def __len__(self) -> int:
        return len(self._paths)

    def _snapshot(self, index: int) -> Snapshot:
        if not -len(self) <= checks.whole("the index of a snapshot", index) < len(self):
            raise IndexError(f"{self.path} has {len(self)} snapshots, so none has the index {index}")
        return Snapshot(self._paths[int(index)], self._comm)

    def __getitem__(self, index: int) -> State:
        return _state_of(self._snapshot(index))

    def __iter__(self) -> Iterator[State]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        return f"<Run {str(self.path)!r}: {self.status}, {len(self)} snapshots>"

    @cached_property
    def times(self) -> NDArray[np.float64]:
        """The times of the snapshots, in the model's units."""
        return np.array([Snapshot(path).t for path in self._paths])

    @cached_property
    def diagnostics(self) -> dict[str, NDArray[np.float64]]:
        """The columns of diagnostics.csv by name, such as "t", "mass" and "energy"."""
        return rows.columns(self._folder.diagnostics)

    def field(self, name: str, index: int = -1) -> NDArray[Any]:
        """Read one field of one snapshot. This also works if `output.fields` left out the others.

        Parameters
        ----------
        name : str
            The field: "E", "u" or "ut".
        index : int, default -1
            The number of the snapshot. The default is the last.

        Returns
        -------
        ndarray
            The field, in the model's units.

        Examples
        --------
        >>> run = zf.run("smooth", "out", set={"time.end": 0.1})
        >>> run.field("u").shape
        (1024,)
        """
        snapshot = self._snapshot(index)
        return snapshot.read(checks.choice("field", name, [field.name for field in snapshot.system_infos]))

    def to_xarray(self, indices: slice | Sequence[int] = slice(None), *, si: bool = False) -> Any:
        """Read snapshots into memory.

        Parameters
        ----------
        indices : slice or sequence of int, optional
            The numbers of the snapshots. The default is all of them.
        si : bool, default False
            Convert to SI units, with `units` attributes. The run must have a plasma.

        Returns
        -------
        xarray.Dataset
            Over (t, x, y, z), with a complex E. A vector E has the dimension `component` after t.
            If the grid has grown, the snapshots are interpolated to the finest among them.

        Examples
        --------
        >>> run = zf.run("smooth", "out", set={"time.end": 0.1})
        >>> run.to_xarray().E.dims
        ('t', 'x')
        """
        xarray, units = require_xarray(), self._units(si)
        paths = self._paths[indices] if isinstance(indices, slice) else [self._snapshot(n).path for n in indices]
        if not (chosen := [Snapshot(path) for path in paths]):
            raise ValueError(f"no snapshot was chosen, of the {len(self)} in {self.path}")
        grid = max((snapshot.grid for snapshot in chosen), key=lambda grid: grid.size)
        if any(snapshot.grid != grid for snapshot in chosen) and any(snapshot.is_thinned for snapshot in chosen):
            raise ValueError("these snapshots were thinned differently: choose some that share a grid")
        shared = [field for field in chosen[0].infos if all(field.name in snapshot.fields for snapshot in chosen)]
        size = bytes_per_point(shared) * grid.size * len(chosen)
        machine.require_memory(2 * size, f"a dataset of {len(chosen)} snapshots")
        axes = tuple("xyz"[: grid.ndim])
        dataset = xarray.Dataset(coords={"t": units.variable("t", [snapshot.t for snapshot in chosen], "t")})
        for axis, name in enumerate(axes):
            dataset.coords[name] = units.variable(name, grid.line(axis), "x")
        for name in (field.name for field in shared):
            values = np.stack([_read_on(grid, snapshot, name) for snapshot in chosen])
            is_vector = values.ndim > 1 + grid.ndim
            dataset[name] = units.variable(("t", COMPONENT, *axes) if is_vector else ("t", *axes), values, name)
            if is_vector:
                dataset.coords[COMPONENT] = list("xyz"[: values.shape[1]])
        return dataset

    @cached_property
    def distribution(self) -> Any:
        """F of a beam that relaxes at each snapshot, as an `xarray.DataArray` over t and v. It is in SI units."""
        snapshots = [Snapshot(path) for path in self._paths] or [snapshot_at(self.path)]
        found = {snapshot.t: each for snapshot in snapshots if (each := snapshot.distribution())}
        if not found:
            raise ValueError(f"the run in {self.path} has no beam that relaxes: give its [model] a beam = {{...}}")
        first, in_speed = next(iter(found.values())), {"units": "m/s"}
        coords = {"t": self._units(si=True).variable("t", list(found), "t"), "v": ("v", first.v, in_speed)}
        coords["width"] = ("v", np.ptp(first.bounds, axis=1), in_speed)
        values = np.stack([each.F for each in found.values()])
        return require_xarray().DataArray(values, coords, ("t", "v"), "F", {"units": "s/m"})

    @property
    def _waves(self) -> Waves | None:
        """The free waves of the run's Model; None if it has no case."""
        if not self._case:
            return None
        problem, relations = Problem(self._case), {}
        if not len(self) or any(relation.name in self._snapshot(0).departures for relation in RELATIONS):
            relations = _relations(self._folder, problem)  # only then, since model.file may be gone
        return Waves(Model(self._case.model.epsilon, **relations), problem.grid)
