"""The native back end: the engine, behind the protocol. `protocol.py` describes each method."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from zakfast.backends.protocol import FieldRows, Hook, SavedFields, Schedule, TableSet
from zakfast.engine import Symmetry, Workload
from zakfast.engine.assembly import gather
from zakfast.engine.assembly.hooks import Hooks
from zakfast.engine.engine import Engine
from zakfast.engine.language.modes import Indices, Recipe
from zakfast.engine.language.program import is_mean_only, is_modes
from zakfast.engine.memory.arrays import FieldArray, MeanArray
from zakfast.engine.memory.layout import Layout
from zakfast.engine.memory.natural import NaturalModes, mode_shape
from zakfast.engine.memory.store import pool_of
from zakfast.engine.programs.plan import OPENING, ROUND, Plan
from zakfast.engine.streams import Points, copy_points
from zakfast.space.grid import Grid

Bytes = NDArray[np.uint8]


class NativePlan:
    """The `BackendPlan` of the engine."""

    def __init__(
        self, workload: Workload, grid: Grid, bits: int, symmetries: tuple[Symmetry, Symmetry], cutoff: float | None
    ) -> None:
        self._layout = Layout(grid.shape, grid.length, bits, grid.ranks, symmetries, cutoff)
        self._plan = Plan(self._layout, workload)

    @property
    def is_compact(self) -> bool:
        return self._layout.is_compact

    @property
    def working_bytes(self) -> int:
        return self._plan.working_bytes

    @property
    def table_set_bytes(self) -> int:
        return self._plan.step_tables.estimated_bytes

    @property
    def total_bytes(self) -> int:
        return self.working_bytes + self._plan.static_tables.estimated_bytes + self._remembered_bytes

    @property
    def _remembered_bytes(self) -> int:
        """A function of the direction of k keeps its value, k² and the components of k for each entry of a table."""
        sharings = [section.sharing for section in self._plan.step_tables.sections.values()]
        directional = [each for each in sharings if each.spectrum.symmetry.is_directional]
        vectors = sum(each.estimated_tiles * each.row_count for each in directional)
        return vectors * self._layout.lanes * 8 * (len(self._layout.grid_shape) + 2)

    def saved_bytes(self, names: Iterable[str]) -> int:
        pools = [pool_of(name, self._layout) for name in names if not is_mean_only(name)]
        return sum(self._layout.spectrum(real).bytes(holds) for real, holds in pools)

    def start(self, scalars: Mapping[str, complex], threads: int) -> "NativeBackend":
        return NativeBackend(Engine(self._plan, scalars, threads))


class NativeSampleBuffer:
    """The `SampleBuffer` of the engine. A row of it has each field's real parts, and then any imaginary ones."""

    def __init__(self, engine: Engine, program: str, places: Mapping[str, Indices], capacity: int) -> None:
        self._layout = engine.layout
        self._addresses: list[Indices] = []
        # Of each field: its real parts in a row, and the signs of its imaginary parts if it has any.
        self._columns: dict[str, tuple[slice, NDArray[Any] | None]] = {}
        for name, indices in places.items():
            self._add_columns(name, cast(FieldArray, engine.output(program, name)), indices)
        self._gather = gather.Gather(self._addresses, self._layout.real_dtype, capacity)
        engine.end_with(program, self._gather)

    def _add_columns(self, name: str, array: FieldArray, indices: Indices) -> None:
        layout, first = self._layout, sum(map(len, self._addresses))
        signs: NDArray[Any] | None
        if is_modes(name):
            real, is_conjugate = gather.mode_addresses(array, indices)
            signs = np.where(is_conjugate, -1, 1).astype(layout.real_dtype)
        else:
            real = gather.point_addresses(array, indices)
            signs = None if array.spectrum.is_real else np.ones(len(real), layout.real_dtype)
        self._columns[name] = slice(first, first + len(real)), signs
        self._addresses.append(real)
        if signs is not None:
            self._addresses.append(np.where(real == gather.ABSENT, real, real + layout.unit // 2))

    @property
    def count(self) -> int:
        return self._gather.count

    def take(self) -> dict[str, NDArray[Any]]:
        rows, values = self._layout.ranks.join(self._gather.emptied()), {}
        for name, (columns, signs) in self._columns.items():
            values[name] = rows[:, columns]
            if signs is not None:
                values[name] = values[name] + 1j * signs * rows[:, columns.stop : columns.stop + len(signs)]
        return values


def _rows_of_points(array: Points) -> FieldRows:
    layout = array.spectrum.layout
    dtype = layout.real_dtype if array.spectrum.is_real else layout.complex_dtype
    return FieldRows(layout.shape, dtype, array.points, array.set_points)


class NativeBackend:
    """The `Backend` of the engine."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._plan = engine, engine.plan
        self._places = {name: n for n, name in enumerate(self._plan.totals)}  # of the Totals, in the engine's arrays
        self._sampled_program = ""
        self._steps_made = 0  # by the last `step`

    def set_scalars(self, values: Mapping[str, complex]) -> None:
        for name, value in values.items():
            self._engine.scalars.set(name, value)

    def build_tables(self, recipe: Recipe, unused: TableSet | None = None) -> TableSet:
        return TableSet(self._plan.step_tables.build(recipe, cast(Bytes | None, unused)))

    def use_tables(self, tables: TableSet) -> None:
        self._engine.use(cast(Bytes, tables))

    def needs_tables(self, program: str) -> bool:
        return program in self._plan.users_of_step_tables

    def renew_static_tables(self, recipe: Recipe) -> None:
        self._engine.renew_static_tables(recipe)

    def prepare(self, *programs: str) -> None:
        for program in (OPENING, ROUND, *programs):
            self._engine.prepare(program)

    def run(self, program: str) -> None:
        self._engine.run(program)

    def step(self, count: int, limit: float, schedule: Schedule, period: int = 0) -> int:
        if period:
            made = self._engine.repeat_and_sample(count // period, period, self._sampled_program, limit, schedule)
        else:
            made = self._engine.repeat(count, limit, schedule)
        self._steps_made = made
        return made

    def add_hooks(
        self, field: str, modes: Indices, data: NDArray[Any], before: Hook, after: Hook
    ) -> Callable[[], NDArray[np.complex128]]:
        self._engine.hooks = Hooks(self._engine.kept[field], modes, data, before, after)
        return self._engine.hooks.modes

    def record(self, program: str, places: Mapping[str, Indices], capacity: int) -> NativeSampleBuffer:
        self._sampled_program = program
        return NativeSampleBuffer(self._engine, program, places, capacity)

    def watched_total(self) -> float:
        return float(self._engine.totals[0])

    def totals(self) -> dict[str, float]:
        return dict(zip(self._plan.totals, self._engine.totals.tolist(), strict=True))

    def recent_totals(self, names: Sequence[str], count: int) -> NDArray[np.float64]:
        ring = self._engine.recent_totals
        return ring[(self._steps_made - 1 - np.arange(count)) % len(ring)][:, [self._places[name] for name in names]]

    def running_totals(self) -> dict[str, float]:
        of_step = slice(1, self._plan.cycle_totals)
        return dict(zip(self._plan.totals[of_step], self._engine.running_totals[of_step].tolist(), strict=True))

    def set_running_totals(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            self._engine.running_totals[self._places[name]] = value

    def input(self, program: str, name: str) -> FieldRows:
        return _rows_of_points(self._engine.input(program, name))

    def output(self, program: str, name: str) -> FieldRows:
        return _rows_of_points(self._engine.output(program, name))

    def kept(self, name: str) -> FieldRows:
        self._engine.close()
        array = self._engine.kept[name]
        if isinstance(array, MeanArray):
            return FieldRows((1, 1), array.layout.complex_dtype, array.value, array.set)
        if is_modes(name):
            modes = NaturalModes(array)
            return FieldRows(mode_shape(array.spectrum), array.layout.complex_dtype, modes.blocks, modes.set)
        return _rows_of_points(array)

    def pass_on(self, names: Sequence[str], source: str, target: str) -> None:
        outputs = [self._engine.output(source, name) for name in names]
        copy_points(outputs, [self._engine.input(target, name) for name in names])

    def save(self, names: Iterable[str], unused: SavedFields | None = None) -> SavedFields:
        kept, copies = self._engine.kept, cast(dict[str, Bytes] | None, unused)
        if copies is None:
            return SavedFields({name: kept[name].memory.copy() for name in names})
        for name in names:
            copies[name][:] = kept[name].memory
        return SavedFields(copies)

    def restore(self, saved: SavedFields) -> None:
        self._engine.close()
        kept = self._engine.kept
        for name, copy in cast(dict[str, Bytes], saved).items():
            kept[name].memory[:] = copy

    def release(self) -> None:
        self._engine.release()
