"""A scheme joined to an engine: fields go in, steps are made, and fields come out. It keeps no time."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.engine import Engine
from zakfast.engine.memory.arrays import FieldArray, Reader, reader_of
from zakfast.engine.programs.plan import OPENING, ROUND
from zakfast.engine.streams import Points, copy_points
from zakfast.model.term import NOW, Node
from zakfast.model.terms.ways import Drive, HasFields, RandomKicks
from zakfast.simulation.stepping import measure, survey
from zakfast.simulation.stepping.electrons import Electrons
from zakfast.simulation.stepping.history import History
from zakfast.simulation.stepping.planning import HOLD, LOOK, START, Blueprint
from zakfast.simulation.stepping.sampler import SAMPLE, Sampler
from zakfast.simulation.stepping.sides import Sides
from zakfast.space.by_rows import Start, by_rows
from zakfast.space.state import FIELDS, State


class Stepper:
    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint, self.system = blueprint, blueprint.system
        self.grid, self.options = grid, options = blueprint.grid, blueprint.options
        grid.ranks.require_memory(blueprint.memory, f"{options.scheme.name} on {grid.label} points")
        self.system.check()
        self.sides = Sides(self.system) if self.system.has_sides else None
        scalars = self._first_scalars() | dict.fromkeys([*blueprint.work.scalars, *survey.SCALARS], 0.0)
        self.engine = Engine(blueprint.plan, scalars, options.threads or grid.ranks.threads())
        self.electrons = Electrons(self) if options.model.beam else None
        for program in (OPENING, ROUND, START, LOOK):  # compile now, so that the first step is like any other
            self.engine.prepare(program)
        self.sampler = Sampler(self.engine, self.system, options.sampling) if options.sampling else None
        self.history = History(self) if options.scheme.history else None
        self._table_sets, self._state_names = blueprint.table_sets, blueprint.state
        self.tau = math.nan
        self._tables: dict[float, NDArray[np.uint8]] = {}  # by τ, the latest last
        self._has_loaded_terms = self._has_tables = False
        self._is_looking = False  # the outputs of LOOK show the present state

    def adopt(self, blueprint: Blueprint) -> None:
        """Take another Model of the same `structure`. `use` and `load` must follow."""
        blueprint.system.check()
        if not blueprint.system.has_tables_of(self.system):
            self._tables.clear()
            self.engine.renew_static_tables(blueprint.static_tables)
        self.blueprint, self.system, self.options = blueprint, blueprint.system, blueprint.options
        self.sides = Sides(self.system) if self.system.has_sides else None
        for name, value in self._first_scalars().items():
            self.engine.scalars.set(name, value)
        self.tau, self._has_loaded_terms = math.nan, False

    def _first_scalars(self) -> dict[str, complex]:
        scalars: dict[str, complex] = {"tau": 0.0, "age": 0.0} | measure.scalars(self.system)
        for term in self.system.terms:
            scalars |= term.scalars()
        for noise in self.system.terms_of(RandomKicks):
            scalars |= dict.fromkeys(noise.keys(1.0, 0, 1), 0)
        for node in (*self.blueprint.nodes, NOW):
            scalars[node.scalar("weight")] = node.weight
            scalars |= {name: values.item() for name, values in self._scalars_at(node, np.zeros(1)).items()}
        return scalars

    def set_time(self, t: float) -> None:
        """For programs other than a step."""
        if self.system.varies_in_time:
            for name, values in self._scalars_at(NOW, np.array([t])).items():
                self.engine.scalars.set(name, values[0])

    def set_nodes(self, t0: float, step: int) -> None:
        """Set the Scalars of the scheme's nodes as in the step from the time t0 + step × τ."""
        for name, values in self._schedule(t0, step, 1).items():
            self.engine.scalars.set(name, values[0])

    def _schedule(self, t0: float, first: int, count: int) -> dict[str, NDArray[Any]]:
        """The Scalars that vary in time, for `count` steps from the time t0 + first × τ."""
        schedule: dict[str, NDArray[Any]] = {}
        if self.system.varies_in_time:
            t = t0 + np.arange(first, first + count) * self.tau
            for node in self.blueprint.nodes:
                schedule |= self._scalars_at(node, t + node.time * self.tau)
        return schedule

    def _scalars_at(self, node: Node, t: NDArray[np.float64]) -> dict[str, NDArray[Any]]:
        """The terms' Scalars for `node`, if its times are `t`."""
        when = self.sides.when(node, t) if self.sides else t
        envelope = self.system.envelope.branches(t, when) if self.system.envelope else None
        return {
            node.scalar(name): values * envelope if envelope is not None and term.has_envelope else values
            for term in self.system.terms_of(Drive)
            for name, values in term.scalars_on_branch(t, when).items()
        }

    def cross_jump(self, t: float) -> None:
        """Move to the later side of the jump at the time `t`. A `history` is then to be found again."""
        assert self.sides is not None
        self.sides.crossed = t
        if HOLD in self.engine.plan.routines:
            self.set_time(t)
            self.engine.close()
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
        self.engine.scalars.set("tau", tau)
        if self.electrons:
            self.electrons.set_step(tau)
        for node in self.blueprint.nodes:
            self.engine.scalars.set(node.scalar("weight"), node.weight * tau)

    def _take_tables(self) -> None:
        if not self._has_tables:
            tau = self.tau
            self._tables[tau] = self._tables.pop(tau) if tau in self._tables else self._built_tables(tau)
            self.engine.use(self._tables[tau])
            self._has_tables = True

    def _built_tables(self, tau: float) -> NDArray[np.uint8]:
        oldest = None
        if len(self._tables) == self._table_sets:
            oldest = self._tables.pop(next(iter(self._tables)))
        with self.grid.ranks.together(), np.errstate(all="ignore"):
            return self.engine.plan.step_tables.build(partial(self.blueprint.step_tables, tau), oldest)

    def _load_terms(self) -> None:
        for term in self.system.terms_of(HasFields):
            with self.grid.ranks.together():
                fields = term.fields()
            for name, values in fields.items():
                array = self.engine.kept[name] if name in term.kept() else self.engine.input(term.name(), name)
                array.set_points(self._reader(values))
            if term.load():
                self.run(term.name())
        self._has_loaded_terms = True

    def change_step(self, tau: float) -> None:
        """Go on with another τ. A scheme that knows no better starts again from (E, u, v)."""
        if self.options.scheme.one_step or tau == self.tau:
            self.use(tau)
            return
        if self.history:
            self.history.change_step(tau)
            return
        names = self.blueprint.point_names
        sources, targets = [self.look(name) for name in names], [self.engine.input(START, name) for name in names]
        copy_points(sources, targets)
        self.use(tau)
        self.run(START)

    def _reader(self, f: NDArray[Any]) -> Reader:
        return reader_of(self.squeezed(f), self.engine.layout.rows.start)

    def squeezed(self, f: NDArray[Any]) -> NDArray[Any]:
        """A view of a local field without the grid's axes of one point, which the engine leaves out."""
        return f[tuple(slice(None) if axis in self.engine.layout.axes else 0 for axis in range(f.ndim))]

    def load(self, state: Start) -> None:
        """Start the scheme from `state`, with its balances at zero. A `history` is yet to be found."""
        self.running_totals = {"sides": [state.t, state.t]}
        if self.electrons:
            self.electrons.load(state.distribution if isinstance(state, State) else None)
        self.set_unknowns(state)

    def set_unknowns(self, state: Start) -> None:
        self.set_time(state.t)
        with np.errstate(over="ignore"):  # too large for single precision: the first step reports it
            for field, names in self.blueprint.points.items():
                for n, name in enumerate(names):
                    self._set_input(name, by_rows(state).reader(field, n))
        self.run(START)

    def _set_input(self, name: str, read: Reader) -> None:
        with self.grid.ranks.together():
            if self.grid.shape[0] == 1:  # the engine's rows are then another axis
                read = self._reader(read(self.grid.rows))
            self.engine.input(START, name).set_points(read)

    def run(self, program: str) -> None:
        self._is_looking = False
        if program in self.engine.plan.users_of_step_tables:
            self._take_tables()
        self.engine.run(program)

    def step(self, count: int, t0: float, first: int = 0, limit: float = math.inf, period: int = 0) -> int:
        """Make up to `count` steps from the time t0 + first × τ, and say how many: fewer if Σ|Ê|² passes `limit`.

        With a `period`, which divides `count`, take a sample after each so many steps.
        """
        self._is_looking = False
        self._take_tables()
        schedule = self._schedule(t0, first - 1, count + 1)
        for name, values in schedule.items():  # a step's first kernels run with the Scalars of the step before
            self.engine.scalars.set(name, values[0])
        schedule = {name: values[1:] for name, values in schedule.items()}
        for term in self.system.terms_of(RandomKicks):
            schedule |= term.keys(self.tau, round(t0 / self.tau) + first, count)
        if period:
            made = self.engine.repeat_and_sample(count // period, period, SAMPLE, limit, schedule)
        else:
            made = self.engine.repeat(count, limit, schedule)
        if self.history:
            self.history.note(made)
        return made

    def sums(self, program: str, t: float, age: float = 0.0) -> dict[str, float]:
        """Run one of the programs of `measure.py` at the time `t` and this `age`, and return all Totals by name."""
        self.set_time(t)
        self.engine.scalars.set("age", age)
        self.run(program)
        return self.totals

    def survey(
        self,
        t: float,
        tau: float,
        in_H1: bool = False,
        memory_time: float = 0.0,
        growth: tuple[float, float] = (0.0, 0.0),
    ) -> survey.Survey:
        """At the time `t`, with bands around one radian per step `tau`. E is measured in L², unless `in_H1`.

        In a run with noise, the waves of E that are damped faster than in `memory_time` count for less.
        The Survey's `growing_power` and `fast_growing_power` are those of the modes above the two rates `growth`.
        """
        self.engine.scalars.set("memory_time", memory_time)
        self.engine.scalars.set("least_growth", growth[0])
        self.engine.scalars.set("fast_growth", growth[1])
        self.engine.scalars.set("lowest_edge2", (survey.EDGES[0] / tau) ** 2)
        self.engine.scalars.set("gradient_weight", float(in_H1))
        return survey.read(self.sums(survey.SURVEY, t), self.system, t, tau)

    @property
    def totals(self) -> dict[str, float]:
        """Of the last step or program."""
        return dict(zip(self.engine.plan.totals, self.engine.totals.tolist(), strict=True))

    @property
    def mean_density(self) -> float:
        """Σ|Ê|², as the last step left it."""
        return float(self.engine.totals[0])

    @property
    def running_totals(self) -> dict[str, Any]:
        """The Totals of a step, summed over all steps so far, as a checkpoint holds them. The mass is left out."""
        names = self.engine.plan.totals[1 : self.engine.plan.cycle_totals]
        totals = dict(zip(names, self.engine.running_totals[1:].tolist(), strict=False))
        if self.sides:
            totals["sides"] = [self.sides.start, self.sides.crossed]
        totals |= {"electrons": self.electrons.numbers} if self.electrons else {}
        return totals | {"history": self.history.numbers} if self.history else totals

    @running_totals.setter
    def running_totals(self, totals: dict[str, Any]) -> None:
        """Those that it lacks become zero."""
        for n, name in enumerate(self.engine.plan.totals[: self.engine.plan.cycle_totals]):
            self.engine.running_totals[n] = totals.get(name, 0.0)
        if self.sides:
            self.sides.start, self.sides.crossed = totals.get("sides", (-math.inf, -math.inf))
        if self.history:
            self.history.numbers = totals.get("history") or [0.0] * len(self.history.numbers)
        if self.electrons and "electrons" in totals:
            self.electrons.numbers = totals["electrons"]

    def balances(self) -> dict[str, float]:
        """`mass_in` and `mass_out` since the last `load`, as means over the box."""
        if self.options.model.is_conservative:
            return {"mass_in": 0.0, "mass_out": 0.0}
        totals, corrections = self.running_totals, self.history.corrections() if self.history else {}
        of_beam = self.electrons.balances() if self.electrons else {}
        return {
            f"mass_{way}": totals.get(f"mass_{way}", 0.0)
            + totals.get(f"rough_{way}", 0.0)
            + corrections.get(f"mass_{way}", 0.0)
            + of_beam.get(f"mass_{way}", 0.0)
            for way in ("in", "out")
        }

    def look(self, name: str) -> Points:
        """One of the blueprint's `point_names`. It lasts until the engine runs again."""
        if not self._is_looking:
            self.run(LOOK)
            self._is_looking = True
        return self.engine.output(LOOK, name)

    def state_arrays(self) -> dict[str, FieldArray]:
        """The scheme's whole state, to be read or replaced."""
        self._is_looking = False
        self.engine.close()
        kept = self.engine.kept
        return {name: kept[name] for name in self._state_names}

    def export(self, t: float, last: bool = False) -> State:
        """The present State, finite or not. With `last` the engine ends, and makes room for it first."""
        arrays = {field: [self.look(name) for name in names] for field, names in self.blueprint.points.items()}
        if last:
            self._tables.clear()
            self.engine.release()
        E, u, ut = (self._points_of(arrays.pop(field)) for field in FIELDS)
        state = State._of(self.grid, E if self.system.field.is_vector else E[0], u[0], ut[0], t, self.options.model)
        return state._with(self.electrons and self.electrons.distribution)

    def _points_of(self, arrays: list[Points]) -> NDArray[Any]:
        """With a leading axis of components. Each array is given up once it is copied."""
        layout = self.engine.layout
        dtype = layout.real_dtype if arrays[0].spectrum.is_real else layout.complex_dtype
        f = np.empty((len(arrays), *self.grid.local_shape), dtype)
        for component in f:
            target, first = self.squeezed(component), layout.rows.start
            for rows, values in arrays.pop(0).points():
                target[rows.start - first : rows.stop - first] = values
        return f
