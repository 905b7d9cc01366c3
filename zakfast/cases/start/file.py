"""The file that a case starts from: a snapshot, which brings its box and time, or a user's own data."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from zakfast.cases.case import ALIASES
from zakfast.model import Plasma
from zakfast.model.plasma.plasma import FIELD_UNITS, warn_of_other_units
from zakfast.space.grid import Grid
from zakfast.space.resampling import resample
from zakfast.space.state import FIELDS
from zakfast.storage import datafiles
from zakfast.storage.snapshots import Snapshot, holds_a_state, snapshot_at


def initial_fields(is_vector: bool = False) -> list[datafiles.WantedField]:
    """E, u and ut, as a data file is searched for them."""
    E, *sound = (
        datafiles.WantedField(
            name,
            is_real=name != "E",
            is_optional=name != "E",
            aliases=tuple(alias for alias, meant in ALIASES.items() if meant == name),
            si=FIELD_UNITS[name],
        )
        for name in FIELDS
    )
    return [replace(E, is_vector=is_vector), *sound]


def _box(grid: Grid, ratio: float) -> dict[str, list[float]]:
    """The length and origin of `grid`, multiplied by `ratio`."""
    return {name: [ratio * value for value in getattr(grid, name)] for name in ("length", "origin")}


class StartFile:
    """The file that a case starts from. It is opened only when needed, since a resumed run may lack it.

    Parameters
    ----------
    path
        initial.file, or None if the case has none.
    plasma, length
        The case's plasma, and grid.length if the case states it.
    """

    def __init__(self, path: str | None, plasma: Plasma | None, length: Any) -> None:
        self._path, self._plasma, self._length = path, plasma, length

    @cached_property
    def snapshot(self) -> Snapshot | None:
        file = self._path
        snapshot = snapshot_at(file) if file and holds_a_state(Path(file)) else None
        if file and snapshot and snapshot.is_thinned and Path(file).is_dir():
            raise ValueError(f"the latest state in {file} is thinned: resume that run, or name {snapshot.path} itself")
        return snapshot

    @cached_property
    def _converts_snapshot(self) -> bool:
        """Whether a snapshot of another plasma keeps its SI units. It does unless the case restates its length."""
        snapshot, plasma, length = self.snapshot, self._plasma, self._length
        if not (snapshot and snapshot.plasma and plasma) or snapshot.plasma == plasma:
            return False
        converted = _box(snapshot.grid, plasma.ratios(snapshot.plasma)["m"])["length"]
        return length is None or np.size(length) in (1, len(converted)) and np.allclose(length, converted, 1e-9, 0)

    @cached_property
    def ratios(self) -> dict[str, float]:
        """For each SI unit, the factor from the snapshot's numbers to this run's."""
        if self._converts_snapshot and self._plasma and self.snapshot and self.snapshot.plasma:
            return self._plasma.ratios(self.snapshot.plasma)
        return {"m": 1.0, "s": 1.0}

    @property
    def box(self) -> dict[str, list[float]]:
        """The length and origin of the snapshot, in this run's units."""
        assert self.snapshot
        return _box(self.snapshot.grid, self.ratios["m"])

    def read(self, grid: Grid, fields: list[str], is_vector: bool, may_resample: bool, is_part: bool) -> dict[str, Any]:
        """The `fields` on `grid`, which with `is_part` is a `Grid.part`. Without a file there are none."""
        if not self._path:
            return {}
        if not (snapshot := self.snapshot):
            known = initial_fields(is_vector)
            wanted = [field for field in known if field.name in fields]
            return datafiles.read_fields(Path(self._path), grid, wanted, may_resample, known, self._plasma)
        old = snapshot.grid
        if old.ndim != grid.ndim or not np.allclose(list(self.box.values()), [grid.length, grid.origin], 1e-9, 1e-12):
            raise ValueError(
                f"{snapshot.path} lies on another box, {old}: give a shape with as many axes, and no length or origin"
            )
        if is_part:
            found = {field: snapshot.read(field, slice(grid.rows.start, grid.rows.stop)) for field in fields}
        else:
            state = Snapshot(snapshot.path, grid.comm).state(fields)
            state = state if old.shape == grid.shape else resample(state, grid.shape)
            found = {field: getattr(state, field) for field in fields}
        if self._converts_snapshot:
            return {field: f * self.ratios[FIELD_UNITS[field]] for field, f in found.items()}
        remedy = "leave out grid.length, grid.origin and time.start"
        warn_of_other_units(str(snapshot.path), snapshot.plasma, self._plasma, remedy)
        return found
