"""The findings of a sweep's runs: kept in each run's folder, and passed on once for each code."""

from collections.abc import Callable

from zakfast.checks.grid import coarse_grid, not_periodic
from zakfast.checks.registry import is_open
from zakfast.checks.step import drift, energy_not_conserved
from zakfast.errors.findings import Finding
from zakfast.storage import findings, rows
from zakfast.storage.folder import WARNINGS, Folder
from zakfast.studies.planning.jobs import Job, grouped

SEPARATOR = " | "  # between the warnings of a row


def keeper(folder: Folder) -> Callable[[Finding], None]:
    """The `warn` of the run in `folder`. It stores each finding at once, so that a kill loses none."""

    def keep(finding: Finding) -> None:
        stored = findings.read(folder.path / WARNINGS)
        if all(each.code != finding.code for each in stored):
            findings.write(folder.path / WARNINGS, [*stored, finding])

    return keep


def of_run(job: Job, folder: Folder) -> list[Finding]:
    """The findings of the run in `folder`, whenever it was made.

    Its diagnostics are judged again: output.drift_limit may have changed, and the folder may have no stored findings.
    """
    if not folder.case.exists():  # it has not begun
        return []
    if job.solver:
        return [Finding("solver-failed", message) for message in (folder.status() or {}).get("warnings", [])]
    found = [each for each in findings.read(folder.path / WARNINGS) if each.code != drift.CHECK.code]
    columns, case = rows.columns(folder.diagnostics), job.template.case
    keeps_energy = all(each.code != energy_not_conserved.CHECK.code for each in found)
    is_periodic = all(each.code != not_periodic.CHECK.code for each in found)  # if not, the run has judged its tail
    ends = [{name: float(column[n]) for name, column in columns.items()} for n in (0, -1) if len(columns["t"])]
    for row in ends:
        drifted = drift.between(ends[0], row, case.output.drift_limit, keeps_energy, case.solver.precision)
        messages = coarse_grid.in_row(row, is_start=row is ends[0]) if is_periodic else None, drifted
        for check, message in zip((coarse_grid.CHECK, drift.CHECK), messages, strict=True):
            if message and is_open(check, [each.code for each in found]):
                found.append(Finding(check.code, message))
    return found


def summary(of_runs: dict[str, list[Finding]]) -> list[Finding]:
    """One finding for each code, from those of each run by its name. The commonest code comes first."""
    kinds = grouped((each.code, (name, each)) for name, found in of_runs.items() for each in found)
    lines = []
    for same in sorted(kinds, key=len, reverse=True):
        (name, first), count = same[0], len({name for name, _ in same})
        others = f" and {count - 1} more of the {len(of_runs)} runs" if count > 1 else ""
        lines.append(Finding(first.code, f"in {name}{others}: {first.message}"))
    return lines
