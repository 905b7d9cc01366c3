"""Signs that the table [exact] of a case is not its solution."""

import numpy as np

from zakfast.cases.problem import Problem
from zakfast.storage.results import Row, same_setups, series, total_error
from zakfast.studies.planning.jobs import Job, grouped, samples

MISMATCH = 1e-6  # relative to the largest field: more than rounding and the tails of a wave explain
STALLED = 0.02  # an observed order below this means that the error does not depend on the step


def _warnings_of_start(problem: Problem) -> list[str]:
    """A warning for each field in which the start differs from [exact]."""
    if problem.planning_options.model.is_random:
        return ["[exact] is not used, since the model has noise: remove one of them"]
    start, exact = problem.start(), problem.exact_at(problem.t0)
    size = max(float(np.abs(f).max()) for state in (start, exact) for f in state.fields.values())
    gaps = {name: float(np.abs(f - exact.fields[name]).max()) for name, f in start.fields.items()}
    return [
        f"exact.{name} differs from the initial {name} by up to {gap:.2g} at the start, and the errors include that. "
        "Correct one of them, or remove [initial] to start from [exact]."
        for name, gap in gaps.items()
        if gap > MISMATCH * size
    ]


def _has_stalled(line: list[Row]) -> bool:
    """Whether the two smallest steps of a series have the same error, far above rounding."""
    if len(line) < 2 or line[-1]["order"] is None or line[-1].get("solver.precision") == "single":
        return False
    return bool(abs(line[-1]["order"]) < STALLED and total_error(line[-1]) > MISMATCH)


def _on_finest_grids(lines: list[list[Row]]) -> list[list[Row]]:
    """Of the series that differ only in their grid and their steps, the one on the finest grid."""
    by_first_run = {line[0]["run"]: line for line in lines}
    problems = same_setups([line[0] for line in lines], apart_from=("K", "grid.shape", "tau", "cfl"))
    return [by_first_run[max(rows, key=lambda row: row["K"])["run"]] for rows in problems]


def warnings_of(jobs: list[Job], table: list[Row]) -> dict[str, list[str]]:
    """The warnings about [exact], by the name of a run. `table` has the row of each of the `jobs`."""
    jobs = [job for job in jobs if job.template.case.exact]
    used = [job for job in jobs if not job.references or job.template.planning_options.model.is_random]
    kinds = grouped((repr(job.swept), job) for job in used)
    finest = [max(same, key=lambda job: job.template.grid.size) for same in kinds]
    found = {job.name: _warnings_of_start(job.problem()) for job in samples(finest)}
    names = {job.name for job in used if not job.references and job.template.case.solver.precision == "double"}
    own = {job.name for job in jobs if job.solver}
    rows = [row for row in table if row["run"] in names]
    for line in filter(_has_stalled, _on_finest_grids(series(rows, "tau"))):
        last = line[-1]
        found.setdefault(last["run"], []).append(
            f"the error stays at {total_error(last):.2g} as the step shrinks. Either [exact] does not solve the "
            "equations on this periodic box, or the grid is too coarse for it."
            + (" Or your solver leaves out a term of the model, such as a forcing." if last["run"] in own else "")
        )
    return {name: messages for name, messages in found.items() if messages}
