"""`Simulation`: a run in memory that its caller advances."""

import contextlib
import copy
import threading
from collections.abc import Iterator
from typing import Any

from zakfast.errors import checks
from zakfast.model import Model
from zakfast.simulation.control.integrator import Integrator
from zakfast.simulation.options import Options
from zakfast.simulation.starting import MassCheck, prepared, started
from zakfast.space.state import State


class Simulation:
    """A run that its caller advances. A copy of it is independent, and goes on with the same bits.

    Parameters
    ----------
    start : State
    tau : float, optional
        The step. With `tol` it is a first guess, and may be left out.
    scheme : str, default "trig2"
        "trig1", "trig2", "strang", "etd4" or "trig4".
    threads : int, optional
        By default the cores that this process may use, or OMP_NUM_THREADS if that is less.
        Any number gives the same bits.
    precision : {"double", "single"}, default "double"
    dealias : bool, default False
        Apply the 2/3 rule.
    tol : float, optional
        Choose the steps, for this relative error in each unit of time.
    model : Model, optional
        The terms of the equations; by default the Zakharov system itself.

    Examples
    --------
    >>> sim = zf.Simulation(zf.initial.smooth(zf.Grid(64)), tau=0.01)
    >>> sim.step(50)
    >>> sim.steps, sim.state.t
    (50, 0.5)
    """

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
        start, options = prepared(start, options)
        self._integrator, self._checked = started(start, options), MassCheck(start, options)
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
        """The present time."""
        return self._integrator.t

    @property
    def steps(self) -> int:
        """The steps made so far."""
        return self._integrator.steps

    @property
    def tau(self) -> float:
        """The step; with `tol`, the last one made."""
        return self._integrator.tau

    def diagnostics(self) -> dict[str, float]:
        """The present row of a run folder's diagnostics.csv."""
        with self._alone() as integrator:
            return integrator.diagnostics()[0]
