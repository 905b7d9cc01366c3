"""Signs that the table [exact] of a case is not its solution."""

import numpy as np

from zakfast.cases.problem import Problem
from zakfast.space.state import FIELDS
from zakfast.storage.results import Row, series, setup_of, total_error
from zakfast.studies.planning.jobs import Job, grouped, samples

MISMATCH = 1e-6  # relative to the largest field: more than rounding and the tails of a wave explain
STALLED = 0.02  # an observed order below this means that the error does not depend on the step


def _of_start(problem: Problem) -> list[str]:
    if problem.planning_options.model.is_random:
        return ["[exact] is not used, since the model has noise: remove one of them"]
    start, exact = problem.start(), problem.exact_at(problem.t0)
    size = max(float(np.abs(getattr(state, name)).max()) for state in (start, exact) for name in FIELDS)
    gaps = {name: float(np.abs(getattr(start, name) - getattr(exact, name)).max()) for name in FIELDS}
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

    def problem(line: list[Row]) -> str:
        return repr([item for item in setup_of(line[0]).items() if item[0] not in ("K", "grid.shape", "tau", "cfl")])

    return [max(same, key=lambda line: line[0]["K"]) for same in grouped((problem(line), line) for line in lines)]


def warnings_of(jobs: list[Job], table: list[Row]) -> dict[str, list[str]]:
    """By the name of a run. `table` has the row of each of the `jobs`."""
    jobs = [job for job in jobs if job.template.case.exact]
    used = [job for job in jobs if not job.references or job.template.planning_options.model.is_random]
    kinds = grouped((repr(job.swept), job) for job in used)
    finest = [max(same, key=lambda job: job.template.grid.size) for same in kinds]
    found = {job.name: _of_start(job.problem()) for job in samples(finest)}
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
