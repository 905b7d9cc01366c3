"""Write a run's rows and snapshots when they are due, and each of them once."""

import math
from functools import partial
from pathlib import Path
from typing import Any

from zakfast.cases.run_settings import RunSettings
from zakfast.component import rounding
from zakfast.errors import checks
from zakfast.simulation.control.integrator import Integrator
from zakfast.simulation.monitor import Monitor
from zakfast.simulation.stepping.sampler import Sampler, Series
from zakfast.simulation.stepping.stored import field_infos, point_blocks
from zakfast.space.state import State
from zakfast.storage import records, rows, snapshots
from zakfast.storage.folder import Folder


class Cadence:
    """The times start + n × every, each moved to where the integrator can stop."""

    def __init__(self, integrator: Integrator, start: float, every: float | None, last: float | None) -> None:
        self.integrator, self.start, self.every, self.last = integrator, start, every, last

    @property
    def is_written(self) -> bool:
        """Whether the output for the present time has been written."""
        return self.last is not None and self.integrator.t - self.last <= rounding(self.start, self.integrator.t)

    def next(self) -> float:
        now, options = self.integrator.t, self.integrator.options
        if self.last is None:
            return now
        if self.every is None:
            return math.inf
        slack = rounding(self.start, now)
        every = max(self.every, 4 * slack, options.tau if options.tau and not options.tol else 0)
        n = max(math.floor((max(now, self.last) - self.start) / every) - 1, 0)
        while (t := self.integrator.output_time(self.start + n * every)) < now - slack or t <= self.last + slack:
            n += 1
        return t

    @property
    def is_due(self) -> bool:
        return self.next() - self.integrator.t <= rounding(self.start, self.integrator.t)


class Recorder:
    """Writes the rows, snapshots and records of one run in its folder."""

    def __init__(self, folder: Folder, settings: RunSettings, monitor: Monitor, kept_until: float) -> None:
        """Read what the folder holds. `cut` then drops what lies after `kept_until`, for the run to write again."""
        self.folder, self.monitor, self.ranks = folder, monitor, settings.grid.ranks
        self.integrator = integrator = monitor.integrator
        self.output = output = settings.output
        self._infos = field_infos(integrator.stepper)
        names = [field.name for field in self._infos]
        chosen = names if output.fields is None else output.fields
        self._fields = {checks.choice("field of the output", name, names) for name in chosen}
        if self._sampler:
            self._sampler.write = self._write_series
        t = kept_until + rounding(settings.t0, max(kept_until, settings.t0))
        kept, self._kept_bytes = self.ranks.first(lambda: rows.until(folder.diagnostics, t))
        self._later_files, last = self.ranks.first(lambda: self._snapshots_after(t))
        self._columns = self.ranks.first(lambda: rows.names(folder.diagnostics)) if kept else None
        self._writers: dict[bool, snapshots.Writer] = {}  # by whether their snapshots are whole
        self._grid_of_writers = integrator.grid
        self.rows = Cadence(integrator, settings.t0, output.diagnostics_every, kept[-1]["t"] if kept else None)
        self.snapshots = Cadence(integrator, settings.t0, output.every, last)

    @property
    def _sampler(self) -> Sampler | None:
        """The run's present Sampler, if it has records. A grid that grows gets a new one."""
        return next(iter(self.integrator.stepper.all_of(Sampler)), None)

    def _snapshots_after(self, t: float) -> tuple[list[str], float | None]:
        """The paths of the snapshots after `t`, latest first, and the time of the last snapshot before them."""
        later, last = [], None
        for path in reversed(self.folder.snapshots()):
            if (time := snapshots.Snapshot(path).t) <= t:
                last = time
                break
            later.append(str(path))
        if self.folder.final.exists() and snapshots.Snapshot(self.folder.final).t > t:
            later.append(str(self.folder.final))
        return later, last

    def cut(self) -> None:
        """Remove the output that the run will write again. Call it on one rank, before the first `write`."""
        self.folder.tidy()
        for name in self._later_files:
            Path(name).unlink()
        rows.cut(self.folder.diagnostics, self._kept_bytes)
        if self._sampler:
            self.folder.records.mkdir(exist_ok=True)
            records.cut(self.folder.records, self._sampler.count)

    def _write_series(self, first: int, series: Series) -> None:
        self.ranks.first(lambda: records.write_series(self.folder.records, first, series))

    def write_records(self) -> None:
        """Write all samples so far, and their means."""
        if self._sampler and self._sampler.count:
            self._sampler.flush()
            records.write_mean(self.folder.records, self.integrator.stepper, self._sampler)

    def next(self) -> float:
        return min(self.rows.next(), self.snapshots.next())

    @property
    def _is_partial(self) -> bool:
        return self.output.thin > 1 or len(self._fields) < len(self._infos)

    def _about(self) -> dict[str, Any]:
        options = self.integrator.options
        return {
            "scheme": options.scheme.name,
            **({"tau": self.integrator.tau, "tol": options.tol} if options.tol else {"tau": options.tau}),
            "precision": options.precision,
            "dealias": int(options.dealias),
        }

    def _snapshot(self, path: Path, is_whole: bool) -> None:
        integrator, options = self.integrator, self.integrator.options
        blocks = partial(point_blocks, integrator.stepper)
        of_beam = integrator.stepper.attachments().get("distribution")
        moment = snapshots.Moment(integrator.grid, integrator.t, blocks, self._infos, options.model, of_beam)
        if integrator.grid != self._grid_of_writers:
            self._writers, self._grid_of_writers = {}, integrator.grid
        if is_whole not in self._writers:
            choice = (None, 1) if is_whole else (self._fields, self.output.thin)
            self._writers[is_whole] = snapshots.Writer(moment, self._about() | {"step": 0}, *choice)
        changes = {"tau": integrator.tau} if options.tol else {}
        self._writers[is_whole].write(path, moment, step=integrator.steps, **changes)

    def write(self, is_end: bool = False, past: bool = False) -> None:
        """Write the row and the snapshot that are due now. `past` says that a shorter step came last."""
        integrator = self.integrator
        row_due, snapshot_due = (
            not cadence.is_written if is_end else cadence.is_due for cadence in (self.rows, self.snapshots)
        )
        now = self.monitor.observe()  # for a snapshot too, which must be finite
        if row_due:
            written = {name: now.row.get(name, math.nan) for name in self._columns or now.row}
            self.ranks.first(lambda: rows.append(self.folder.diagnostics, written))
            self.rows.last = integrator.t
        if snapshot_due:
            if self._fields:
                name = self.ranks.first(lambda: str(self.folder.new_snapshot(integrator.steps - past, past)))
                self._snapshot(Path(name), is_whole=False)
            self.snapshots.last = integrator.t
        if is_end and self._is_partial:
            self.write_whole()
        elif is_end:  # a stop may have left one
            self.ranks.first(lambda: self.folder.final.unlink(missing_ok=True))
        self.monitor.check(now, may_skip=not is_end)

    def write_whole(self) -> None:
        """Write the whole present State, for `load` and for new runs to start from."""
        self._snapshot(self.folder.final, is_whole=True)

    def write_last_good(self, state: State) -> None:
        last = self.snapshots.last
        if self._is_partial or last is None or state.t > last:
            snapshots.write_state(self.folder.final, state, self._about(), self.integrator.options.model)
