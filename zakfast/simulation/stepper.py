"""A scheme joined to an engine: fields go in, steps are made, and fields come out. It keeps no time."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast import coordinates
from zakfast.grid import Grid
from zakfast.schemes.base import Tables
from zakfast.simulation.options import BITS, DEALIASED, Options
from zakfast.state import FIELDS, State
from zakfast.engine import Program, to_modes
from zakfast.engine.memory.arrays import BLOCK_BYTES, Array, Reader, reader_of
from zakfast.engine.engine import Engine
from zakfast.engine.programs.plan import Plan
from zakfast.engine.memory.tables import Modes, Recipe

POINTS = ("E", "u", "v")
MODES = ("E_hat", "u_hat", "v_hat")
STAGE_TIMES = {1: (0.0, 1 / 6), 2: (0.5, 1 / 3), 4: (1.0, 1 / 6)}  # and weights, as shares of τ
TABLE_CACHE_BYTES = 2**26


@dataclass(frozen=True)
class Extras:
    """What a step controller adds to the plan."""

    kept: Sequence[str] = ()
    programs: dict[str, Program] = field(default_factory=dict)
    recipe: Recipe = lambda modes: {}


def _recipes(options: Options, tau: float, extras: Extras) -> tuple[Recipe, Recipe]:
    def recipe(tables: Tables, modes: Modes) -> dict[str, NDArray[Any]]:
        k2, index = modes.distinct_k2
        own = {name: table.take(index) for name, table in tables(k2, tau, options.model).items()}
        return own | _shared_tables(modes) | extras.recipe(modes)

    return partial(recipe, options.scheme.tables_E), partial(recipe, options.scheme.tables_u)


def _shared_tables(modes: Modes) -> dict[str, NDArray[Any]]:
    return {"k2": modes.k2, "keep": modes.below(DEALIASED)}


def make_plan(grid: Grid, options: Options, extras: Extras) -> Plan:
    work, pumped = options.scheme.programs(options.model), options.model.pump is not None
    programs = {"start": Program(work.start, inputs=POINTS), "look": Program(work.look, outputs=POINTS + MODES)}
    if pumped:
        programs["pump"] = Program([to_modes("Pump")], inputs=("Pump",))
    return Plan(
        grid.shape,
        grid.length,
        bits=BITS[options.precision],
        ranks=grid.ranks,
        cycle=Program(work.step),
        watched="mass",
        programs=programs | extras.programs,
        kept=[*work.state, *extras.kept, *["Pump_hat"] * pumped],
        recipes=_recipes(options, 0.0, extras),
        dealias=options.dealias,
    )


def _table_sets(plan: Plan, options: Options) -> int:
    return 1 if options.tol is None else min(max(TABLE_CACHE_BYTES // plan.table_bytes, 4), 64)


def memory_needed(plan: Plan, options: Options) -> int:
    return plan.bytes + (_table_sets(plan, options) - 1) * plan.table_bytes


class Stepper:
    def __init__(self, grid: Grid, options: Options, extras: Extras) -> None:
        self.grid, self.options, self.extras, model = grid, options, extras, options.model
        with grid.ranks.together():
            pump = None if model.pump is None else coordinates.field("pump", model.pump, grid)
        plan = make_plan(grid, options, extras)
        grid.ranks.require_memory(memory_needed(plan, options), f"{options.scheme.name} on {grid.label} points")
        scalars: dict[str, complex] = {"tau": 0.0, "cubic": model.cubic}
        for stage in STAGE_TIMES:
            scalars |= {f"drive{stage}": -1j, f"weight{stage}": 0.0}
        self.engine = Engine(plan, scalars, options.threads or grid.ranks.threads())
        self.engine.prepare()
        self.state_names = options.scheme.programs(model).state
        self.tau = math.nan
        self._tables: dict[float, NDArray[np.uint8]] = {}
        self._pump, self._is_looking = pump, False

    def use(self, tau: float) -> None:
        """Take the tables for `tau`. The scheme's state is left as it is."""
        if tau == self.tau:
            return
        engine, tables = self.engine, self._tables.pop(tau, None)
        if tables is None:
            if len(self._tables) == _table_sets(engine.plan, self.options):
                tables = self._tables.pop(next(iter(self._tables)))
            with self.grid.ranks.together(), np.errstate(all="ignore"):
                tables = engine.plan.tables.build(_recipes(self.options, tau, self.extras), tables)
        self._tables[tau], self.tau = tables, tau
        engine.use(tables)
        engine.set_scalar("tau", tau)
        if self.options.model.pump is not None:
            for stage, (_, weight) in STAGE_TIMES.items():
                engine.set_scalar(f"weight{stage}", weight * tau)
        if self._pump is not None:  # only now, since dealiasing needs a table
            engine.input("pump", "Pump").set_points(self._reader(self._pump))
            self._pump = None
            self.run("pump")

    def change_step(self, tau: float) -> None:
        """Go on with another τ. A scheme whose state depends on τ starts again from (E, u, v)."""
        if self.options.scheme.one_step or tau == self.tau:
            self.use(tau)
            return
        sources = [self.look(name).memory for name in POINTS]
        targets = [self.engine.input("start", name).memory for name in POINTS]
        for start in range(0, len(sources[0]) + len(sources[1]), BLOCK_BYTES):
            part = slice(start, start + BLOCK_BYTES)
            for target, values in zip(targets, [source[part].copy() for source in sources], strict=True):
                target[part] = values  # all were read first: one field's target may be another's source
        self.use(tau)
        self.run("start")

    def _reader(self, f: NDArray[Any]) -> Reader:
        return reader_of(self.squeezed(f), self.engine.layout.rows.start)

    def squeezed(self, f: NDArray[Any]) -> NDArray[Any]:
        """A view of a local field without the grid's axes of one point, which the engine leaves out."""
        return f[tuple(slice(None) if axis in self.engine.layout.axes else 0 for axis in range(f.ndim))]

    def load(self, state: State) -> None:
        with np.errstate(over="ignore"):  # too large for single precision: the first step reports it
            for name, its in zip(POINTS, FIELDS, strict=True):
                self.engine.input("start", name).set_points(self._reader(getattr(state, its)))
        self.run("start")

    def run(self, program: str) -> None:
        self._is_looking = False
        self.engine.run(program)

    def step(self, count: int, t: float, limit: float = math.inf) -> int:
        """Up to `count` steps from time t; fewer if Σ|Ê|² passes `limit`, or the pump turns."""
        self._is_looking, model = False, self.options.model
        if model.pump is not None and model.pump_frequency:
            count = 1
            for stage, (share, _) in STAGE_TIMES.items():
                self.engine.set_scalar(
                    f"drive{stage}", -1j * cmath.exp(-1j * model.pump_frequency * (t + share * self.tau))
                )
        return self.engine.repeat(count, limit)

    def total(self, name: str) -> float:
        return float(self.engine.totals[self.engine.plan.totals.index(name)])

    @property
    def running_totals(self) -> dict[str, float]:
        """Sums over all steps so far."""
        totals = dict(zip(self.engine.plan.totals, self.engine.running_totals.tolist(), strict=True))
        return {name: totals[name] for name in ("mass_in", "mass_out") if name in totals}

    @running_totals.setter
    def running_totals(self, totals: dict[str, float]) -> None:
        for name, value in totals.items():
            self.engine.running_totals[self.engine.plan.totals.index(name)] = value

    def look(self, name: str) -> Array:
        """One of POINTS or MODES. It lasts until the next step."""
        if not self._is_looking:
            self.run("look")
            self._is_looking = True
        return self.engine.output("look", name)

    def state_arrays(self) -> dict[str, Array]:
        """The scheme's whole state, to be read or replaced."""
        self._is_looking = False
        self.engine.close()
        return {name: self.engine.kept[name] for name in self.state_names}

    def export(self, t: float, last: bool = False) -> State:
        """The present State, finite or not. With `last` the engine ends, and makes room for it first."""
        arrays, layout = [self.look(name) for name in POINTS], self.engine.layout
        if last:
            self._tables.clear()
            self.engine.release()
        fields: list[NDArray[Any]] = []
        while arrays:
            array = arrays.pop(0)
            fields.append(np.empty(self.grid.local_shape, layout.real_dtype if fields else layout.complex_dtype))
            target = self.squeezed(fields[-1])
            for rows, values in array.points():
                target[rows.start - layout.rows.start : rows.stop - layout.rows.start] = values
        E, u, ut = fields
        return State._of(self.grid, E, u, ut, t, self.options.model)
