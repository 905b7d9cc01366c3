"""The closing lines of a run."""

from zakfast.checks.step.drift import drift_histories
from zakfast.runs.reader import Run
from zakfast.storage.folder import Folder, quoted


def _duration(seconds: float) -> str:
    size, unit = next(((size, unit) for size, unit in ((1, "s"), (1e-3, "ms")) if seconds >= size), (1e-6, "µs"))
    return f"{seconds / size:.{3 if seconds / size < 999 else 9}g} {unit}"


def summary(run: Run) -> str:
    record, columns = Folder(run.path).require_status(), run.diagnostics
    steps, seconds = record["steps"], record["seconds"]
    lines = [f"{run.status} at t = {record['t']:.10g}, after {steps} steps"]
    if steps:
        lines[0] += (
            f" in {_duration(round(seconds, 6 if seconds < 999 else 0))} ({_duration(seconds / steps)} per step)"
        )
    if len(columns["t"]) > 1:
        until = "" if columns["t"][-1] == record["t"] else f" until t = {columns['t'][-1]:.6g}"
        drifts = [f"{name} {drift[-1]:+.2e}" for name, drift in drift_histories(columns).items()]
        lines.append(f"drift{until}: {', '.join(drifts)}")
    if run._radar:
        lines.append(str(run._radar))
    verb = "draw it with: zakfast plot" if run.status == "finished" else "continue with: zakfast resume"
    return "\n".join([*lines, f"{verb} {quoted(run.path)}"])
