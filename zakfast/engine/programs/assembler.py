"""Turn a stage of a program into the loops and ops that the interpreter follows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from zakfast.engine.compiler.instructions import LOOP, OP, UNIT_PLACES, Code, Operand, Place, address
from zakfast.engine.fft import lines
from zakfast.engine.fft.lines import Line, Op, linear, mode_order
from zakfast.engine.language.kernels import Table
from zakfast.engine.language.modes import Indices
from zakfast.engine.language.program import Stage, is_mean_only, is_real, runs_at_mean
from zakfast.engine.memory.layout import Layout
from zakfast.engine.memory.store import Store
from zakfast.engine.programs import prefetch
from zakfast.engine.programs.arguments import Arguments
from zakfast.engine.programs.interpreter import HEADER
from zakfast.engine.programs.lifetimes import departure, transit
from zakfast.engine.programs.plan import Plan

CACHE_BYTES = 2**24  # below this, all arrays stay in cache and prefetching only costs


def tile_bytes(layout: Layout) -> int:
    return layout.unit * (max(layout.n0, layout.n1, layout.complex.columns * layout.lanes) + 3)


def scratch_bytes(plan: Plan) -> int:
    most = max(len(set(stage.names)) for routine in plan.routines.values() for stage in routine.stages)
    return -(-(HEADER + (most + 3) * tile_bytes(plan.layout)) // 4096) * 4096


class Assembler:
    """A field that has no whole array lives in a tile of the thread's scratch memory, as do three working tiles."""

    def __init__(self, stage: Stage, store: Store, numbers: Mapping[str, int], arguments: Arguments) -> None:
        """`numbers` gives the work array of each of the stage's fields that has one."""
        self.stage, self.store, self.arguments = stage, store, arguments
        self.plan, self.layout, self.memory = arguments.plan, store.layout, arguments.memory
        self.arrays = {name: address(store.array(name, numbers).memory) for name in (*numbers, *store.kept)}
        self.tiles: dict[str, Operand] = {}
        # The space keeps these names apart from those of fields.
        self.work, self.other, self.spare = (self._tile(name) for name in ("work ", "other ", "spare "))

    def record(self) -> dict[str, int]:
        """The stage as a STAGE record."""
        loops = self._mode_loops() if self.stage.on_modes else self._point_loops()
        return {"loops": self.memory.records(LOOP, loops), "length": len(loops)}

    def _tile(self, name: str) -> Operand:
        return self.tiles.setdefault(name, Operand(Place.SCRATCH, HEADER + len(self.tiles) * tile_bytes(self.layout)))

    def _slabs(self, name: str) -> Operand:
        return Operand(Place.REAL if is_real(name) else Place.COMPLEX, self.arrays[name])

    def _field(self, name: str) -> Operand:
        if name not in self.arrays:
            return self._tile(name)
        if is_mean_only(name):
            return Operand(Place.FIXED, self.arrays[name])
        return Operand(Place.MODES, self.arrays[name]) if self.stage.on_modes else self._slabs(name)

    def _work_for(self, name: str) -> Operand:
        """Where to transform a field that leaves: in its own tile, if nothing needs it again."""
        return self.work if name in self.arrays else self._field(name)

    def _loop(self, ops: list[Op], units: Mapping[Any, Indices], touched: list[Line]) -> dict[str, Any]:
        """A LOOP record. `units` gives each unit's address at some places, and `touched` what to prefetch."""
        if self.plan.working_bytes > CACHE_BYTES:
            prefetch.spread(ops, touched)
        count = len(next(iter(units.values())))
        table = np.zeros((count, UNIT_PLACES), np.int64)
        for place, offsets in units.items():
            table[:, place] = offsets
        return {"ops": self.memory.records(OP, ops), "length": len(ops), "units": table, "count": count}

    def _transform(self, source: Line, target: Line, work: Operand, forward: bool, lanes: int = 0) -> list[Op]:
        n = len(source[1])
        if lines.radices(n):
            return lines.transform(source, target, work, self.spare, forward, self.layout.complex_dtype)
        code = Code.ROCKET_FORWARD if forward else Code.ROCKET_INVERSE
        return lines.rocket(code, n, lanes or self.layout.lanes, source, target, self.spare)

    def _mode_loops(self) -> list[dict[str, Any]]:
        kinds = {is_real(name) for name in self.stage.names}
        return [self._mode_loop(real) for real in sorted(kinds)]

    def _mode_loop(self, real: bool) -> dict[str, Any]:
        layout, stage, spectrum = self.layout, self.stage, self.layout.spectrum(real)
        n, rows = layout.n0, layout.unit * spectrum.row_units
        lanes = min(layout.lanes, spectrum.count)
        ops: list[Op] = []
        slabs: list[Line] = []
        for name in (name for name in stage.arriving if is_real(name) == real):
            source, tile = (self._slabs(transit(name)), rows), linear(self._field(name), n)
            slabs.append(source)
            ops += self._transform(source, tile, tile[0], True, lanes)
        kernels = [kernel for kernel in stage.kernels if is_real(kernel.fields[0]) == real]
        for kernel in kernels:
            if not runs_at_mean(kernel):
                ops.append(self.arguments.call(kernel, n, self._field))
            elif spectrum.mean:
                ops.append(
                    self.arguments.call(kernel, 1, self._field) | {"only": 1 + layout.unit * n * spectrum.mean[0]}
                )
        for name in (name for name in stage.leaving if is_real(name) == real):
            target, work = (self._slabs(departure(name)), rows), self._work_for(name)
            slabs.append(target)
            ops += self._transform(linear(self._field(name), n), target, work, False, lanes)

        tiles = spectrum.tiles[0]
        units: dict[int, Indices] = {
            Place.REAL if real else Place.COMPLEX: layout.unit * tiles,
            Place.MODES: layout.unit * n * np.arange(len(tiles)),
            Place.LANES: np.full(len(tiles), layout.lanes),  # the padding of modes is zero, and can be summed
        }
        touched = list(dict(slabs).items())
        everywhere = [kernel for kernel in kernels if not runs_at_mean(kernel)]
        used = {*stage.arriving, *stage.leaving, *(name for kernel in everywhere for name in kernel.names)}
        for name in dict.fromkeys(stage.names):
            if is_real(name) == real and name in self.arrays and name in used:
                touched.append(prefetch.span(self._field(name), n * layout.unit))
        for name in dict.fromkeys(name for kernel in kernels for name in kernel.named(Table)):
            table = self.arguments.table(name, real)
            if table.operand.place not in (Place.FIXED, *units):
                units[table.operand.place] = self.arguments.tile_addresses(table.operand.place, real)
            if table.bytes and name in used:
                touched.append(prefetch.span(table.operand, table.bytes))
        return self._loop(ops, units, touched)

    def _point_loops(self) -> list[dict[str, Any]]:
        layout, stage = self.layout, self.stage
        arriving, leaving = [transit(name) for name in stage.arriving], [departure(name) for name in stage.leaving]
        ops = [op for name in stage.arriving for op in self._last_axis_inverse(name)]
        ops += [self.arguments.call(kernel, layout.n2, self._field) for kernel in stage.kernels]
        ops += [op for name in stage.leaving for op in self._last_axis_forward(name)]
        slab, group = np.indices((layout.slabs, layout.groups)).reshape(2, -1)
        units = {
            place: layout.unit * (slab * spectrum.slab_units + group * spectrum.group_units)
            for place, spectrum in ((Place.COMPLEX, layout.complex), (Place.REAL, layout.real))
        }
        units[Place.LANES] = layout.lanes_in_use()
        whole = [name for name in (*arriving, *stage.names, *leaving) if name in self.arrays]
        sizes = {self._slabs(name): layout.spectrum(is_real(name)).group_units * layout.unit for name in whole}
        tiles = self._loop(ops, units, [prefetch.span(*item) for item in sizes.items()])
        if layout.ndim < 3:
            return [tiles]
        return [
            *(self._middle_axis(name, False) for name in arriving),
            tiles,
            *(self._middle_axis(name, True) for name in leaving),
        ]

    def _middle_axis(self, name: str, forward: bool) -> dict[str, Any]:
        layout, spectrum, operand = self.layout, self.layout.spectrum(is_real(name)), self._slabs(name)
        line = operand, layout.unit * spectrum.unit_of(np.arange(layout.n1), 0)
        slab, column = np.indices((layout.slabs, spectrum.columns)).reshape(2, -1)
        units = {Place(operand.place): layout.unit * (slab * spectrum.slab_units + column * layout.lanes)}
        return self._loop(self._transform(line, line, self.work, forward), units, [line])

    def _transpose(self, source: Operand, target: Operand, real: bool, scale: float) -> Op:
        count, factors = self.layout.spectrum(real).columns, np.array([scale], self.layout.real_dtype)
        op = {"code": Code.TRANSPOSE, "count": count, "source": source, "target": target, "factors": factors}
        if self.layout.ndim == 1:
            op["code"] = Code.TRANSPOSE_WITH_INVERSE_TWIDDLES if target == self.other else Code.TRANSPOSE_WITH_TWIDDLES
            op["extra"] = Operand(Place.REAL if real else Place.COMPLEX, self.store.twiddles(real))
        return op

    def _last_modes(self, real: bool) -> Line:
        """The modes of the last axis, by position in its transform, in the tile that is transposed."""
        layout, spectrum = self.layout, self.layout.spectrum(real)
        if real:
            return linear(self.other, spectrum.count)
        return self.other, layout.unit * np.argsort(spectrum.slots.ravel()[: layout.n2])[mode_order(layout.n2)]

    @property
    def _most_lanes_in_use(self) -> int:
        layout = self.layout
        return min(layout.lanes, layout.n1 if layout.ndim == 3 else layout.n0)

    def _last_axis_inverse(self, name: str) -> list[Op]:
        n, real, tile, lanes = self.layout.n2, is_real(name), self._field(name), self._most_lanes_in_use
        ops, modes = [self._transpose(self._slabs(transit(name)), self.other, real, 1)], self._last_modes(real)
        if not real:
            return ops + self._transform(modes, linear(tile, n), tile, False, lanes)
        if n % 2:
            return ops + lines.rocket(Code.ROCKET_REAL_INVERSE, n, lanes, modes, linear(tile, n), self.spare)
        pairs = linear(tile, n // 2)
        ops += lines.split_real(n, tile, self.other, False, self.layout.complex_dtype)
        return ops + self._transform(pairs, pairs, tile, False, lanes)

    def _last_axis_forward(self, name: str) -> list[Op]:
        layout, real, tile, work = self.layout, is_real(name), self._field(name), self._work_for(name)
        n, lanes, modes, spectrum = layout.n2, self._most_lanes_in_use, self._last_modes(real), layout.spectrum(real)
        scale = 1 / (layout.n0 * layout.n1 * n)
        if not real:
            ops = self._transform(linear(tile, n), modes, work, True, lanes)
        elif n % 2:
            ops = lines.rocket(Code.ROCKET_REAL_FORWARD, n, lanes, linear(tile, n), modes, self.spare)
        else:
            ops = self._transform(linear(tile, n // 2), linear(work, n // 2), work, True, lanes)
            ops += lines.split_real(n, work, self.other, True, layout.complex_dtype)
            scale /= 2
        if empty := -spectrum.count % layout.lanes:
            padding = Operand(self.other.place, self.other.offset + spectrum.count * layout.unit)
            ops.append({"code": Code.CLEAR, "target": padding, "count": empty * layout.unit})
        return [*ops, self._transpose(self.other, self._slabs(departure(name)), real, scale)]
