"""A scheme joined to a back end: fields go in, steps are made, and fields come out. It keeps no time."""

import math
import weakref
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from zakfast.backends import FieldRows, Reader, SavedFields, TableSet
from zakfast.component import Component
from zakfast.equations.in_time.stages import NOW
from zakfast.equations.measuring import survey
from zakfast.simulation.options import BITS
from zakfast.simulation.stepping.drives import Drives, RandomKeys
from zakfast.simulation.stepping.history import History
from zakfast.simulation.stepping.planning import HOLD, LOOK, START, RunPlan
from zakfast.simulation.stepping.sampler import Sampler
from zakfast.space.arrays import Array
from zakfast.space.by_rows import Start, by_rows
from zakfast.space.state import State

Kind = TypeVar("Kind", bound=Component)


class Stepper:
    """The back end of one run, with its tables and its components.

    Attributes
    ----------
    components
        The parts of the run that have a state or stops of their own. The sampler comes last, since its bursts must
        fit between the stops of all others.
    drives
        The component with all that depends on time. It is there even if it is idle.
    tau
        The step of the present tables.
    """

    def __init__(self, run_plan: RunPlan) -> None:
        self.run_plan, self.system = run_plan, run_plan.system
        self.grid, self.options = grid, options = run_plan.grid, run_plan.options
        grid.ranks.require_memory(run_plan.bytes_needed, f"{options.scheme.name} on {grid.label} points")
        self.system.check()
        self.real_dtype = np.dtype(f"float{BITS[options.precision]}")
        self.drives, self._keys = Drives(self.system, run_plan.nodes), RandomKeys(self.system)
        scalars = self._first_scalars() | dict.fromkeys([*run_plan.work.scalars, *survey.SCALARS], 0.0)
        self.backend = run_plan.backend_plan.start(scalars, options.threads or grid.ranks.threads())
        owner = weakref.proxy(self)  # a circle of references would delay the freeing of memory
        self._all_components: list[Component] = [
            *([History(owner)] if options.scheme.history else []),
            *self.system.run_components(self.backend),
            self._keys,
            self.drives,
            *([Sampler(owner, options.sampling)] if options.sampling else []),
        ]
        self.components = [each for each in self._all_components if not each.is_idle]
        self.backend.prepare(START, LOOK)  # compile now, so that the first step is like any other
        # An adopted RunPlan would have to plan these again.
        self.backend_plan, self._table_sets = run_plan.backend_plan, run_plan.table_sets
        self._state_names, self._has_constraints = run_plan.state, HOLD in run_plan.workload.programs
        self.tau = math.nan
        self._tables: dict[float, TableSet] = {}  # by τ, the latest last
        self._has_loaded_terms = self._has_tables = False
        self._is_looking = False  # the outputs of LOOK show the present state

    def all_of(self, kind: type[Kind]) -> list[Kind]:
        """The run's components of this `kind`."""
        return [each for each in self.components if isinstance(each, kind)]

    def adopt(self, run_plan: RunPlan) -> None:
        """Take another Model of the same `structure`. `use` and `load` must follow."""
        run_plan.system.check()
        if not run_plan.system.has_tables_of(self.system):
            self._tables.clear()
            self.backend.renew_static_tables(run_plan.static_tables)
        self.run_plan, self.system, self.options = run_plan, run_plan.system, run_plan.options
        for component in self._all_components:
            component.adopt(self.system)
        self.components = [each for each in self._all_components if not each.is_idle]
        self.backend.set_scalars(self._first_scalars())
        self.tau, self._has_loaded_terms = math.nan, False

    def _first_scalars(self) -> dict[str, complex]:
        scalars: dict[str, complex] = {"tau": 0.0, "age": 0.0} | self.system.scalars()
        scalars |= dict.fromkeys(self._keys.schedule(0.0, 1.0, 0, 1), 0)
        for node in (*self.run_plan.nodes, NOW):
            scalars[node.scalar("weight")] = node.weight
            scalars |= {name: values.item() for name, values in self.drives.scalars_at(node, np.zeros(1)).items()}
        return scalars

    def set_time(self, t: float) -> None:
        """Set the time of the programs other than a step."""
        if self.system.varies_in_time:
            self._set_first_values(self.drives.scalars_at(NOW, np.array([t])))

    def set_nodes(self, t0: float, step: int) -> None:
        """Set the Scalars of the scheme's nodes as in the step from the time t0 + step × τ."""
        self._set_first_values(self._schedule(t0, step, 1))

    def _set_first_values(self, schedule: dict[str, Array]) -> None:
        self.backend.set_scalars({name: values[0] for name, values in schedule.items()})

    def _schedule(self, t0: float, first: int, count: int) -> dict[str, Array]:
        """The Scalars that change from step to step, for `count` steps from the time t0 + first × τ."""
        schedule: dict[str, Array] = {}
        for component in self.components:
            schedule |= component.schedule(t0, self.tau, first, count)
        return schedule

    def cross_jump(self, t: float) -> None:
        """Move to the later side of the jump at the time `t`. A `History` is then to be found again."""
        self.drives.crossed = t
        if self._has_constraints:
            self.set_time(t)
            self.run(HOLD)

    def use(self, tau: float, now: bool = True) -> None:
        """Take the tables for `tau`: `now`, or once they are needed. The scheme's state is left as it is."""
        if tau != self.tau:
            self._set_step(tau)
        if now:
            self._take_tables()
        if not self._has_loaded_terms:  # only now, since dealiasing needs a table
            self._load_terms()

    def _set_step(self, tau: float) -> None:
        self.tau, self._has_tables = tau, False
        weights = {node.scalar("weight"): node.weight * tau for node in self.run_plan.nodes}
        self.backend.set_scalars({"tau": tau} | weights)
        for component in self.components:
            component.set_step(tau)

    def _take_tables(self) -> None:
        if not self._has_tables:
            tau = self.tau
            self._tables[tau] = self._tables.pop(tau) if tau in self._tables else self._built_tables(tau)
            self.backend.use_tables(self._tables[tau])
            self._has_tables = True

    def _built_tables(self, tau: float) -> TableSet:
        oldest = None
        if len(self._tables) == self._table_sets:
            oldest = self._tables.pop(next(iter(self._tables)))
        with self.grid.ranks.together(), np.errstate(all="ignore"):
            return self.backend.build_tables(partial(self.run_plan.step_tables, tau), oldest)

    def _load_terms(self) -> None:
        first_row = self.grid.rows.start
        for name, load in self.system.fixed_fields.items():
            with self.grid.ranks.together():
                values = load()
            self.backend.kept(name).set_rows(self._squeezed(values), first_row)
        for source in self.system.separable:
            with self.grid.ranks.together():
                components = source.amplitudes()
            for name, values in zip(source.profile.on_points(), components, strict=True):
                self.backend.input(source.name, name).set_rows(self._squeezed(values), first_row)
            self.run(source.name)
        self._has_loaded_terms = True

    def change_step(self, tau: float) -> None:
        """Go on with another τ. A scheme that knows no better starts again from the fields of a State."""
        scheme, ratio = self.options.scheme, tau / self.tau
        if tau == self.tau or scheme.one_step:
            self.use(tau)
        elif scheme.history:
            self.use(tau)
            for history in self.all_of(History):
                history.rescale(ratio)
        else:
            self._make_points()
            self.backend.pass_on(self.run_plan.point_names, LOOK, START)
            self.use(tau)
            self.run(START)

    def _squeezed(self, f: NDArray[Any]) -> NDArray[Any]:
        """A view of a local field without the grid's axes of one point, which a back end leaves out."""
        if 1 not in self.grid.shape:
            return f
        return np.atleast_1d(f.squeeze(tuple(axis for axis, n in enumerate(self.grid.shape) if n == 1)))

    def load(self, state: Start) -> None:
        """Start the scheme from `state`, with its balances at zero. A `History` is yet to be found."""
        self._set_running_totals({})
        for component in self.components:
            component.start(state)
        self.set_unknowns(state)

    def set_unknowns(self, state: Start) -> None:
        self.set_time(state.t)
        with np.errstate(over="ignore"):  # too large for single precision: the first step reports it
            for field, names in self.run_plan.points.items():
                for n, name in enumerate(names):
                    self._set_input(self.backend.input(START, name), by_rows(state).reader(field, n))
        self.run(START)

    def _set_input(self, target: FieldRows, read: Reader) -> None:
        with self.grid.ranks.together():
            if self.grid.shape[0] == 1:  # the back end's rows are then another axis
                target.set_rows(self._squeezed(read(self.grid.rows)), 0)
            else:
                target.set(read)

    def run(self, program: str) -> None:
        self._is_looking = False
        if self.backend.needs_tables(program):
            self._take_tables()
        self.backend.run(program)

    def step(self, count: int, t0: float, first: int = 0, limit: float = math.inf, period: int = 0) -> int:
        """Make up to `count` steps from the time t0 + first × τ, and say how many: fewer if Σ|Ê|² passes `limit`.

        With a `period`, which divides `count`, take a sample after each so many steps.
        """
        self._is_looking = False
        self._take_tables()
        schedule = self._schedule(t0, first - 1, count + 1)
        self._set_first_values(schedule)  # a step's first kernels run with the Scalars of the step before
        made = self.backend.step(count, limit, {name: values[1:] for name, values in schedule.items()}, period)
        for component in self.components:
            component.after_steps(made)
        return made

    def sums(self, program: str, t: float, age: float = 0.0) -> dict[str, float]:
        """Run a program that measures the solution, at the time `t` and this `age`, and return all Totals by name."""
        self.set_time(t)
        self.backend.set_scalars({"age": age})
        self.run(program)
        return self.totals

    def survey(
        self,
        t: float,
        tau: float,
        in_H1: bool = False,
        memory_time: float = 0.0,
        least_rates: tuple[float, float] = (0.0, 0.0),
    ) -> survey.Survey:
        """At the time `t`, with bands around one radian per step `tau`. The norm is L², unless `in_H1`.

        In a run with noise, the waves that are damped faster than in `memory_time` count for less.
        The Survey's `growing_power` and `fast_growing_power` are those of the modes above the two `least_rates`.
        """
        self.backend.set_scalars(dict(zip(survey.RATE_SCALARS, least_rates, strict=True), memory_time=memory_time))
        self.backend.set_scalars({"lowest_edge2": (survey.EDGES[0] / tau) ** 2, "gradient_weight": float(in_H1)})
        return survey.read(self.sums(survey.SURVEY, t), self.system, t, tau)

    @property
    def totals(self) -> dict[str, float]:
        """Of the last step or program."""
        return self.backend.totals()

    @property
    def mean_density(self) -> float:
        """Σ|Ê|², as the last step left it."""
        return self.backend.watched_total()

    def save_numbers(self) -> dict[str, Any]:
        """All that lasts from step to step beside the fields, as JSON can hold it.

        That is the Totals of a step, summed over all steps so far, and the state of each component.
        """
        saved: dict[str, Any] = self.backend.running_totals()
        for component in self.components:
            saved |= component.save()
        return saved

    def restore_numbers(self, saved: Mapping[str, Any]) -> None:
        """Go back to the result of `save_numbers`."""
        self._set_running_totals(saved)
        for component in self.components:
            component.restore(saved)

    def rewind_numbers(self, saved: Mapping[str, Any]) -> None:
        """Like `restore_numbers`, after steps whose result the user gets. Any sign that they were wrong stays."""
        self._set_running_totals(saved)
        for component in self.components:
            component.rewind(saved)

    def _set_running_totals(self, saved: Mapping[str, Any]) -> None:
        """Totals that `saved` lacks are set to zero."""
        self.backend.set_running_totals({name: saved.get(name, 0.0) for name in self.backend.running_totals()})

    def balances(self, t: float) -> dict[str, float]:
        """`mass_in` and `mass_out` from the last `load` to the present time `t`, as means over the box."""
        totals = self.backend.running_totals()
        balances = {
            f"mass_{way}": totals.get(f"mass_{way}", 0.0) + totals.get(f"rough_{way}", 0.0) for way in ("in", "out")
        }
        for component in self.components:
            for name, share in component.balances(t).items():
                balances[name] += share
        return balances

    def _make_points(self) -> None:
        if not self._is_looking:
            self.run(LOOK)
            self._is_looking = True

    def points(self, name: str) -> FieldRows:
        """One of the RunPlan's `point_names`. It lasts until the back end runs again."""
        self._make_points()
        return self.backend.output(LOOK, name)

    def state_fields(self) -> dict[str, FieldRows]:
        """The scheme's whole state, to be read or replaced."""
        self._is_looking = False
        return {name: self.backend.kept(name) for name in self._state_names}

    def save_fields(self, names: Iterable[str] | None = None, unused: SavedFields | None = None) -> SavedFields:
        """Copy these fields of the scheme's state, by default all. The copy may take the place of an `unused` one."""
        return self.backend.save(self._state_names if names is None else names, unused)

    def restore_fields(self, saved: SavedFields) -> None:
        """Bring back the fields that were `saved`."""
        self._is_looking = False
        self.backend.restore(saved)

    def attachments(self) -> dict[str, Any]:
        """What the components add to the present State, by the name of the attribute."""
        return {name: value for component in self.components for name, value in component.attachments().items()}

    def export(self, t: float, last: bool = False) -> State:
        """The present State, finite or not. With `last` the back end ends, and makes room for it first."""
        arrays = {field: [self.points(name) for name in names] for field, names in self.run_plan.points.items()}
        if last:
            self._tables.clear()
            self.backend.release()
        fields = {}
        for each in self.system.fields:
            components = self._points_of(arrays.pop(each.name))
            fields[each.name] = components if each.components else components[0]
        state = State._of(self.grid, fields, t, self.options.model)
        vars(state).update(self.attachments())
        return state

    def _points_of(self, arrays: list[FieldRows]) -> NDArray[Any]:
        """One array with a leading axis of components. Each of the `arrays` is given up once it is copied."""
        f, first = np.empty((len(arrays), *self.grid.local_shape), arrays[0].dtype), self.grid.rows.start
        for component in f:
            target = self._squeezed(component)
            for rows, values in arrays.pop(0).blocks():
                target[rows.start - first : rows.stop - first] = values
        return f
