"""A State or a Model in the place of a case's table. They go into files, so that the run can be resumed."""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from zakfast import coordinates
from zakfast.grid import Grid
from zakfast.model import DAMPINGS, Model
from zakfast.runs import casefile, hdf, snapshots
from zakfast.runs.case import Tables
from zakfast.runs.folder import GIVEN
from zakfast.state import State

START, MODEL = GIVEN
FORMAT = 1


@dataclass(frozen=True)
class Given:
    start: State | None = None
    model: Model | None = None  # only one that plain numbers cannot describe

    @contextlib.contextmanager
    def stored(self, folder: Path, grids: Sequence[Grid]) -> Iterator[list[Path]]:
        """The files, under passing names in `folder`. The pump lies on the first of the `grids`."""
        if not self:
            yield []
            return
        ranks = grids[0].ranks
        with contextlib.ExitStack() as stack:
            aside = Path(ranks.first(lambda: stack.enter_context(tempfile.TemporaryDirectory(".partial", ".", folder))))
            if self.start:
                snapshots.write_state(aside / START, self.start, {})
            if self.model:
                _write_model(aside / MODEL, self.model, grids)
            yield [aside / name for name in self.names]

    @property
    def names(self) -> list[str]:
        return [START] * bool(self.start) + [MODEL] * bool(self.model)

    def __bool__(self) -> bool:
        return bool(self.names)


def _write_model(path: Path, model: Model, grids: Sequence[Grid]) -> None:
    """A damping is stored at every |k| of the grids, so reading it back interpolates nothing."""
    grid, tables = grids[0], {}
    with grid.ranks.together():
        pump = None if model.pump is None else coordinates.field("pump", model.pump, grid)
        for name in (name for name in DAMPINGS if callable(getattr(model, name))):
            k2 = np.concatenate([k2 for its in grids for k2 in its.squared_wavenumbers()])
            k, first = np.unique(np.sqrt(k2), return_index=True)
            tables[name] = np.stack([k, model.rate(name, k2[first])], axis=1)
    with hdf.writing(path, grid.ranks) as file:
        if file is not None:
            file.attrs["format_version"] = FORMAT
            file.update(tables)
        if pump is not None:
            dataset = None if file is None else file.create_dataset("pump", grid.shape, complex)
            grid.ranks.funnel(((grid.rows[rows], pump[rows]) for rows, _ in grid.blocks(grid.x)), hdf.into(dataset))


def read_case(case: Any, settings: Mapping[str, Any] | None, out: Path) -> tuple[Tables, Given]:
    """The tables, with `settings` applied, and what they expect to find in `out`."""
    start, model = (case.get(name) if isinstance(case, Mapping) else None for name in ("initial", "model"))
    start, model = start if isinstance(start, State) else None, model if isinstance(model, Model) else None
    if start:
        box = {name: list(getattr(start.grid, name)) for name in ("shape", "length", "origin")}
        case = {**case, "grid": box | dict(case.get("grid", {})), "initial": {"file": out / START}}
        case["time"] = {"start": start.t, **case.get("time", {})}
    if model:
        table = {name: value for name, value in vars(model).items() if name != "pump" and not callable(value)}
        if model.pump is None and not any(callable(getattr(model, name)) for name in DAMPINGS):
            model = None
        case = {**case, "model": table | {"file": model and out / MODEL}}
    return casefile.changed(casefile.read(case), settings), Given(start, model)


def pointed_at(tables: Tables, paths: list[Path]) -> Tables:
    """The tables, reading what was given from `paths`."""
    files = {"initial" if path.name == START else "model": os.path.abspath(path) for path in paths}
    return tables | {name: tables[name] | {"file": file} for name, file in files.items()}
