"""Find the arguments of kernels in memory, and fuse the kernels into one loop for their types."""

from collections.abc import Callable, Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.compiler import loops
from zakfast.engine.compiler.instructions import Code, Operand, Place, RecordMemory, address
from zakfast.engine.compiler.loops import FusedLoop, Slot
from zakfast.engine.fft.lines import Op
from zakfast.engine.language.kernels import Field, Kernels, Scalar, Table
from zakfast.engine.language.modes import Indices, Recipe
from zakfast.engine.language.program import is_modes, is_real
from zakfast.engine.memory.axis_tables import AxisTables
from zakfast.engine.programs.plan import Plan
from zakfast.engine.programs.scalars import Scalars

NEAR_CACHE_BYTES = 2**22  # above this, it pays for kernels to prefetch


class LocatedTable(NamedTuple):
    """Where a kernel finds a Table."""

    operand: Operand
    rows: Indices  # the table's row for each row of a tile
    is_complex: bool


class Arguments:
    """The tables, Scalars and Totals of an engine. Tables that a step does not use are made on first use."""

    def __init__(self, plan: Plan, scalars: Scalars, memory: RecordMemory) -> None:
        self.plan, self.scalars, self.memory = plan, scalars, memory
        self._axis_tables: dict[bool, AxisTables] = {}
        self._static_recipe, self._are_static_tables_built = plan.workload.static_recipe, False

    @cached_property
    def _static_tables(self) -> NDArray[np.uint8]:
        return self.plan.static_tables.allocate()

    def renew(self, recipe: Recipe) -> None:
        self._static_recipe, self._are_static_tables_built = recipe, False

    def prepare(self, program: str) -> None:
        """Make the static tables if `program` needs them. All ranks must call this."""
        if not self._are_static_tables_built and program in self.plan.users_of_static_tables:
            with self.plan.layout.ranks.together(), np.errstate(all="ignore"):
                self.plan.static_tables.build(self._static_recipe, self._static_tables)
            self._are_static_tables_built = True

    def _axes(self, real: bool) -> AxisTables:
        if real not in self._axis_tables:
            self._axis_tables[real] = AxisTables(self.plan.layout.spectrum(real), self.plan.axis_tables[real])
        return self._axis_tables[real]

    def table(self, name: str, real: bool) -> LocatedTable:
        if name in self.plan.axis_tables[real]:
            return LocatedTable(*self._axes(real).locate(name), is_complex=False)
        place, section = Place.STEP_TABLES, self.plan.step_tables.sections[real]
        if name not in section.offsets:
            place, section = Place.STATIC_TABLES, self.plan.static_tables.sections[real]
        operand = Operand(place, section.offsets[name])
        return LocatedTable(operand, section.sharing.set_of_row, section.is_complex[name])

    def tile_addresses(self, place: int, real: bool) -> Indices:
        """Where each tile of modes finds its tables at `place`. The job adds the start of the step's tables."""
        if place == Place.STEP_TABLES:
            return self.plan.step_tables.tile_offsets(real)
        if place == Place.STATIC_TABLES:
            return address(self._static_tables) + self.plan.static_tables.tile_offsets(real)
        axes, tiles = self._axes(real), len(self.plan.layout.spectrum(real).tiles[0])
        return address(axes.memory) + axes.tile_bytes * np.arange(tiles)

    def call(self, kernels: Kernels, size: int, locate: Callable[[str], Operand], needed: Collection[str]) -> Op:
        """The op that runs `kernels` as one loop.

        Parameters
        ----------
        size
            The vectors in a block.
        locate
            It gives the operand of a Field.
        needed
            The Fields that something reads after the loop. The others stay in registers.
        """
        plan, real = self.plan, is_real(kernels[0].fields[0])
        arguments = list(dict.fromkeys(pair for each in kernels for pair in zip(each.names, each.roles, strict=True)))
        row_lists: list[Operand] = []  # their slots follow those of the arguments

        def slot_and_operand(name: str, role: type) -> tuple[Slot, Operand]:
            if role is Field:
                return Slot("Field", is_modes(name) or not is_real(name), name in needed), locate(name)
            if role is Scalar:
                slot = Slot("Key" if name in self.scalars.keys else "Scalar", self.scalars.is_complex[name])
                return slot, Operand(Place.SCALARS, self.scalars.offset(name))
            if role is not Table:
                return Slot(role.__name__), Operand(Place.TOTALS, 8 * plan.layout.lanes * plan.totals.index(name))
            table = self.table(name, real)
            if plan.layout.ndim == 1 and np.array_equal(table.rows, np.arange(len(table.rows))):
                return Slot("Table", table.is_complex), table.operand
            if (rows := Operand(Place.FIXED, self.memory.keep(table.rows))) not in row_lists:
                row_lists.append(rows)
            return Slot("Table", table.is_complex, rows=len(arguments) + row_lists.index(rows)), table.operand

        slots, operands = zip(*[slot_and_operand(*pair) for pair in arguments], strict=True)
        if plan.working_bytes > NEAR_CACHE_BYTES and size > 1:
            places = (Place.MODES, Place.STEP_TABLES)
            slots = tuple(
                slot._replace(is_prefetched=at.place in places) for slot, at in zip(slots, operands, strict=True)
            )
        numbers = {pair: n for n, pair in enumerate(arguments)}
        calls = [
            (each.function, tuple(numbers[pair] for pair in zip(each.names, each.roles, strict=True)))
            for each in kernels
        ]
        loop = FusedLoop(tuple(calls), (*slots, *[Slot("Rows")] * len(row_lists)), *plan.layout.vector)
        records = np.array([[*operands, *row_lists]] * plan.ring_size, np.int64)
        for n, (name, role) in enumerate(arguments):
            if role is Field and name in plan.in_rings:
                records[:, n] = [locate(plan.home_of(name, turn)) for turn in range(plan.ring_size)]
        op = {"code": Code.KERNELS, "function": loops.address_of(loop), "count": size}
        return op | {"arguments": records, "turn_bytes": records.strides[0]}
