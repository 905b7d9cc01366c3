"""Read run folders and snapshots, while the run goes on too."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.errors import checks
from zakfast.host import machine
from zakfast.space.state import BYTES_A_POINT, FIELDS, State
from zakfast.storage import rows
from zakfast.storage.folder import Folder, as_path
from zakfast.storage.snapshots import Snapshot, snapshot_at


def load(path: Any, *, comm: Any = None) -> State:
    """Read a State from disk.

    Parameters
    ----------
    path : path
        A snapshot file, or a run folder for its latest State.
    comm : mpi4py communicator, optional
        Each of its ranks reads its own rows.

    Returns
    -------
    State

    Examples
    --------
    >>> run = zf.run("smooth", "out", set={"time.end": 0.1})
    >>> zf.load("out").t
    0.1
    """
    return snapshot_at(path, comm).state()


class Run:
    """A run folder as it stood when opened: a sequence of States, each read when it is asked for.

    Parameters
    ----------
    path : path
    comm : mpi4py communicator, optional
        Each of its ranks reads its own rows.

    Attributes
    ----------
    status : str
        "finished", "stopped", "failed", or "running", which a killed run keeps too.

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
        return self._snapshot(index).state()

    def __iter__(self) -> Iterator[State]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        return f"<Run {str(self.path)!r}: {self.status}, {len(self)} snapshots>"

    @cached_property
    def times(self) -> NDArray[np.float64]:
        """Of the snapshots."""
        return np.array([Snapshot(path).t for path in self._paths])

    @cached_property
    def diagnostics(self) -> dict[str, NDArray[np.float64]]:
        """The columns of diagnostics.csv."""
        return rows.columns(self._folder.diagnostics)

    def field(self, name: str, index: int = -1) -> NDArray[Any]:
        """One field of one snapshot, also where `output.fields` left out the others."""
        return self._snapshot(index).read(checks.choice("field", name, FIELDS))

    def to_xarray(self, indices: slice | Sequence[int] = slice(None)) -> Any:
        """These snapshots as an `xarray.Dataset` over (t, x, y, z), with a complex E."""
        try:
            import xarray
        except ImportError:
            raise ImportError("to_xarray needs xarray: pip install xarray") from None
        paths = self._paths[indices] if isinstance(indices, slice) else [self._snapshot(n).path for n in indices]
        if not (chosen := [Snapshot(path) for path in paths]):
            raise ValueError(f"no snapshot was chosen, of the {len(self)} in {self.path}")
        grid = chosen[0].grid
        if any(snapshot.grid != grid for snapshot in chosen):
            raise ValueError("these snapshots were thinned differently: choose some that share a grid")
        machine.require_memory(2 * BYTES_A_POINT * grid.size * len(chosen), f"a dataset of {len(chosen)} snapshots")
        axes = {name: grid.line(axis) for axis, name in enumerate("xyz"[: grid.ndim])}
        shared = [name for name in FIELDS if all(name in snapshot.fields for snapshot in chosen)]
        fields = {name: (("t", *axes), np.stack([snapshot.read(name) for snapshot in chosen])) for name in shared}
        return xarray.Dataset(fields, {"t": [snapshot.t for snapshot in chosen], **axes})
