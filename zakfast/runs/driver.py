"""Drive a run in its folder, from the start or from its checkpoint, to the end or to a stop."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from zakfast.cases.run_settings import RunSettings
from zakfast.checks.given import Given
from zakfast.component import rounding
from zakfast.errors import BlowUpError
from zakfast.errors.findings import Finding
from zakfast.host import machine
from zakfast.host.progress import Progress
from zakfast.runs.recorder import Recorder
from zakfast.runs.stopping import Stop
from zakfast.simulation.monitor import Monitor
from zakfast.simulation.options import Options
from zakfast.simulation.starting import integrator_for
from zakfast.simulation.stepping.stored import field_infos, point_blocks
from zakfast.space.by_rows import Start, StateByRows
from zakfast.storage import checkpoints, rows
from zakfast.storage.folder import Folder

SLOW_DISK = 2e8  # bytes of memory a second: the guess for a checkpoint until one has been timed


@dataclass(frozen=True)
class Watch:
    """How a run is told to stop, and where its warnings and its progress go."""

    stop: Stop
    warn: Callable[[Finding], None]
    progress: bool = False
    is_command: bool = False  # of the command line


class Driver:
    """Takes one run through its steps, its output and its checkpoints.

    The caller holds the folder's lock. Only `drive` changes the folder, and by then the case must be there.
    """

    def __init__(self, folder: Folder, settings: RunSettings, watch: Watch, reached: float | None = None) -> None:
        self.folder, self.settings, self.watch, self.ranks = folder, settings, watch, settings.grid.ranks
        # An end that the run once reached: what it wrote there stays, though its checkpoint is a little older.
        self.reached = reached
        self.monitor = Monitor(watch.warn, settings.end, settings.output.drift_limit)
        self.integrator = integrator_for(settings.grid, settings.options)
        self.seconds, self._saving = 0.0, settings.memory * self.ranks.size / SLOW_DISK
        self._kept_until, self._saved_at = -math.inf, time.monotonic()

    def _check_cores(self) -> None:
        """Warn of more threads than cores.

        From Python, only a process that was pinned hears of it: a program may choose its threads to test them.
        """
        is_heard = self.watch.is_command or len(machine.affinity()) < (os.cpu_count() or 1)
        mine = [(self.integrator.options.threads or 0) if is_heard else 0, machine.cores()]
        threads, cores = max(self.ranks.gather(mine), key=lambda pair: pair[0] - pair[1])
        if threads > cores:
            message = (
                f"solver.threads = {threads} outnumbers the {cores} cores that a process may use here, which is slow. "
                "Give srun --cpus-per-task, or Open MPI's mpiexec --bind-to none, or use fewer threads."
            )
            self.watch.warn(Finding("too-many-threads", message))

    def _check_setup(self, state: Start, options: Options, is_resumed: bool) -> None:
        self._check_cores()
        self.monitor.check_setup(state, options, is_resumed, Given() if is_resumed else self.settings.given())
        for finding in self.settings.findings:
            self.watch.warn(finding)

    def start(self, state: Start) -> None:
        """Start the run from `state`.

        The first row's warnings come here already, since the caller may have made them errors.
        """
        options = self.integrator.options.moved(self.integrator.grid, state.grid)
        self._check_setup(state, options, is_resumed=False)
        self.integrator.start(state)
        self.monitor.begin(self.integrator)

    def write_start(self, aside: Folder) -> None:
        """Write the first row and snapshot in `aside`. The caller moves them to the run's folder before `recorder`."""
        recorder = Recorder(aside, self.settings, self.monitor, self._kept_until)
        self.ranks.first(recorder.cut)
        recorder.write()
        self._kept_until = self.integrator.t

    def restore(self, record: dict[str, Any]) -> None:
        """Continue from the folder's checkpoint, whose `record` has been read."""
        integrator = self.integrator
        checkpoints.restore(self.folder.checkpoint, record, integrator)
        self.seconds = record["seconds"]
        self._kept_until = max(integrator.t, -math.inf if self.reached is None else self.reached)
        blocks = partial(point_blocks, integrator.stepper)
        # An electrostatic engine holds nothing but a gradient.
        present = StateByRows(integrator.grid, integrator.t, field_infos(integrator.stepper), blocks, is_gradient=True)
        self._check_setup(present, integrator.options, is_resumed=True)
        first_rows = self.ranks.first(lambda: rows.until(self.folder.diagnostics, self._kept_until)[0][:1])
        self.monitor.resume(integrator, record, first_rows[0] if first_rows else None)

    def recorder(self) -> Recorder:
        """Read where the folder's rows and snapshots stand."""
        return Recorder(self.folder, self.settings, self.monitor, self._kept_until)

    def _set_status(self, status: str, **more: Any) -> None:
        facts = {"t": self.integrator.t, "steps": self.integrator.steps, "seconds": self.seconds}
        self.ranks.first(lambda: self.folder.set_status(status, **facts, reached=self.reached, **more))

    def _save(self, recorder: Recorder) -> None:
        began = time.monotonic()
        recorder.write_records()  # first, so that a checkpoint never counts samples that a kill has lost
        self.ranks.first(lambda: rows.sync(self.folder.diagnostics))
        notes = {"seconds": self.seconds, **self.settings.notes, **self.monitor.notes()}
        checkpoints.save(self.folder.checkpoint, self.integrator, notes)
        self._saved_at = time.monotonic()
        self._saving = self._saved_at - began

    def _reach(self, t: float, recorder: Recorder, progress: Progress) -> bool:
        """Step towards the time `t`, with a checkpoint whenever one is due. False if the run must stop first."""
        began = time.monotonic()
        for reached in self.monitor.bursts(t):
            now = time.monotonic()
            self.seconds += now - began
            progress.show(reached)
            is_due = now - self._saved_at >= self.settings.output.checkpoint_every
            stop, save = self.ranks.max([self.watch.stop.is_due(2 * (now - began + self._saving)), is_due])
            if stop or save:
                self._save(recorder)
            if stop:
                return False
            began = time.monotonic()
        return True

    def _advance(self, recorder: Recorder, extendable: bool) -> bool:
        integrator, end = self.integrator, self.settings.end
        slack = rounding(self.settings.t0, end)
        with Progress(integrator.t, end, self.watch.progress and self.ranks.rank == 0) as progress:
            while (due := recorder.next()) < end - slack:
                if not self._reach(due, recorder, progress):
                    return False
                integrator.land(due)
                recorder.write()
            # A longer run would stop at `due`, which may differ from the end by rounding.
            if not self._reach(due if due <= end + slack else end, recorder, progress):
                return False
        if extendable:
            self._save(recorder)
        else:
            recorder.write_records()
        steps, began = integrator.steps, time.monotonic()
        integrator.land(end)
        self.seconds += time.monotonic() - began
        recorder.write(is_end=True, past=integrator.steps > steps)
        return True

    def drive(self, recorder: Recorder, extendable: bool = True) -> None:
        """Run until the end, a stop or a blow-up, and keep the status up to date.

        With `extendable`, leave a checkpoint at the end.
        """
        self._set_status("running")
        self.ranks.first(recorder.cut)
        self.integrator.defers_state = True
        try:
            self.integrator.serve_stops()
            is_finished = self._advance(recorder, extendable)
        except BlowUpError as error:
            try:
                recorder.write_records()
            finally:
                self.integrator.end_with(error)
                recorder.write_last_good(error.state)
            self._set_status("failed", message=str(error))
            raise
        if is_finished:
            self.ranks.first(lambda: rows.sync(self.folder.diagnostics))
            self.reached = self.integrator.t
        else:
            recorder.write_whole()
        self._set_status("finished" if is_finished else "stopped")
