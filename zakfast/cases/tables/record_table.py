"""The table [record], and the Sampling that it asks for."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from zakfast.cases import values
from zakfast.cases.tables.radar import Radar, in_hertz
from zakfast.component import rounding
from zakfast.errors import checks
from zakfast.host import machine
from zakfast.model import Plasma
from zakfast.simulation.options import Options, Sampling
from zakfast.space.grid import Grid

BYTES_PER_MODE = 256  # while the list of recorded modes is made
RECORDED = ("E", "u")


def _list_of(check: values.Convert) -> Any:
    def convert(what: str, entries: Any) -> list[list[Any]]:
        entries = entries if isinstance(entries, list) else [entries]
        return [[check(what, n) for n in (entry if isinstance(entry, list) else [entry])] for entry in entries]

    return values.key(convert, is_numeric=True)


class RecordTable(BaseModel):
    model_config = ConfigDict(title="record")
    start: values.Number | None = None
    every: values.Positive | None = None
    k_max: values.Number | None = None
    modes: Annotated[Any, _list_of(checks.whole)] = None
    points: Annotated[Any, _list_of(checks.number)] = None
    radar: Annotated[float | None, values.key(in_hertz)] = None

    def radar_on(self, grid: Grid, plasma: Plasma | None) -> Radar | None:
        if self.radar is None:
            return None
        if plasma is None:
            raise ValueError("record.radar needs a [plasma] table, which gives the box its size in metres: add one")
        return Radar(self.radar, plasma, grid)


def _rows(what: str, entries: list[list[Any]] | None, grid: Grid) -> NDArray[Any]:
    if any(len(entry) != grid.ndim for entry in entries or []):
        example = [[1, 0, 0][: grid.ndim], [3, 2, 0][: grid.ndim]]
        raise ValueError(f"each entry of {what} needs a number for each of the {grid.ndim} axes, as in {example}")
    return np.array(entries or [], float).reshape(-1, grid.ndim)


def _mode_numbers_up_to(k_max: float, grid: Grid) -> NDArray[np.int64]:
    """The numbers of the modes along the first axis with |k| ≤ `k_max`.

    The grid may still prove too large for the memory, so no array of its size is made.
    """
    points = grid.shape[0]
    largest = int(min(k_max * grid.length[0] * (1 + 1e-12) / (2 * math.pi), points))
    numbers = range(-min(largest, points // 2), min(largest, (points - 1) // 2) + 1)
    what = f"recording the {len(numbers)} modes up to record.k_max = {k_max:g}"
    machine.require_memory(BYTES_PER_MODE * len(numbers), what)
    return np.arange(numbers.start, numbers.stop)


def _modes(table: RecordTable, grid: Grid, options: Options) -> NDArray[np.int64]:
    listed, sides = _rows("record.modes", table.modes, grid), np.array(grid.shape)
    for mode in listed[((listed < -(sides // 2)) | (listed > (sides - 1) // 2)).any(axis=1)]:
        raise ValueError(
            f"record.modes has {[int(j) for j in mode]}, which a grid of {grid.label} points lacks: "
            "give the numbers j of k = 2πj/length, from −points/2 to below points/2"
        )
    along_first = np.zeros((0, grid.ndim))
    if table.k_max is not None:
        if table.k_max < 0:
            raise ValueError(f"record.k_max must not be negative, but is {table.k_max:g}")
        along_first = np.outer(_mode_numbers_up_to(table.k_max, grid), np.eye(grid.ndim)[0])
    if radar := table.radar_on(grid, options.model.plasma):
        radar.check(options.cutoff)
        listed = np.concatenate([listed, radar.modes])
    in_order = dict.fromkeys(map(tuple, np.concatenate([along_first, listed]).astype(int)))
    return np.array(list(in_order), np.int64).reshape(-1, grid.ndim)


def _points(table: RecordTable, grid: Grid) -> NDArray[np.int64]:
    listed = _rows("record.points", table.points, grid)
    cells = (listed - grid.origin) / grid.dx
    for point in listed[((cells < -0.5) | (cells > np.add(grid.shape, 0.5))).any(axis=1)]:
        raise ValueError(f"record.points has {point.tolist()}, which lies outside the box of {grid}: give coordinates")
    return np.rint(cells).astype(np.int64) % grid.shape


def sampling_for(table: RecordTable, grid: Grid, options: Options, t0: float) -> Sampling:
    """The Sampling of a run that starts at `t0`. Fixed steps move the start and the interval to whole steps."""
    start = t0 if table.start is None else table.start
    if start < t0 - rounding(start, t0):
        raise ValueError(f"record.start = {start:g} is before the run starts, at t = {t0:g}: leave it out")
    every = table.every
    if not options.tol and options.tau:
        start = t0 + round((start - t0) / options.tau) * options.tau
        every = max(round((every or 0) / options.tau), 1) * options.tau
    if every is None:
        raise ValueError("with automatic steps, [record] needs every, the time between its samples")
    return Sampling(start, every, _modes(table, grid, options), _points(table, grid), RECORDED)
