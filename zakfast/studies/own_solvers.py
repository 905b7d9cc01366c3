"""A user's own solver in a sweep: a Python function `(start, tau, steps, model)` that returns a State."""

import threading
import traceback
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from zakfast.cases import casefile
from zakfast.cases.case import Tables
from zakfast.cases.problem import Problem
from zakfast.component import rounding
from zakfast.diagnostics import energy, mass
from zakfast.errors import BlowUpError
from zakfast.model import Model
from zakfast.schemes import SCHEMES
from zakfast.simulation.control.fixed import whole_steps
from zakfast.space.state import State, checked_again
from zakfast.storage import files, snapshots
from zakfast.storage.folder import Folder
from zakfast.storage.results import Row

Solvers = Mapping[str, Callable[..., Any]]  # by their names
PREFIX = "python:"  # of a function's name, where it stands for a scheme in a case
TIME_SLACK = 1e-3  # in steps: a solver that adds up its steps gathers rounding errors
LARGEST = 1e100  # a larger value is a blow-up, whose norms would overflow
NOT_FINITE = "must be finite, but holds NaN"  # in the refusal of a State
_one_at_a_time = threading.RLock()  # a user's function need not be thread-safe


class SolverFailedError(Exception):
    """A user's solver gave no usable State. The arguments are the row's status and the explanation."""


def _name_of(function: Any) -> str:
    if not isinstance(function, partial) or hasattr(function, "__name__"):
        return str(getattr(function, "__name__", type(function).__name__)).strip("<>")
    shown = [f"{key}={value}" for key, value in function.keywords.items() if isinstance(value, int | float | str)]
    return _name_of(function.func) + (f"({', '.join(shown)})" if shown else "")


def taken_from(tables: Tables) -> tuple[Tables, Solvers]:
    """The tables with a name in the place of each function that stands for a scheme, and those functions."""
    solvers: dict[str, Any] = {}

    def named(value: Any, is_scheme: bool = False) -> Any:
        if isinstance(value, Mapping):
            return {key: named(item, str(key).strip().lower().endswith("scheme")) for key, item in value.items()}
        if is_scheme and isinstance(value, list | tuple):
            return [named(item, True) for item in value]
        if not (is_scheme and callable(value)):
            return value
        name, count = _name_of(value), 1
        while name in SCHEMES or solvers.setdefault(name, value) is not value:
            count += 1
            name = f"{_name_of(value)}_{count}"
        return PREFIX + name

    return named(tables), solvers


def name_in(scheme: Any) -> str | None:
    """The function's name, if this value of `scheme` stands for one."""
    return scheme.removeprefix(PREFIX) if isinstance(scheme, str) and scheme.startswith(PREFIX) else None


def require_given(schemes: list[Any], solvers: Solvers) -> None:
    for name in filter(None, map(name_in, schemes)):
        if name not in solvers:
            raise ValueError(
                f"the scheme {name} is a Python function, which a case file cannot hold: "
                "pass the function to zf.sweep again, or leave it out of sweep.scheme"
            )


def _raised(error: BaseException) -> SolverFailedError:
    if isinstance(error, BlowUpError | FloatingPointError | OverflowError) or NOT_FINITE in str(error):
        return SolverFailedError("blow-up", "")
    frames = traceback.extract_tb(error.__traceback__)[1:2]
    where = "".join(f" in line {frame.lineno} of {Path(frame.filename).name}" for frame in frames)
    kind, text = type(error).__name__, " ".join(str(error).split())
    hint = "" if frames else ". It must take the arguments (start, tau, steps, model)"
    return SolverFailedError(f"raised {kind}", f"raised {kind}{where}: {text}{hint}")


def _checked_copy(state: State) -> State:
    """A copy of a solver's result in double precision. The solver may use its own arrays again."""
    state = checked_again("the result", state)
    dtypes = {field.name: float if field.is_real else complex for field in state.infos}
    return state._replaced({name: np.array(f, dtypes[name], order="C") for name, f in state.fields.items()})


def _shapes(state: State) -> str:
    return ", ".join(f"{name} of shape {f.shape}" for name, f in state.fields.items())


def _advanced(function: Any, start: State, tau: float, steps: int, model: Model, slack: float) -> tuple[State, float]:
    """The checked result of one call, and its seconds. The function may change `start`."""
    grid, shapes, t = start.grid, _shapes(start), start.t + steps * tau
    try:
        with _one_at_a_time, np.errstate(over="ignore", invalid="ignore"):
            began = perf_counter()
            end = function(start, tau, steps, model)
            seconds = perf_counter() - began
            if isinstance(end, State):
                end = _checked_copy(end)
    except (Exception, SystemExit) as error:
        raise _raised(error) from None
    if not isinstance(end, State):
        raise SolverFailedError("wrong type", f"must return a zakfast.State, not {type(end).__name__}")
    if end.grid != grid or _shapes(end) != shapes:
        found = f"returned {_shapes(end)} on {end.grid}"
        raise SolverFailedError("wrong grid", f"{found}, but must keep {shapes} and start.grid, {grid}")
    if abs(end.t - t) > slack + rounding(t - steps * tau, t):
        found = f"returned a State at t = {end.t:.12g}, not {t:.12g}"
        raise SolverFailedError("wrong time", f"{found}: give it t=start.t + steps * tau")
    if max(np.abs(f).max() for f in end.fields.values()) > LARGEST:
        raise SolverFailedError("blow-up", "")
    end.t = t
    return end, seconds


def _invariants(state: State, model: Model) -> dict[str, float]:
    """The conserved quantities. There are none with sources or sinks, whose balance only the solver could keep."""
    return {"mass": mass(state), "energy": energy(state, model)} if model.is_conservative else {}


def _solved(function: Any, problem: Problem, final: Path) -> Row:
    """Write the last State to `final`, and return the columns of its row. A shorter last step is a second call."""
    state, model, tau = problem.start(), problem.options().model, problem.planning_options.tau
    assert tau is not None
    before, steps = _invariants(state, model), whole_steps(problem.t0, problem.end, tau)
    rest = problem.end - (problem.t0 + steps * tau)
    row: Row = {"seconds": 0.0, "steps": 0}
    for size, count in ((tau, steps), (rest, int(rest > rounding(problem.t0, problem.end)))):
        if count:
            state, seconds = _advanced(function, state, size, count, model, TIME_SLACK * size)
            row = {"seconds": row["seconds"] + seconds, "steps": row["steps"] + count}
    state.t = problem.end
    snapshots.write_state(final, state, {}, model)
    with np.errstate(all="ignore"):
        after = _invariants(state, model)
    drifts = {f"{name}_drift": abs(after[name] / before[name] - 1) for name in before if before[name]}
    return row | {name: drift for name, drift in drifts.items() if np.isfinite(drift)}


def carry_out(name: str, function: Any, problem: Problem, folder: Folder) -> None:
    """Write the run folder. Its status holds the columns of its row, and a warning if the function failed."""
    folder.path.mkdir(exist_ok=True)
    folder.set_status("running")
    tables = casefile.changed(problem.case.tables(), {"time.scheme": PREFIX + name})
    files.write_text(folder.case, casefile.dumps(tables, folder.path))
    try:
        row = _solved(function, problem, folder.final)
    except SolverFailedError as failure:
        status, cause = failure.args
        folder.set_status("failed", row={"status": status}, warnings=[f"the solver {name} {cause}"] if cause else [])
    else:
        folder.set_status("finished", t=problem.end, row=row | {"status": "ok"})


def row_in(folder: Folder) -> Row:
    """The columns that `carry_out` stored."""
    return dict((folder.status() or {}).get("row", {"status": "pending"}))
