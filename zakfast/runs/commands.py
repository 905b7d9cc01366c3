"""`run` and `resume`. Both check all they can before they change a folder."""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from zakfast.cases import casefile
from zakfast.cases.case import Tables, differences, parse
from zakfast.cases.problem import Problem
from zakfast.cases.python_objects import pointed_at, read_case, with_one_seed
from zakfast.cases.tables import model_file
from zakfast.component import rounding
from zakfast.errors import BlowUpError
from zakfast.errors.findings import Finding, issue
from zakfast.errors.keywords import suggests_keywords
from zakfast.errors.log import write_line
from zakfast.host.ranks import Ranks
from zakfast.runs import disk
from zakfast.runs.agreement import require_same_work
from zakfast.runs.driver import Driver, Watch
from zakfast.runs.reader import Run
from zakfast.runs.stopping import Stop
from zakfast.space.by_rows import Start
from zakfast.space.state import State
from zakfast.storage import checkpoints, files, nfs
from zakfast.storage.folder import Folder, as_path, quoted


def watch_for(stop: Stop, ranks: Ranks, progress: bool) -> Watch:
    def warn_once(finding: Finding) -> None:
        if ranks.rank == 0:
            issue(finding)

    return Watch(stop, warn_once, progress)


@contextlib.contextmanager
def watching(walltime: Any, progress: bool, comm: Any) -> Iterator[Watch]:
    """What surrounds a long call from Python: signals, wall time, and errors on one rank."""
    ranks, stop = Ranks(comm), Stop(walltime)
    with stop.listening(), ranks.all_or_abort():
        yield watch_for(stop, ranks, progress)
    stop.pass_on_interrupt()


@contextlib.contextmanager
def holding(path: Path, ranks: Ranks) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        ranks.first(lambda: stack.enter_context(files.locked(path)))
        if ranks.spans_nodes:
            nfs.refresh_path(path)
        yield


def _write_case(folder: Folder, tables: Tables) -> None:
    files.write_text(folder.case, casefile.dumps(tables, folder.path))


@contextlib.contextmanager
def _first_output(driver: Driver) -> Iterator[Folder | None]:
    """Where the driver's folder holds an old run: a temporary folder with the new run's first row and snapshot."""
    folder, ranks = driver.folder, driver.ranks
    if not ranks.first(folder.case.exists):
        yield None
        return
    with contextlib.ExitStack() as stack:
        name = ranks.first(lambda: stack.enter_context(tempfile.TemporaryDirectory(files.PARTIAL, ".", folder.path)))
        aside = Folder(Path(name))
        try:
            driver.write_start(aside)
        except BlowUpError as error:
            error.add_note(f"The new run failed at its start, so the old run in {folder.path} is kept.")
            raise
        yield aside


def _start(driver: Driver, problem: Problem, start: Start) -> None:
    """Start the `driver` from `start`. A grid that may grow starts from the first one that resolves the data."""
    options = driver.integrator.options
    driver.start(problem.resolved_start(options) if options.max_shape else start)


def _begin(
    folder: Folder, tables: Tables, given: list[Path], first_output: Folder | None, checksum: str | None
) -> None:
    text = casefile.dumps(pointed_at(tables, [folder.path / path.name for path in given]), folder.path).encode()
    folder.clear()
    folder.set_status("running")
    for path in given:
        os.replace(path, folder.path / path.name)
    if first_output:
        folder.take_output_of(first_output)
    model_file.keep(folder, checksum)
    with files.whole(folder.case) as file:
        file.write(text)


def _say_what_was_read(problem: Problem, own: list[Path], watch: Watch) -> None:
    """Log what the run took from each input file. Its `own` files only hold what Python gave it."""
    for path, description in problem.files_read().items() if watch.progress else ():
        if path not in map(os.path.abspath, own):
            write_line(description)


def start_run(
    case: Any, out: Any, settings: Any, overwrite: bool, watch: Watch, comm: Any, extendable: bool = True
) -> Run:
    folder = Folder(as_path("out", out))
    ranks = Ranks(comm)
    with ranks.together():
        tables, given = read_case(case, settings, folder.path)
    require_same_work(ranks, "run", folder.path, tables)
    with ranks.together():
        problem = Problem(parse(tables), comm)
    own = [folder.path / name for name in given.names]
    inputs = [file for file in (problem.case.initial.file, problem.case.model.file) if file]
    inputs = [file for file in inputs if file not in map(os.path.abspath, own)]
    start = None
    if not ranks.first(folder.status):  # so that bad input leaves nothing behind
        ranks.first(lambda: folder.require_room(overwrite, inputs))
        start = None if given else problem.checked_start()
    with holding(folder.path, ranks):
        ranks.first(lambda: folder.require_room(overwrite, inputs))
        with given.stored(folder.path, problem.extreme_grids) as paths:
            staged = Problem(parse(pointed_at(tables, paths)), comm) if given else problem
            start = start or staged.checked_start()
            ranks.first(lambda: _say_what_was_read(staged, paths, watch))
            needed = disk.output_of(staged, staged.t0, extendable)
            if shortage := disk.shortage_for_run(folder, needed, ranks, replaces=True):
                raise ValueError(shortage)
            checksum = ranks.first(lambda: model_file.checksum_of(staged.case.model.file))
            driver = Driver(folder, staged.run_settings(), watch)
            _start(driver, staged, start)
            del start
            problem.case.model.seed = staged.case.model.seed
            problem.case.time.scheme = staged.case.time.scheme
            with _first_output(driver) as first_output:
                ranks.first(lambda: _begin(folder, problem.case.tables(), paths, first_output, checksum))
        driver.drive(driver.recorder(), extendable)
    return Run(folder.path, comm=comm)


def _changed_problem(folder: Folder, settings: Any, comm: Any) -> tuple[Problem, bool]:
    tables = casefile.read(folder.case)
    old, new = parse(tables), parse(casefile.changed(tables, settings))
    new.time.scheme = new.time.scheme or old.time.scheme
    for key in differences(old.fixed_keys(), new.fixed_keys()):
        raise ValueError(
            f"a resumed run cannot change {key}, only time.end, solver.threads and [output]. Start a new run from "
            f"this one, with your change and a later time.end: zakfast run {quoted(folder.case)} --out NEW "
            f"--set {quoted(f'initial.file={folder.path.absolute()}')} --set ..."
        )
    return Problem(new, comm), old != new


def _read_checkpoint(folder: Folder, problem: Problem, status: dict[str, Any]) -> dict[str, Any] | None:
    if not folder.checkpoint.exists():
        if status["status"] in ("finished", "stopped"):
            raise ValueError(f"{folder.checkpoint} is missing: start a new run from a snapshot with initial.file")
        return None
    record = checkpoints.read_record(folder.checkpoint)
    problem.case.time.scheme = problem.case.time.scheme or record["case"]["time.scheme"]
    for key in differences(record["case"], problem.case.fixed_keys(with_files=False)):
        raise ValueError(
            f"{key} in {folder.case} was {record['case'].get(key)!r} when the checkpoint was written: change it back, "
            "and make the change in a new run that starts from this one with initial.file"
        )
    thin = problem.case.output.thin
    for shape in (record["clock"].get(key, ()) for key in ("shape", "next_shape")):
        if any(n % thin for n in shape if n > 1):
            label = "×".join(map(str, shape))
            raise ValueError(f"the grid has grown to {label} points, so output.thin = {thin} must divide those too")
    return record


def continue_run(out: Any, settings: Any, watch: Watch, comm: Any, extendable: bool = True) -> Run:
    folder, ranks = Folder(as_path("the run folder", out)), Ranks(comm)
    with ranks.together():
        folder.require_status()
        if not (stored := casefile.read(folder.case)):
            raise ValueError(f"{folder.case} is empty, so there is no case to resume: restore it from a copy")
        tables = casefile.changed(stored, settings)
    require_same_work(ranks, "resume", folder.path, tables)
    status = ranks.first(folder.require_status)
    with ranks.together():
        problem, is_changed = _changed_problem(folder, settings, comm)
    if status["status"] == "finished" and problem.end == status["t"]:
        if is_changed:
            message = "the run is finished, so the changes have no effect: set a later time.end too."
            watch.warn(Finding("finished-run", message))
        return Run(folder.path, comm=comm)
    with holding(folder.path, ranks):
        if ranks.first(folder.require_status) != status:
            raise ValueError(f"{folder.path} was in use by another run a moment ago: try again")
        record = ranks.first(lambda: _read_checkpoint(folder, problem, status))
        ranks.first(lambda: model_file.require_unchanged(folder, problem.case.model.file))
        now = max(record["clock"]["t"] if record else problem.t0, status.get("reached") or problem.t0)
        if problem.end < now - rounding(problem.t0, now):
            raise ValueError(f"the run has already reached t = {now:g}: time.end must be later, not {problem.end:g}")
        if record:
            problem.components = record.get("components", 0)
        problem.require_memory()
        if shortage := disk.shortage_for_run(folder, disk.output_of(problem, now, extendable), ranks, replaces=False):
            if is_changed:
                raise ValueError(shortage)
            # A requeued job must go on: there may be room by the time that it is needed.
            watch.warn(Finding("disk-space", shortage))
        start = None if record else problem.lean_start()
        driver = Driver(folder, problem.run_settings(), watch, status.get("reached"))
        if start:
            _start(driver, problem, start)
        else:
            driver.restore(record)
        del start
        if (watch.progress or watch.is_command) and ranks.rank == 0:
            origin = "its checkpoint" if record else "its start, since it has no checkpoint"
            write_line(f"continuing from t = {driver.integrator.t:.10g}, {origin}, to t = {problem.end:.10g}")
        recorder = driver.recorder()
        if is_changed:
            # In this order, no kill leaves a longer case marked as finished.
            ranks.first(lambda: folder.set_status("running", reached=driver.reached))
            ranks.first(lambda: _write_case(folder, problem.case.tables()))
        driver.drive(recorder, extendable)
    return Run(folder.path, comm=comm)


@suggests_keywords
def run(
    case: Any,
    out: Any,
    *,
    set: Mapping[str, Any] | None = None,
    walltime: Any = None,
    overwrite: bool = False,
    progress: bool = False,
    comm: Any = None,
) -> Run:
    """Solve a case into a run folder, as `zakfast run` does.

    At `walltime`, SIGTERM or SIGUSR1 it writes a checkpoint and returns a Run whose status is
    "stopped". Ctrl-C writes one too, and then raises KeyboardInterrupt.

    Parameters
    ----------
    case : path, str or dict
        A TOML file, a built-in case's name, or a dict of tables. In a dict, "initial" may be a State
        and "model" a Model.
    out : path
        The folder to write.
    set : dict, optional
        Keys to change, as in {"time.tau": 0.01}.
    walltime : float, timedelta or str, optional
        Stop before this time limit: a number of seconds, or text in one of Slurm's formats, such as "01:30:00".
    overwrite : bool, default False
        Replace what zakfast wrote in `out` before, once the new run has written its first snapshot.
    progress : bool, default False
        Show progress.
    comm : mpi4py communicator, optional
        Split the grid over the ranks of this communicator.

    Returns
    -------
    Run
        The run folder, opened for reading.

    Examples
    --------
    >>> zf.run("smooth", "out", set={"time.end": 0.1}).status
    'finished'
    """
    if isinstance(case, Mapping) and isinstance(case.get("initial"), State) and comm is None:
        comm = case["initial"].grid.comm
    with watching(walltime, progress, comm) as watch:
        return start_run(with_one_seed(case, Ranks(comm)), out, set, overwrite, watch, comm)


@suggests_keywords
def resume(
    out: Any, *, set: Mapping[str, Any] | None = None, walltime: Any = None, progress: bool = False, comm: Any = None
) -> Run:
    """Continue a run, as `zakfast resume` does. The result is bitwise identical to that of an uninterrupted run.

    Parameters
    ----------
    out : path
        The run folder.
    set : dict, optional
        Changes to time.end, solver.threads or [output]. A later time.end extends a finished run.
    walltime, progress, comm
        As in `run`.

    Returns
    -------
    Run
        The run folder, opened for reading.

    Examples
    --------
    >>> run = zf.run("smooth", "out", set={"time.end": 0.1})
    >>> zf.resume("out", set={"time.end": 0.2})[-1].t
    0.2
    """
    with watching(walltime, progress, comm) as watch:
        return continue_run(out, set, watch, comm)
