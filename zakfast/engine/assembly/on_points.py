"""A pass on the points: each slab finishes its inverse transforms, meets the kernels and starts its forward ones."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from zakfast.engine.assembly import prefetch
from zakfast.engine.assembly.arguments import Arguments
from zakfast.engine.assembly.assembler import Assembler
from zakfast.engine.compiler.instructions import Code, Operand, Place
from zakfast.engine.fft import lines, rader
from zakfast.engine.fft.lines import Line, Op, linear, mode_order
from zakfast.engine.language.modes import Indices
from zakfast.engine.language.program import Pass, departure, is_real, transit
from zakfast.engine.memory.arrays import FieldArray


class PointAssembler(Assembler):
    """Turns a pass on the points into loops over the last axis and, in 3D, the middle one."""

    def __init__(
        self,
        pass_: Pass,
        arrays: Mapping[str, FieldArray],
        arguments: Arguments,
        twiddles: Callable[[bool], int],
        window: int | None = None,
    ) -> None:
        """Prepare to assemble `pass_`. `twiddles` is the method of the ArrayStore.

        With a `window`, the arrays of points hold only so many slabs at a time.
        """
        super().__init__(pass_, arrays, arguments)
        self._twiddles, self._window = twiddles, window or self.layout.slabs

    def _field(self, name: str) -> Operand:
        if name not in self.arrays:
            return self.scratch.tile(name)
        return Operand(Place.POINTS_REAL if is_real(name) else Place.POINTS_COMPLEX, self.arrays[name].address)

    def _plane(self, name: str) -> Operand:
        """Where a field in transit lies while only its last axis is transformed."""
        if self.layout.spectrum(is_real(name)).plane_units:
            return self.scratch.plane(self.arrays[name].address, is_real(name))
        return self._slabs(name)

    def _loops(self) -> list[dict[str, Any]]:
        if self.layout.ndim < 3:
            return [self._last_axis()]
        return [
            *(self._middle_axis(transit(name), forward=False) for name in self.pass_.arriving),
            self._last_axis(),
            *(self._middle_axis(departure(name), forward=True) for name in self.pass_.leaving),
        ]

    def _middle_axis(self, name: str, forward: bool) -> dict[str, Any]:
        layout, spectrum = self.layout, self.layout.spectrum(is_real(name))
        slabs, plane = self._slabs(name), self._plane(name)
        points = plane, layout.unit * spectrum.unit_of(np.arange(layout.n1), 0)
        modes = slabs, layout.unit * spectrum.unit_of(layout.row_of_mode(layout.n1)[mode_order(layout.n1)], 0)
        if forward:
            ops = self._transform(points, modes, self.work, True)
        else:
            spare_row = slabs.plus(layout.unit * int(spectrum.unit_of(np.array(layout.m1), 0)))
            ops = self._clear(spare_row, layout.is_compact) + self._transform(modes, points, self.work, False)
        slab, column = np.indices((layout.slabs, spectrum.columns)).reshape(2, -1)
        units = {plane.place: layout.unit * column * layout.lanes}
        units[slabs.place] = layout.unit * (slab * spectrum.slab_units + column * layout.lanes)
        return self._loop(ops, units, [(slabs, layout.unit * spectrum.unit_of(np.arange(layout.m1), 0))])

    def _last_axis(self) -> dict[str, Any]:
        layout, pass_ = self.layout, self.pass_
        ops = [op for name in pass_.arriving for op in self._last_axis_inverse(name)]
        ops += [self._fused(pass_.kernels, layout.n2)] if pass_.kernels else []
        ops += [op for name in pass_.leaving for op in self._last_axis_forward(name)]
        # A field on the points may lie where one in transit does, and is then fetched once.
        touched: dict[int, Line] = {}
        for name in (name for name in pass_.names if name in self.arrays):
            units = layout.spectrum(is_real(name)).point_group_units
            touched[self.arrays[name].address] = prefetch.span(self._field(name), units * layout.unit)
        for name in (*map(transit, pass_.arriving), *map(departure, pass_.leaving)):
            spectrum = layout.spectrum(is_real(name))
            if not spectrum.plane_units:
                span = prefetch.span(self._slabs(name), spectrum.columns * layout.lanes * layout.unit)
                touched.setdefault(self.arrays[name].address, span)
        return self._loop(ops, self._tiles_of_points(), list(touched.values()))

    def _tiles_of_points(self) -> dict[Place, Indices]:
        """The offset of each tile of points, at each place."""
        layout = self.layout
        slab, group = np.indices((layout.slabs, layout.groups)).reshape(2, -1)
        units = {Place.LANES: layout.lanes_in_use()}
        for spectrum, in_transit, on_points, in_plane in (
            (layout.complex, Place.COMPLEX, Place.POINTS_COMPLEX, Place.PLANE_COMPLEX),
            (layout.real, Place.REAL, Place.POINTS_REAL, Place.PLANE_REAL),
        ):
            units[in_plane] = layout.unit * group * spectrum.group_units
            units[in_transit] = units[in_plane] + layout.unit * slab * spectrum.slab_units
            within_window = slab % self._window * spectrum.point_slab_units
            units[on_points] = layout.unit * (within_window + group * spectrum.point_group_units)
        return units

    def _transpose(self, source: Operand, target: Operand, real: bool, scale: float) -> Op:
        """The op that swaps lanes with rows, between the columns of a slab and the tile `other`."""
        layout = self.layout
        op: Op = {"code": Code.TRANSPOSE, "factors": np.array([scale], layout.real_dtype)}
        if layout.ndim == 1:
            is_inverse = target == self.other
            op["code"] = Code.TRANSPOSE_WITH_INVERSE_TWIDDLES if is_inverse else Code.TRANSPOSE_WITH_TWIDDLES
            op["extra"] = Operand(Place.REAL if real else Place.COMPLEX, self._twiddles(real))
        return op | {"count": layout.spectrum(real).columns, "source": source, "target": target}

    def _last_modes(self, real: bool) -> Line:
        """The modes of the last axis, by position in its transform, in the tile `other`."""
        layout, spectrum = self.layout, self.layout.spectrum(real)
        if real:
            return linear(self.other, spectrum.count, layout.vector)
        return self.other, layout.unit * np.argsort(spectrum.last_order)[mode_order(layout.n2)]

    @property
    def _most_lanes_in_use(self) -> int:
        layout = self.layout
        return min(layout.lanes, layout.n1 if layout.ndim == 3 else layout.n0)

    def _odd_real_transform(self, tile: Operand, modes: Line, forward: bool) -> list[Op]:
        layout, n = self.layout, self.layout.n2
        points = tile, layout.unit // 2 * np.arange(n)
        source, target = (points, modes) if forward else (modes, points)
        if self._is_lone(n):
            work = self.scratch.tile("prime ")
            return rader.lone_transform(n, source, target, work, self.spare, forward, layout.vector, is_real=True)
        code = Code.ROCKET_REAL_FORWARD if forward else Code.ROCKET_REAL_INVERSE
        return lines.rocket(code, n, self._most_lanes_in_use, source, target, self.spare, layout.vector)

    def _last_axis_inverse(self, name: str) -> list[Op]:
        layout, real, tile, lanes = self.layout, is_real(name), self._field(name), self._most_lanes_in_use
        n, spectrum, modes = layout.n2, layout.spectrum(real), self._last_modes(real)
        filled = spectrum.columns * layout.lanes
        ops = [self._transpose(self._plane(transit(name)), self.other, real, 1)]
        ops += self._clear(self.other.plus(filled * layout.unit), max(spectrum.count - filled, 0))
        if not real:
            return ops + self._transform(modes, linear(tile, n, layout.vector), tile, False, lanes)
        if n % 2:
            return ops + self._odd_real_transform(tile, modes, forward=False)
        pairs = linear(tile, n // 2, layout.vector)
        ops += lines.split_real(n, tile, self.other, False, layout.vector)
        return ops + self._transform(pairs, pairs, tile, False, lanes)

    def _last_axis_forward(self, name: str) -> list[Op]:
        layout, real, tile, work = self.layout, is_real(name), self._field(name), self._work_for(name)
        n, lanes, modes, spectrum = layout.n2, self._most_lanes_in_use, self._last_modes(real), layout.spectrum(real)
        scale = 1 / (layout.n0 * layout.n1 * n)
        if not real:
            ops = self._transform(linear(tile, n, layout.vector), modes, work, True, lanes)
        elif n % 2:
            ops = self._odd_real_transform(tile, modes, forward=True)
        else:
            ops = self._transform(
                linear(tile, n // 2, layout.vector), linear(work, n // 2, layout.vector), work, True, lanes
            )
            ops += lines.split_real(n, work, self.other, True, layout.vector)
            scale /= 2
        empty_lanes = self.other.plus(spectrum.live_count * layout.unit)
        ops += self._clear(empty_lanes, -spectrum.live_count % layout.lanes)
        return [*ops, self._transpose(self.other, self._plane(departure(name)), real, scale)]
