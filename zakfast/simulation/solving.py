"""`solve` and `states`: a run in memory, to given times."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from zakfast.checks.continuing.dropped_terms import check_model_of
from zakfast.errors.keywords import suggests_keywords
from zakfast.host.progress import Progress
from zakfast.model import Model
from zakfast.simulation.control.integrator import end_time
from zakfast.simulation.options import Options
from zakfast.simulation.starting import prepared, started
from zakfast.space.state import State


def _unchanged(start: State, t: float, options: Options) -> State:
    """The result of no step at all: a copy, in the run's precision."""
    real, pair = (np.float32, np.complex64) if options.precision == "single" else (np.float64, np.complex128)
    fields = {info.name: start.fields[info.name].astype(real if info.is_real else pair, "C") for info in start.infos}
    return State._of(start.grid, fields, t, options.model)


@suggests_keywords
def solve(
    start: State,
    t_end: float,
    tau: float | None = None,
    scheme: str | None = None,
    *,
    threads: int | None = None,
    precision: str = "double",
    dealias: bool = False,
    tol: float | None = None,
    model: Model | None = None,
    progress: bool = False,
    max_shape: int | Sequence[int] | None = None,
) -> State:
    """Solve from `start` to exactly `t_end`. If `tau` does not divide the interval, one shorter step ends it.

    Parameters
    ----------
    start : State
        The initial fields and time.
    t_end : float
        The end time, in the model's units.
    tau : float, optional
        The step size, in the model's units of time. With `tol` it is only the first step, and may be left out.
    scheme : str, optional
        "trig1", "trig2", "strang", "etd4", "trig4", "adams" or "uniform". The default is "trig2", or "etd4"
        if `tol` is given or trig2 cannot solve the model.
    threads : int, optional
        The number of threads. The default is the number of cores that this process may use, or OMP_NUM_THREADS if that
        is less. The results are bitwise identical for any number.
    precision : {"double", "single"}, default "double"
        Single precision takes about half the time and half the memory.
    dealias : bool, default False
        Keep the highest third of the wavenumbers on each axis at zero (the 2/3 rule).
    tol : float, optional
        Choose the steps automatically, for this relative error per unit of time. It works with etd4, trig4 and adams.
    model : Model, optional
        The terms of the equations; by default the Zakharov system itself.
    progress : bool, default False
        Show a progress bar.
    max_shape : int or sequence of int, optional
        Let the grid grow up to this shape, each axis as the solution needs it. This needs `tol`.

    Returns
    -------
    State
        The solution at `t_end`.

    Raises
    ------
    BlowUpError
        If the solution stops being finite or, with `tol`, collapses.

    Examples
    --------
    >>> grid = zf.Grid(256, length=100.0)
    >>> end = zf.solve(zf.initial.soliton(grid), t_end=1.0, tau=0.02, scheme="etd4")
    >>> np.allclose(end.E, zf.initial.soliton(grid, t=1.0).E)
    True
    """
    options = Options.checked(tau, scheme, threads, precision, dealias, tol, model, max_shape)
    start, options = prepared(start, options)
    check_model_of(start, model)
    start.grid.ranks.require_agreement({"t_end": t_end})
    t_end = end_time(options.model.converted("t_end", t_end, "s"), start.t)
    if t_end <= start.t and not options.model.changes_start:
        return _unchanged(start, t_end, options)
    monitor = started(start, options, t_end)
    with Progress(start.t, t_end, progress and start.grid.ranks.rank == 0) as bar:
        for now in monitor.bursts(t_end):
            bar.show(now)
        monitor.integrator.land(t_end)
    monitor.check_result()
    return monitor.integrator.state(last=True)


@suggests_keywords
def states(
    start: State,
    times: Iterable[float],
    tau: float | None = None,
    scheme: str | None = None,
    *,
    threads: int | None = None,
    precision: str = "double",
    dealias: bool = False,
    tol: float | None = None,
    model: Model | None = None,
    progress: bool = False,
    max_shape: int | Sequence[int] | None = None,
) -> Iterator[State]:
    """Solve from `start`, and give the States at exactly these `times`, one by one.

    With fixed steps, each State is what `solve` gives for its time. A time between two steps is reached
    by an extra, shorter step, which does not affect the later States.

    Parameters
    ----------
    start : State
        The initial fields and time.
    times : iterable of float
        The times, in the model's units. They must increase.
    tau, scheme, threads, precision, dealias, tol, model, progress, max_shape
        As in `solve`.

    Returns
    -------
    iterator of State
        Each State is computed when it is asked for.

    Examples
    --------
    >>> [state.t for state in zf.states(zf.initial.smooth(zf.Grid(64)), [0.25, 0.5], tau=0.01)]
    [0.25, 0.5]
    """
    options = Options.checked(tau, scheme, threads, precision, dealias, tol, model, max_shape)
    start, options = prepared(start, options)
    check_model_of(start, model)
    stops = [start.t]
    for t in times:
        stops.append(end_time(options.model.converted("the time", t, "s"), stops[-1], "the time"))
    start.grid.ranks.require_agreement({"the times": stops})
    monitor = started(start, options, stops[-1])

    def walk() -> Iterator[State]:
        with Progress(start.t, stops[-1], progress and start.grid.ranks.rank == 0) as bar:
            for t in stops[1:]:
                for now in monitor.bursts(t):
                    bar.show(now)
                monitor.check_result(t, may_skip=t < stops[-1])
                state = monitor.integrator.state_at(t)
                monitor.check_result(t, may_skip=True)  # the shorter step may have findings of its own
                yield state

    return walk()
