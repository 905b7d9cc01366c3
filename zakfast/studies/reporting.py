"""What a sweep reports: its rows, warnings and figure, or the listing of a dry run."""

from dataclasses import astuple
from pathlib import Path

from zakfast.errors.findings import Finding
from zakfast.host.ranks import Ranks
from zakfast.host.signals import raise_if_stop_requested
from zakfast.runs.stopping import Stop
from zakfast.storage import results
from zakfast.storage.folder import Folder
from zakfast.storage.results import PICTURE, Row
from zakfast.studies import errors, exact, run_warnings
from zakfast.studies.folder import SweepFolder, names_in
from zakfast.studies.planning.design import Design
from zakfast.studies.planning.jobs import Job, costliest_first
from zakfast.studies.running import pending, statuses_of
from zakfast.studies.workers import Workers

COMPARING = 160  # bytes per grid point


def _measure(jobs: list[Job], table: list[Row], out: Path, workers: Workers, design: Design) -> list[Finding]:
    """Fill in the errors of the `table`, and return the warnings about its references."""
    twins = errors.checks_of(jobs)
    tasks = [*jobs, *twins]
    memories = [COMPARING * (job.references or [job])[0].template.grid.size for job in tasks]
    found = workers.share(
        lambda task, *_: errors.errors_of(tasks[task], out / "runs", design.s, design.norms), memories
    )
    own = {twin.references[0].name: distances for n, twin in enumerate(twins, len(jobs)) if (distances := found[n])}
    errors.fill_in(table, [found[n] for n in range(len(jobs))], own)
    unchecked = Finding(
        "unchecked-reference",
        "the reference, or the run that checks it, did not finish: set a smaller sweep.reference_tau.",
    )
    warnings = {twin.references[0].name: [unchecked] for twin in twins if twin.references[0].name not in own}
    unresolved = {fine.name: fine.unresolved for job in jobs for fine in job.references if fine.unresolved}
    warnings |= {name: [Finding("unchecked-reference", message)] for name, message in unresolved.items()}
    return run_warnings.summary(warnings)


def _warnings_of_runs(jobs: list[Job], runs: Path) -> dict[str, list[tuple[str, ...]]]:
    """The code and the message of each finding, by the name of each row and each reference."""
    begun, every = names_in(runs), {job.name: job for row in jobs for job in (row, *row.references[:1])}
    found = {name: run_warnings.of_run(job, Folder(runs / name)) for name, job in every.items() if name in begun}
    return {name: [astuple(each) for each in found.get(name, [])] for name in every}


def _report(out: Path, table: list[Row], s: float, is_complete: bool) -> None:
    results.write(out, table)
    if is_complete:
        from zakfast.plots.canvas import save, style
        from zakfast.plots.convergence import draw_convergence

        with style():
            save(draw_convergence(table, s), out / PICTURE)


def listing(jobs: list[Job], runs: Path) -> list[Row]:
    """The table of a dry run: each run and reference, with its memory and its share of the cost."""
    queue, names = costliest_first(jobs), {job.name for job in jobs}
    columns = dict.fromkeys(errors.setup(jobs[0]))
    total, table = sum(job.cost for job in queue), []
    for job, status in zip(queue, statuses_of(queue, runs), strict=True):
        raise_if_stop_requested()
        status = "pending" if job.solver else status
        row = columns | errors.setup(job) | {"role": "row" if job.name in names else "reference", "status": status}
        row |= {"memory_MiB": round(job.template.memory / 2**20, 1), "cost_share": round(job.cost / total, 4)}
        table.append(row)
    return table


def conclude(
    jobs: list[Job], failures: dict[str, str], folder: SweepFolder, design: Design, ranks: Ranks
) -> tuple[list[Row], list[Finding]]:
    """Write the table and the figure, and return the table and the warnings."""
    left = {job.name for job in pending(jobs, folder.runs, ranks)}
    fields = [field.name for field in jobs[0].template.infos]
    table = ranks.first(lambda: [errors.described(job, folder.runs, fields) for job in jobs])
    errors.add_columns(table, fields, design.norms)
    is_complete = left <= set(failures)
    warnings = _measure(jobs, table, folder.path, Workers(ranks, folder.path, Stop()), design) if is_complete else []
    for row, job in zip(table, jobs, strict=True):
        if job.name in failures:
            row["status"] = "error"
        elif not is_complete and any(reference.name in left for reference in job.references):
            row["status"] = "pending"
    sent = ranks.first(lambda: _warnings_of_runs(jobs, folder.runs))
    of_runs = {name: [Finding(*pair) for pair in pairs] for name, pairs in sent.items()}
    for name, messages in ranks.first(lambda: exact.warnings_of(jobs, table)).items():
        of_runs[name] += [Finding("wrong-exact", " ".join(messages))]
    for row in table:
        row["warnings"] = run_warnings.SEPARATOR.join(map(str, of_runs[row["run"]])) or None
    ranks.first(lambda: _report(folder.path, table, design.s, is_complete))
    return table, warnings + run_warnings.summary(of_runs)
