"""A sweep's rows: each run's errors against its reference, and the order that they show."""

import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from zakfast.checks.step.drift import drift_histories
from zakfast.runs.reader import load
from zakfast.storage import results, rows
from zakfast.storage.folder import Folder
from zakfast.storage.results import NEAR, Row, field_errors, norm_errors, series, total_error
from zakfast.studies import own_solvers
from zakfast.studies.norms import Measured, Rounding, distances
from zakfast.studies.planning.jobs import Job

STATUSES = {"finished": "ok", "failed": "blow-up"}


def status_of(job: Job, runs: Path) -> str:
    folder = Folder(runs / job.name)
    if job.solver:
        return str(own_solvers.row_in(folder)["status"])
    return STATUSES.get((folder.status() or {}).get("status", ""), "pending") if folder.final.exists() else "pending"


def setup(job: Job) -> Row:
    """The first columns of the row of `job`: what was swept."""
    options = job.template.planning_options
    tau = None if options.tol else options.tau
    return {"scheme": job.solver or options.scheme.name, "tau": tau, "K": max(job.template.grid.shape)} | job.swept


def described(job: Job, runs: Path, fields: list[str]) -> Row:
    """The row of `job`, without its errors and warnings."""
    folder = Folder(runs / job.name)
    record = folder.status() or {}
    row = setup(job) | {"status": status_of(job, runs)} | {f"error_{field}": None for field in fields} | {"order": None}
    row |= {"seconds": record.get("seconds"), "steps": record.get("steps"), "mass_drift": None, "energy_drift": None}
    if job.solver:
        row |= own_solvers.row_in(folder)
    elif row["status"] == "ok":
        histories = drift_histories(rows.columns(folder.diagnostics))
        row |= {f"{name.split()[0]}_drift": abs(float(drift[-1])) for name, drift in histories.items()}
    reference = job.references[0].name if job.references else "exact"
    return row | {
        "reference": reference if job.is_measured else None,
        "reference_error": None,
        "near_reference": None,
        "run": job.name,
        "warnings": None,
    }


def errors_of(job: Job, runs: Path, s: float, norms: list[str]) -> Measured | None:
    """The errors of the run `job`. None if it or its reference did not finish."""
    if not job.is_measured or any(status_of(run, runs) != "ok" for run in (job, *job.references[:1])):
        return None
    problem, folder = job.problem(), Folder(runs / job.name)
    truth = load(runs / job.references[0].name) if job.references else problem.exact_end()
    steps = (own_solvers.row_in(folder) if job.solver else folder.status() or {}).get("steps") or 1
    is_splitting = (
        bool(job.solver) or problem.planning_options.scheme.weaknesses.is_splitting
    )  # a user's solver may be one
    return distances(load(folder.path), truth, s, norms, Rounding(problem.planning_options.model, steps, is_splitting))


def checks_of(jobs: list[Job]) -> list[Job]:
    """Each reference's coarser twin, as a row against it. Their distance bounds the reference's error."""
    pairs = {job.references[0].name: job.references for job in jobs if len(job.references) == 2}
    return [replace(twin, references=[fine]) for fine, twin in pairs.values() if not fine.unresolved]


def add_columns(table: list[Row], fields: list[str], norms: list[str]) -> None:
    """Append empty columns: for the `norms`, for the orders in K if there are several grids, and for the floors."""
    of_norms = [f"{field}_{norm}" for norm in norms for field in fields]
    names = [f"{kind}_{name}" for name in of_norms for kind in ("error", "order")]
    if len({row["K"] for row in table}) > 1:
        names += ["order_K", *(f"order_K_{name}" for name in of_norms)]
    names += [f"floor_{name}" for name in (*fields, *of_norms)]
    for row in table:
        row |= dict.fromkeys(names)


def _order(coarse: Row, fine: Row, errors: list[str], refinement: float) -> float | None:
    """The observed order of the sum of the columns `errors`, between two rows."""
    before, after = (
        (sum(row[name] or 0.0 for name in errors), sum(results.floor_of(row, name) for name in errors))
        for row in (coarse, fine)
    )
    return results.order(before, after, refinement)


def _fill_in_orders_in_K(table: list[Row]) -> None:
    """Compare grids at the same step, or the same cfl. On a reference's own grid, the error in space is zero."""
    on_reference_grid = results.on_reference_grid(table)
    apart_from = ("K", "grid.shape", "tau") if "cfl" in table[0] else ("K", "grid.shape")
    for line in results.same_setups(table, apart_from):
        line.sort(key=lambda row: row["K"])
        for coarse, fine in pairwise(line):
            if fine["run"] not in on_reference_grid:
                refinement = fine["K"] / coarse["K"]
                fine["order_K"] = _order(coarse, fine, field_errors(fine), refinement)
                for name in norm_errors(fine):
                    fine[name.replace("error", "order_K", 1)] = _order(coarse, fine, [name], refinement)


def _fill_in_orders_in_tau(table: list[Row]) -> None:
    for line in series(table, "tau"):
        for coarse, fine in pairwise(line):
            refinement = coarse["tau"] / fine["tau"]
            for name in norm_errors(fine):
                fine[name.replace("error", "order", 1)] = _order(coarse, fine, [name], refinement)
            if total_error(coarse) and total_error(fine) and refinement != 1:
                fine["order"] = math.log(total_error(coarse) / total_error(fine)) / math.log(refinement)


def fill_in(table: list[Row], errors: list[Measured | None], reference_errors: dict[str, Measured]) -> None:
    """Fill in the `errors` of the rows, their floors and their orders. `reference_errors` are by the run's name."""
    for row, found in zip(table, errors, strict=True):
        if found is None:
            continue
        own = reference_errors.get(row["reference"])
        for name, (error, rounding) in found.items():
            row |= {f"error_{name}": error, f"floor_{name}": max(rounding, own[name][0] if own else 0.0)}
        if own:
            row["reference_error"] = sum(own[name.removeprefix("error_")][0] for name in field_errors(row))
            row["near_reference"] = total_error(row) < NEAR * row["reference_error"]
    if "order_K" in table[0]:
        _fill_in_orders_in_K(table)
    _fill_in_orders_in_tau(table)
