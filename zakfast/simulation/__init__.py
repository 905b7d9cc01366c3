"""Solve in memory: `solve`, `states` and `Simulation`."""

import contextlib
import copy
import math
import threading
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from zakfast import checks
from zakfast.diagnostics import mass
from zakfast.grid import Grid
from zakfast.model import Model
from zakfast.progress import Progress, warn
from zakfast.simulation import advice
from zakfast.simulation.automatic import AutomaticSteps
from zakfast.simulation.fixed import FixedSteps
from zakfast.simulation.integrator import Integrator, end_time
from zakfast.simulation.options import Options
from zakfast.simulation.planning import Blueprint
from zakfast.state import State, checked_again


def _kind(options: Options) -> type[Integrator]:
    return FixedSteps if options.tol is None else AutomaticSteps


def memory_for(grid: Grid, options: Options) -> int:
    """The bytes that each rank's engine would take."""
    return Blueprint(grid, options, _kind(options).extras(options)).memory


def integrator_for(grid: Grid, options: Options) -> Integrator:
    return _kind(options)(grid, options)


def _started(start: State, options: Options) -> Integrator:
    for message in advice.doubts(start, options):
        warn(message, stacklevel=3)
    integrator = integrator_for(start.grid, options)
    integrator.start(start)
    return integrator


class _MassCheck:
    """Finite nonsense comes before an overflow, and a run may end there. This says so, once."""

    def __init__(self, start: State, options: Options) -> None:
        may_grow = any(kind.changes_mass for kind in options.model.kinds_on)
        with np.errstate(over="ignore"):
            self.first = math.inf if may_grow else mass(start)

    def __call__(self, state: State) -> State:
        with np.errstate(over="ignore"):
            if self.first < math.inf and mass(state) > 2 * self.first:
                self.first = math.inf
                message = (
                    f"the mass has more than doubled by t = {state.t:.6g}, so this result is wrong: use a smaller tau"
                )
                warn(message, stacklevel=3)
        return state


def _approach(integrator: Integrator, t: float, progress: Progress) -> None:
    while integrator.toward(t):
        progress.show(integrator.t)


class Simulation:
    """A run that its caller advances, from the State `start`. The options are those of `solve`."""

    def __init__(
        self,
        start: State,
        tau: float | None = None,
        scheme: str = "trig2",
        *,
        threads: int | None = None,
        precision: str = "double",
        dealias: bool = False,
        tol: float | None = None,
        model: Model | None = None,
    ) -> None:
        options = Options.checked(tau, scheme, threads, precision, dealias, tol, model)
        start = checked_again("start", start)
        self._integrator, self._checked = _started(start, options), _MassCheck(start, options)
        self._in_use = threading.RLock()

    @contextlib.contextmanager
    def _alone(self) -> Iterator[Integrator]:
        """The integrator, whose arrays two threads at once would garble."""
        if not self._in_use.acquire(blocking=False):
            raise RuntimeError("another thread is using this Simulation: wait for it, or give each thread a copy")
        try:
            yield self._integrator
        finally:
            self._in_use.release()

    def __copy__(self) -> "Simulation":
        return copy.deepcopy(self)

    def __getstate__(self) -> tuple[Any, ...]:
        with self._alone() as integrator:
            return type(integrator), integrator.__getstate__(), self._checked

    def __setstate__(self, saved: tuple[Any, ...]) -> None:
        kind, contents, self._checked = saved
        self._integrator = kind.__new__(kind)
        self._integrator.__setstate__(contents)
        self._in_use = threading.RLock()

    def step(self, count: int = 1) -> None:
        """Make `count` whole steps. After Ctrl-C, the Simulation stands at a whole step and can go on."""
        with self._alone() as integrator:
            last = integrator.steps + checks.count("the number of steps", count, least=0)
            while integrator.steps < last:
                integrator.step(last - integrator.steps)

    @property
    def state(self) -> State:
        """The present State, which later steps leave alone."""
        with self._alone() as integrator:
            return self._checked(integrator.state())

    @property
    def t(self) -> float:
        return self._integrator.t

    @property
    def steps(self) -> int:
        return self._integrator.steps

    @property
    def tau(self) -> float:
        """The step; with `tol`, the last one made."""
        return self._integrator.tau

    def diagnostics(self) -> dict[str, float]:
        """The present row of a run folder's diagnostics.csv."""
        with self._alone() as integrator:
            return integrator.diagnostics()[0]


def solve(
    start: State,
    t_end: float,
    tau: float | None = None,
    scheme: str = "trig2",
    *,
    threads: int | None = None,
    precision: str = "double",
    dealias: bool = False,
    tol: float | None = None,
    model: Model | None = None,
    progress: bool = False,
) -> State:
    """The State at exactly `t_end`, reached from `start` by steps of `tau`.

    scheme: "trig1", "trig2", "strang", "etd4" or "trig4".
    threads: by default the cores that this process may use. Any number gives the same bits.
    precision: "double" or "single".
    dealias: apply the 2/3 rule.
    tol: choose steps for this relative error in each unit of time; `tau` is then a first guess.
    model: sound speed, damping, pump and cubic term.
    progress: show a progress bar.

    Raises BlowUpError if the solution stops being finite or, with `tol`, collapses.
    """
    options = Options.checked(tau, scheme, threads, precision, dealias, tol, model)
    start = checked_again("start", start)
    t_end = end_time(t_end, start.t)
    if t_end <= start.t:
        real, pair = ("f4", "c8") if options.precision == "single" else ("f8", "c16")
        return State._of(
            start.grid,
            start.E.astype(pair, "C"),
            start.u.astype(real, "C"),
            start.ut.astype(real, "C"),
            t_end,
            options.model,
        )
    integrator = _started(start, options)
    with Progress(start.t, t_end, progress and start.grid.ranks.rank == 0) as bar:
        _approach(integrator, t_end, bar)
        integrator.land(t_end)
    return _MassCheck(start, options)(integrator.state(last=True))


def states(
    start: State,
    times: Iterable[float],
    tau: float | None = None,
    scheme: str = "trig2",
    *,
    threads: int | None = None,
    precision: str = "double",
    dealias: bool = False,
    tol: float | None = None,
    model: Model | None = None,
    progress: bool = False,
) -> Iterator[State]:
    """The States at exactly these rising `times`, one by one. The options are those of `solve`.

    With fixed steps each is what `solve` gives for its time: a time between two steps is reached
    by a shorter step aside, which the run does not follow.
    """
    options = Options.checked(tau, scheme, threads, precision, dealias, tol, model)
    start = checked_again("start", start)
    stops, checked = [start.t], _MassCheck(start, options)
    for t in times:
        stops.append(end_time(t, stops[-1], "the time"))
    integrator = _started(start, options)

    def walk() -> Iterator[State]:
        with Progress(start.t, stops[-1], progress and start.grid.ranks.rank == 0) as bar:
            for t in stops[1:]:
                _approach(integrator, t, bar)
                yield checked(integrator.state_at(t))

    return walk()
