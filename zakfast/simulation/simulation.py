"""`Simulation`: a run in memory that its caller advances."""

import copy
import difflib
import threading
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from zakfast.checks.continuing.dropped_terms import check_model_of
from zakfast.checks.continuing.incomplete_state import check_state_is_whole
from zakfast.checks.continuing.phase_jump import check_phase_of_drive
from zakfast.errors import checks
from zakfast.errors.findings import warn
from zakfast.errors.keywords import suggests_keywords
from zakfast.host.signals import uninterrupted
from zakfast.model import Model
from zakfast.simulation.control.integrator import Integrator
from zakfast.simulation.options import GENERAL_SCHEME, Options, builder_of, why_unsuited
from zakfast.simulation.starting import check_max_shape, prepared, started
from zakfast.space.state import State, require_state

SETTABLE = ("state", "model", "tau")
FIXED_OPTIONS = ("scheme", "threads", "precision", "dealias", "tol", "max_shape")


class _Alone:
    """Lends the integrator to one thread at a time, since two would garble its arrays."""

    def __init__(self, integrator: Integrator) -> None:
        self._integrator, self._lock = integrator, threading.RLock()

    def __enter__(self) -> Integrator:
        if not self._lock.acquire(blocking=False):
            raise RuntimeError("another thread is using this Simulation: wait for it, or give each thread a copy")
        return self._integrator

    def __exit__(self, *_: Any) -> None:
        self._lock.release()


def _warn_of_idle_attribute(name: str, field_names: Sequence[str]) -> None:
    """If `name` is a setting that cannot be changed so, or a near miss of one that can."""
    if name in FIXED_OPTIONS:
        remedy = f"make a new one, as in zf.Simulation(sim.state, {name}=...)"
    elif name in field_names:
        remedy = f"change {name} in a copy of sim.state, and assign that to sim.state"
    elif name in (field.name for field in fields(Model)):
        remedy = f"assign sim.model = dataclasses.replace(sim.model, {name}=...)"
    elif meant := difflib.get_close_matches(name.lower(), SETTABLE, n=1, cutoff=0.8) or ["tau"] * (name == "dt"):
        remedy = f"did you mean sim.{meant[0]}?"
    else:
        return
    warn("idle-attribute", f"setting sim.{name} does not change the Simulation: {remedy}")


@suggests_keywords
class Simulation:
    """A solution that you advance step by step.

    A copy of it is independent, and continues with bitwise identical results.

    Parameters
    ----------
    start : State
        The initial fields and time.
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
    max_shape : int or sequence of int, optional
        Let the grid grow up to this shape, each axis as the solution needs it. This needs `tol`.

    Attributes
    ----------
    state, model, tau
        Each can be set between steps. The run then continues as a new Simulation would from that State,
        with its time, but `steps` and the balances carry on.
    t, steps
        The present time, and the number of steps made so far.

    Examples
    --------
    >>> sim = zf.Simulation(zf.initial.smooth(zf.Grid(64)), tau=0.01)
    >>> sim.step(50)
    >>> sim.steps, sim.state.t
    (50, 0.5)
    >>> kicked = sim.state
    >>> kicked.E *= 2  # this changes a copy, so it must be given back
    >>> sim.state = kicked
    """

    def __init__(
        self,
        start: State,
        tau: float | None = None,
        scheme: str | None = None,
        *,
        threads: int | None = None,
        precision: str = "double",
        dealias: bool = False,
        tol: float | None = None,
        model: Model | None = None,
        max_shape: int | Sequence[int] | None = None,
    ) -> None:
        own_model = builder_of(model).read_only()
        options = Options.checked(tau, scheme, threads, precision, dealias, tol, own_model, max_shape)
        start, options = prepared(start, options)
        check_model_of(start, model)
        self._monitor = started(start, options)
        self._integrator = self._monitor.integrator
        self._alone = _Alone(self._integrator)

    def __setattr__(self, name: str, value: Any) -> None:
        """Programs may keep their own notes on a Simulation. But one that looks like a setting would mislead."""
        if not name.startswith("_") and type(self) is Simulation and not hasattr(Simulation, name):
            _warn_of_idle_attribute(name, [each.name for each in self._integrator.stepper.system.fields])
        super().__setattr__(name, value)

    def _restart(self, state: State | None = None, **changes: Any) -> None:
        """From `state`, by default the present one, with these changes to the options. A refusal changes nothing."""
        with self._alone as integrator, uninterrupted():
            old = integrator.options
            present = None if state is not None and not changes else integrator.state()
            options = replace(old, **changes)
            if reason := why_unsuited(options.scheme, options.model):
                raise ValueError(
                    f"{reason}, and a Simulation keeps its scheme: make a new one, "
                    f"as in zf.Simulation(sim.state, sim.tau, {GENERAL_SCHEME!r}, model=...)"
                )
            options.check_together()
            start = require_state("state", state or present)
            if start.grid != integrator.grid:
                remedy = "resample it to the present grid, or " * bool(options.max_shape) + "make a new Simulation"
                raise ValueError(f"the State lies on {start.grid}, not on {integrator.grid}: {remedy}")
            start, options = prepared(start, options, has_new_model="model" in changes)
            continues = start.t == integrator.t and not integrator.failure
            if continues:
                self._monitor.check_result(may_skip=options.tau == old.tau)
            else:
                self._monitor.forget()
            self._monitor.check_setup(start, options)
            if "model" in changes:
                check_max_shape(start.grid, options)
                check_model_of(start, options.model)
                check_phase_of_drive(integrator.stepper.system, options.system_on(start.grid), start.t)
            if continues and integrator.steps:
                check_state_is_whole(start, old.model, options.model)
            try:
                integrator.restart(start, options, has_new_model="model" in changes)
            except (ValueError, TypeError, MemoryError):
                if present is not None:
                    integrator.restart(present, old, has_new_model=True)
                raise
            self._monitor.begin(integrator, continues)

    def __copy__(self) -> "Simulation":
        return copy.deepcopy(self)

    def __getstate__(self) -> tuple[Any, ...]:
        with self._alone as integrator:
            return type(integrator), integrator.__getstate__(), self._monitor

    def __setstate__(self, saved: tuple[Any, ...]) -> None:
        kind, contents, self._monitor = saved
        self._integrator = self._monitor.integrator = kind.__new__(kind)
        self._integrator.__setstate__(contents)
        self._alone = _Alone(self._integrator)

    def step(self, count: int = 1) -> None:
        """Make whole steps. After Ctrl-C, the Simulation stands at a whole step and can continue.

        Parameters
        ----------
        count : int, default 1
            The number of steps.

        Examples
        --------
        >>> sim = zf.Simulation(zf.initial.smooth(zf.Grid(64)), tau=0.01)
        >>> sim.step(10)
        >>> sim.t
        0.1
        """
        with self._alone:
            for _ in self._monitor.bursts(steps=checks.count("the number of steps", count, least=0)):
                pass

    @property
    def state(self) -> State:
        """A copy of the present State. Writing into its arrays changes the run only once it is assigned back."""
        with self._alone as integrator:
            state = integrator.state()
            self._monitor.check_result(may_skip=True)
            return state

    @state.setter
    def state(self, state: State) -> None:
        self._restart(require_state("state", state))

    @property
    def model(self) -> Model:
        """The terms of the equations. To change some, assign `dataclasses.replace(sim.model, ...)`."""
        return self._integrator.options.model.unread()

    @model.setter
    def model(self, model: Model | None) -> None:
        self._restart(model=builder_of(model).read_only(), model_on=None)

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
        """The step; with `tol`, the last one made, and setting it gives the next one to try."""
        return self._integrator.tau

    @tau.setter
    def tau(self, tau: float) -> None:
        self._restart(tau=checks.positive("tau", self.model.converted("tau", tau, "s")))

    def diagnostics(self) -> dict[str, float]:
        """Measure the present state, without making a copy of it.

        Returns
        -------
        dict of str to float
            The columns of a run folder's diagnostics.csv, such as "t", "mass" and "energy", in the model's units.

        Examples
        --------
        >>> sim = zf.Simulation(zf.State(zf.Grid(8, length=4.0), E=3), tau=0.01)
        >>> sim.diagnostics()["mass"]
        36.0
        """
        with self._alone:
            now = self._monitor.observe()
            self._monitor.check(now)
            return now.row
