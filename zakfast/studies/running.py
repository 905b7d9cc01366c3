"""Carry out the runs of a sweep that are left."""

import contextlib
import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from zakfast.errors import BlowUpError
from zakfast.errors.log import write_line
from zakfast.host.ranks import Ranks
from zakfast.runs.commands import continue_run, start_run
from zakfast.runs.driver import Watch
from zakfast.runs.stopping import Stop
from zakfast.storage.folder import WARNINGS, Folder
from zakfast.studies import errors, own_solvers, run_warnings
from zakfast.studies.folder import SweepFolder, names_in
from zakfast.studies.own_solvers import Solvers
from zakfast.studies.planning.jobs import Job, costliest_first
from zakfast.studies.workers import Workers


def _continued(folder: Folder, watch: Watch, settings: dict[str, Any]) -> bool:
    """Continue the run in `folder` from its checkpoint. Return False if it has no sound one."""
    if (folder.status() or {}).get("status") not in ("running", "stopped") or not folder.checkpoint.exists():
        return False
    with contextlib.suppress(ValueError):
        continue_run(folder.path, settings, watch, None, extendable=False)
        return True
    return False


def _carry_out(job: Job, runs: Path, threads: int, watch: Watch, solvers: Solvers) -> str | None:
    """Make or continue one run. Return the message of any error that ended it, other than a blow-up."""
    folder, settings = Folder(runs / job.name), {"solver.threads": threads}
    watch = replace(watch, warn=run_warnings.keeper(folder), progress=False)
    try:
        with contextlib.suppress(BlowUpError):
            if job.solver:
                own_solvers.carry_out(job.solver, solvers[job.solver], job.problem(), folder)
            elif not _continued(folder, watch, settings):
                (folder.path / WARNINGS).unlink(missing_ok=True)
                start_run(job.problem().case.tables(), folder.path, settings, True, watch, None, extendable=False)
    except (ValueError, OSError, MemoryError) as error:
        return str(error)
    if errors.status_of(job, runs) != "pending":
        folder.checkpoint.unlink(missing_ok=True)
    return None


def statuses_of(jobs: list[Job], runs: Path) -> list[str]:
    begun = names_in(runs)
    return [errors.status_of(job, runs) if job.name in begun else "pending" for job in jobs]


def pending(jobs: list[Job], runs: Path, ranks: Ranks) -> list[Job]:
    """The runs and references that are left, costliest first."""
    queue = costliest_first(jobs)
    if ranks.size > 1:  # they will name the runs by their places in this list
        digest = hashlib.sha256(" ".join(job.name for job in queue).encode()).hexdigest()[:16]
        ranks.require_agreement({"the runs of the sweep": f"{len(queue)} runs with the hash {digest}"})
    statuses = ranks.first(lambda: statuses_of(queue, runs))
    return [job for job, status in zip(queue, statuses, strict=True) if status == "pending"]


def run_all(
    jobs: list[Job], queue: list[Job], runs: Path, workers: Workers, watch: Watch, solvers: Solvers
) -> dict[str, str]:
    """Carry out the `queue`, and return the errors by the names of their runs."""

    def work(task: int, threads: int, stop: Stop) -> str | None:
        job = queue[task]
        failure = _carry_out(job, runs, threads, replace(watch, stop=stop), solvers)
        if watch.progress:
            status = "error" if failure else errors.status_of(job, runs)
            write_line(f"run {task + 1} of {len(queue)}, {job.name}: {status}")
        return failure

    failures = workers.share(work, [job.template.memory for job in queue], jobs[0].template.case.solver.threads)
    return {queue[task].name: message for task, message in failures.items() if message}


def run_beside_old_sweep(
    jobs: list[Job], folder: SweepFolder, workers: Workers, watch: Watch, solvers: Solvers
) -> dict[str, str]:
    """Carry out the runs beside an old sweep, and return their errors. It fails unless one has left a snapshot."""
    ranks, queue = workers.ranks, costliest_first(jobs)
    ranks.first(folder.begin_aside)
    failures = run_all(jobs, queue, folder.new_runs, workers, watch, solvers)
    if not ranks.first(folder.has_new_output):
        ranks.first(folder.drop_new_runs)
        cause = next(iter(failures.values()), "its fields are not finite")
        raise OSError(f"the old sweep in {folder.path} is kept, since every new run failed at its start: {cause}")
    return failures
