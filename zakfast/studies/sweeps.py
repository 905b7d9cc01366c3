"""Run a sweep in its folder: a run folder for each run under runs/, then the table and the figure."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from zakfast.cases import casefile
from zakfast.cases.case import Tables
from zakfast.cases.python_objects import PythonObjects, pointed_at, read_case, with_one_seed
from zakfast.errors.keywords import suggests_keywords
from zakfast.host.ranks import Ranks
from zakfast.host.signals import raise_if_stop_requested
from zakfast.runs import disk
from zakfast.runs.agreement import require_same_work
from zakfast.runs.commands import holding, watching
from zakfast.runs.driver import Watch
from zakfast.storage import files, nfs
from zakfast.storage.folder import as_path
from zakfast.storage.results import Row
from zakfast.studies import own_solvers
from zakfast.studies.folder import SweepFolder
from zakfast.studies.planning.design import Design
from zakfast.studies.planning.jobs import Job, costliest_first, grouped, samples
from zakfast.studies.reporting import conclude, listing
from zakfast.studies.running import pending, run_all, run_beside_old_sweep
from zakfast.studies.workers import Workers


def _check(design: Design, jobs: list[Job], ranks: Ranks) -> None:
    """Find bad input before any run starts: try each kind of start on its coarsest grid, and each file as it is."""
    kinds = grouped((repr((job.swept, job.template.grid.ndim)), job) for job in jobs)
    chosen = samples([min(same, key=lambda job: job.template.grid.size) for same in kinds])
    with ranks.together():
        for problem in dict.fromkeys(job.template for job in costliest_first(jobs)):
            raise_if_stop_requested()
            problem.require_memory()
        for problem in list(design.resampled.values())[ranks.rank :: ranks.size]:
            problem.checked_start()
        for job in chosen[ranks.rank :: ranks.size]:
            raise_if_stop_requested()
            problem = job.problem()
            for t in (problem.t0, problem.end) if problem.case.exact else ():
                problem.exact_at(t)
            problem.checked_start()


def _require_disk(queue: list[Job], out: Path) -> None:
    families = grouped((job.template, job.template) for job in queue)
    size = sum(len(same) * disk.output_of(same[0], same[0].t0, extendable=False).size for same in families)
    if cause := disk.shortage(out, disk.Output(size, len(queue)), []):
        raise ValueError(f"{cause}. Sweep over fewer runs or smaller grids, or use another disk.")


def _stored_design(
    tables: Tables, given: PythonObjects, aside: Path, stack: contextlib.ExitStack, ranks: Ranks
) -> tuple[Design, list[Path]]:
    paths: list[str] = []
    if given:
        with ranks.together():
            grids = Design(tables).grids()
        paths = ranks.first(lambda: list(map(str, stack.enter_context(given.stored(aside, grids)))))
        nfs.refresh_path(aside)
    return Design(pointed_at(tables, list(map(Path, paths)))), list(map(Path, paths))


def _seed_for(jobs: list[Job], folder: SweepFolder, overwrite: bool) -> int | None:
    """The seed for a case that gives none: that of the sweep that this one continues, or else a new one."""
    stored = casefile.read(folder.case).get("model", {}) if folder.case.exists() and not overwrite else {}
    chosen = next(
        job.template.planning_options.model.seed for job in jobs if job.template.planning_options.model.is_random
    )
    seed: int | None = stored.get("seed", chosen)
    return seed


def study(case: Any, out: Any, settings: Any, overwrite: bool, dry_run: bool, watch: Watch, comm: Any) -> list[Row]:
    out, ranks = as_path("out", out), Ranks(comm)
    folder = SweepFolder(out)
    with ranks.together():
        tables, given = read_case(case, settings, out)
        tables, solvers = own_solvers.taken_from(tables)
    require_same_work(ranks, "sweep --dry-run" if dry_run else "sweep", out, tables)
    ranks.first(folder.require_room)
    with contextlib.ExitStack() as stack:
        if given:
            ranks.first(lambda: stack.enter_context(files.made(out)))
        design, paths = _stored_design(tables, given, out, stack, ranks)
        own_solvers.require_given(design.axes.get("time.scheme", []), solvers)
        jobs = design.jobs(ranks)
        if any(job.template.planning_options.model.is_random and "model.seed" not in job.keys for job in jobs):
            seed = ranks.first(lambda: _seed_for(jobs, folder, overwrite))
            tables = casefile.changed(tables, {"model.seed": seed})
            design = Design(pointed_at(tables, paths))
            jobs = design.jobs(ranks)
        if dry_run:
            with ranks.together():
                return listing(jobs, folder.runs)
        _check(design, jobs, ranks)
        if overwrite:
            cases = [problem.case for problem in {job.template for job in jobs}]
            inputs = {name for case in cases for name in (case.initial.file, case.model.file) if name}
            ranks.first(lambda: folder.require_inputs_elsewhere(inputs))
        stack.enter_context(holding(out, ranks))
        queue = costliest_first(jobs) if overwrite else pending(jobs, folder.runs, ranks)
        ranks.first(lambda: _require_disk(queue, out))
        workers = Workers(ranks, out, watch.stop)
        if overwrite and ranks.first(folder.holds_a_sweep):
            failures = run_beside_old_sweep(jobs, folder, workers, watch, solvers)
            ranks.first(lambda: folder.begin(tables, paths, overwrite, design.s))
        else:
            ranks.first(lambda: folder.begin(tables, paths, overwrite, design.s))
            if given:  # its files have moved
                nfs.refresh_path(out)
                jobs = Design(tables).jobs(ranks)
            # A function may have changed since an earlier sweep.
            ranks.first(lambda: folder.remove_runs([job.name for job in jobs if job.solver]))
            failures = run_all(jobs, pending(jobs, folder.runs, ranks), folder.runs, workers, watch, solvers)
        table, warnings = conclude(jobs, failures, folder, design, ranks)
    for name, message in failures.items():
        raise OSError(f"{len(failures)} of the runs failed, and the same command tries them again. {name}: {message}")
    with ranks.together():  # the caller may have made warnings errors
        for finding in warnings:
            watch.warn(finding)
    return table


@suggests_keywords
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
    """Carry out the [sweep] table of a case, as `zakfast sweep` does. Repeating the call does what is left.

    Parameters
    ----------
    case, out, set, walltime, overwrite, progress
        As in `run`. In a dict, a scheme may be your own function `(start, tau, steps, model)`, which
        returns the State after `steps` steps. Its runs are made anew by every call.
    dry_run : bool, default False
        Run nothing, and list the runs with their memory and their share of the cost.
    comm : mpi4py communicator, optional
        Distribute the runs over the ranks of this communicator.

    Returns
    -------
    list of dict
        The rows of results.csv. Those that a stop left undone have the status "pending".

    Warns
    -----
    AccuracyWarning
        Once for each kind of warning that its runs gave. The column "warnings" has those of each row.

    Examples
    --------
    >>> case = {"grid": {"shape": 64}, "initial": {"kind": "smooth"}, "time": {"end": 0.1}}
    >>> rows = zf.sweep(case | {"sweep": {"tau": [0.002, 0.001]}}, "out")
    >>> round(rows[1]["order"])
    2
    """
    with watching(walltime, progress, comm) as watch:
        return study(with_one_seed(case, Ranks(comm)), out, set, overwrite, dry_run, watch, comm)
