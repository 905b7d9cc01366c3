"""Run a sweep in its folder: a run folder for each run under runs/, then the table and the figure."""

import contextlib
import json
import os
import re
import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from zakfast.cases import casefile
from zakfast.cases.case import Tables
from zakfast.cases.python_objects import PythonObjects, pointed_at, read_case, with_one_seed
from zakfast.errors import BlowUpError
from zakfast.host.progress import write_line
from zakfast.host.ranks import Ranks
from zakfast.runs.agreement import require_same_work
from zakfast.runs.commands import continue_run, holding, start_run, watching
from zakfast.runs.driver import Watch
from zakfast.runs.stopping import Stop
from zakfast.storage import files, results
from zakfast.storage.folder import CASE, GIVEN, STATUS, Folder, as_path
from zakfast.storage.results import FORMAT, PICTURE, RESULTS, Row
from zakfast.studies import errors
from zakfast.studies.design import Design, Job, costliest_first
from zakfast.studies.workers import Workers

RUN_NAME = re.compile(r".+_[0-9a-f]{16}")
COMPARING = 160  # bytes a point


def _require_room(out: Path) -> None:
    if not files.read_record(out / STATUS, "sweep", FORMAT):
        for name in (name for name in (STATUS, CASE, RESULTS, PICTURE, *GIVEN) if (out / name).exists()):
            raise ValueError(f"{out / name} is in the way, and no sweep of zakfast wrote it: choose another folder")


def _old_runs(out: Path) -> list[Path]:
    return [path for path in out.glob("runs/*") if RUN_NAME.fullmatch(path.name)]


def _require_inputs_elsewhere(jobs: list[Job], out: Path) -> None:
    """Overwriting must not remove a file that the sweep reads."""
    cases = [job.problem.case for job in jobs]
    old = {path.resolve() for path in _old_runs(out)}
    for name in {name for case in cases for name in (case.initial.file, case.model.file) if name}:
        if old.intersection(Path(name).resolve().parents):
            raise ValueError(f"the case starts from {name}, which overwriting would remove: choose another folder")


def _begin(out: Path, tables: Tables, given: list[Path], overwrite: bool, s: float) -> None:
    text = casefile.dumps(json.loads(json.dumps(tables, default=lambda value: np.asarray(value).tolist())), out)
    _require_room(out)
    files.write_record(out / STATUS, "sweep", FORMAT, s=s)
    for path in (out / RESULTS, out / PICTURE):
        path.unlink(missing_ok=True)
    for board in out.glob(f".claims-*{files.PARTIAL}"):
        shutil.rmtree(board, ignore_errors=True)
    for path in _old_runs(out) if overwrite else []:
        Folder(path).remove()
    for path in given:
        os.replace(path, out / path.name)
    files.write_text(out / CASE, text)


def _check(design: Design, jobs: list[Job], ranks: Ranks) -> None:
    """Find bad input before any run starts: try each kind of start on its coarsest grid, and each file as it is."""
    largest = max(costliest_first(jobs), key=lambda job: job.problem.memory).problem
    samples = {
        repr((job.swept, job.problem.grid.ndim)): job for job in sorted(jobs, key=lambda job: -job.problem.grid.size)
    }
    problems = [*design.resampled.values(), *(job.problem for job in samples.values())]
    with ranks.together():
        largest.require_memory()
        for problem in problems[ranks.rank :: ranks.size]:
            problem.checked_start()


def _continued(folder: Folder, watch: Watch, settings: dict[str, Any]) -> bool:
    """False if there is nothing sound to go on from."""
    if (folder.status() or {}).get("status") not in ("running", "stopped") or not folder.checkpoint.exists():
        return False
    with contextlib.suppress(ValueError):
        continue_run(folder.path, settings, watch, None, extendable=False)
        return True
    return False


def _carry_out(job: Job, runs: Path, threads: int, watch: Watch) -> str | None:
    """An error's message, if one other than a blow-up ended the run."""
    folder, settings = Folder(runs / job.name), {"solver.threads": threads}
    try:
        with contextlib.suppress(BlowUpError):
            if not _continued(folder, watch, settings):
                start_run(job.problem.case.tables(), folder.path, settings, True, watch, None, extendable=False)
    except (ValueError, OSError, MemoryError) as error:
        return str(error)
    if errors.status_of(job, runs) != "pending":
        folder.checkpoint.unlink(missing_ok=True)
    return None


def _pending(jobs: list[Job], out: Path, ranks: Ranks) -> list[Job]:
    """The runs and references that are left, costliest first."""
    queue = costliest_first(jobs)
    statuses = ranks.first(lambda: [errors.status_of(job, out / "runs") for job in queue])
    return [job for job, status in zip(queue, statuses, strict=True) if status == "pending"]


def _run_all(jobs: list[Job], out: Path, workers: Workers, watch: Watch) -> dict[str, str]:
    runs, queue = out / "runs", _pending(jobs, out, workers.ranks)

    def work(task: int, threads: int, stop: Stop) -> str | None:
        job = queue[task]
        failure = _carry_out(job, runs, threads, replace(watch, stop=stop, warn=lambda _: None, progress=False))
        if watch.progress:
            status = "error" if failure else errors.status_of(job, runs)
            write_line(f"run {task + 1} of {len(queue)}, {job.name}: {status}")
        return failure

    failures = workers.share(work, [job.problem.memory for job in queue], jobs[0].problem.case.solver.threads)
    return {queue[task].name: message for task, message in failures.items() if message}


def _measure(jobs: list[Job], table: list[Row], out: Path, workers: Workers, s: float, watch: Watch) -> None:
    twins = errors.checks_of(jobs)
    tasks = [*jobs, *twins]
    memories = [COMPARING * (job.references or [job])[0].problem.grid.size for job in tasks]
    found = workers.share(lambda task, *_: errors.errors_of(tasks[task], out / "runs", s), memories)
    own = {
        twin.references[0].name: sum(distances) for n, twin in enumerate(twins, len(jobs)) if (distances := found[n])
    }
    errors.fill_in(table, [found[n] for n in range(len(jobs))], own)
    for name in (twin.references[0].name for twin in twins if twin.references[0].name not in own):
        watch.warn(
            f"the reference {name}, or the run that checks it, did not finish: set a smaller sweep.reference_tau"
        )


def _report(out: Path, table: list[Row], s: float, is_complete: bool) -> None:
    results.write(out, table)
    if is_complete:
        from zakfast.plots.convergence import draw_convergence

        draw_convergence(table, s, out / PICTURE)


def _listing(jobs: list[Job], out: Path) -> list[Row]:
    queue, names = costliest_first(jobs), {job.name for job in jobs}
    total, table = sum(job.cost for job in queue), []
    for job in queue:
        row = results.setup_of(errors.described(job, out / "runs"))
        table.append(dict.fromkeys(["scheme", "tau", "K", *jobs[0].swept]) | row)
        table[-1] |= {
            "role": "row" if job.name in names else "reference",
            "status": errors.status_of(job, out / "runs"),
        }
        table[-1] |= {"memory_MiB": round(job.problem.memory / 2**20, 1), "cost_share": round(job.cost / total, 4)}
    return table


def _stored_design(
    tables: Tables, given: PythonObjects, aside: Path, stack: contextlib.ExitStack, ranks: Ranks
) -> tuple[Design, list[Path]]:
    paths: list[str] = []
    if given:
        grids = Design(tables).grids()
        paths = ranks.first(lambda: list(map(str, stack.enter_context(given.stored(aside, grids)))))
    return Design(pointed_at(tables, list(map(Path, paths)))), list(map(Path, paths))


def _seed_for(jobs: list[Job], out: Path, overwrite: bool) -> int | None:
    """For a case that gives none: that of the sweep that this one continues, or else a new one."""
    stored = casefile.read(out / CASE).get("model", {}) if (out / CASE).exists() and not overwrite else {}
    chosen = next(job.problem.outline.model.seed for job in jobs if job.problem.outline.model.is_random)
    seed: int | None = stored.get("seed", chosen)
    return seed


def study(case: Any, out: Any, settings: Any, overwrite: bool, dry_run: bool, watch: Watch, comm: Any) -> list[Row]:
    out, ranks = as_path("out", out), Ranks(comm)
    with ranks.together():
        tables, given = read_case(case, settings, out)
    require_same_work(ranks, "sweep --dry-run" if dry_run else "sweep", out, tables)
    ranks.first(lambda: _require_room(out))
    with contextlib.ExitStack() as stack:
        if given:
            ranks.first(lambda: stack.enter_context(files.made(out)))
        design, paths = _stored_design(tables, given, out, stack, ranks)
        with ranks.together():
            jobs = design.jobs()
        if any(job.problem.outline.model.is_random and job.problem.case.model.seed is None for job in jobs):
            seed = ranks.first(lambda: _seed_for(jobs, out, overwrite))
            tables = casefile.changed(tables, {"model.seed": seed})
            design = Design(pointed_at(tables, paths))
            jobs = design.jobs()
        if dry_run:
            return _listing(jobs, out)
        _check(design, jobs, ranks)
        if overwrite:
            ranks.first(lambda: _require_inputs_elsewhere(jobs, out))
        stack.enter_context(holding(out, ranks))
        ranks.first(lambda: _begin(out, tables, paths, overwrite, design.s))
        jobs = Design(tables).jobs() if given else jobs
        failures = _run_all(jobs, out, Workers(ranks, out, watch.stop), watch)
        table = ranks.first(lambda: [errors.described(job, out / "runs") for job in jobs])
        left = {job.name for job in _pending(jobs, out, ranks)}
        if is_complete := left <= set(failures):
            _measure(jobs, table, out, Workers(ranks, out, Stop()), design.s, watch)
        for row, job in zip(table, jobs, strict=True):
            if job.name in failures:
                row["status"] = "error"
            elif not is_complete and any(reference.name in left for reference in job.references):
                row["status"] = "pending"
        ranks.first(lambda: _report(out, table, design.s, is_complete))
    for name, message in failures.items():
        raise OSError(f"{len(failures)} of the runs failed, and the same command tries them again. {name}: {message}")
    return table


def sweep(
    case: Any,
    out: Any,
    *,
    set: Mapping[str, Any] | None = None,
    walltime: Any = None,
    overwrite: bool = False,
    dry_run: bool = False,
    progress: bool = False,
    comm: Any = None,
) -> list[Row]:
    """Carry out the [sweep] table of a case, as `zakfast sweep` does. The same call again does what is left.

    Parameters
    ----------
    case, out, set, walltime, overwrite, progress
        As in `run`.
    dry_run : bool, default False
        Run nothing, and list the runs with their memory and their share of the cost.
    comm : mpi4py communicator, optional
        Its ranks share out whole runs.

    Returns
    -------
    list of dict
        The rows of results.csv. Those that a stop left undone have the status "pending".

    Examples
    --------
    >>> case = {"grid": {"shape": 64}, "initial": {"kind": "smooth"}, "time": {"end": 0.1}}
    >>> rows = zf.sweep(case | {"sweep": {"tau": [0.002, 0.001]}}, "out")
    >>> round(rows[1]["order"])
    2
    """
    with watching(walltime, progress, comm) as watch:
        return study(with_one_seed(case, Ranks(comm)), out, set, overwrite, dry_run, watch, comm)
