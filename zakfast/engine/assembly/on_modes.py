"""A pass on the modes: each tile of whole lines along the first axis arrives, meets the kernels and leaves."""

import itertools
from typing import Any

import numpy as np

from zakfast.engine.assembly.assembler import Assembler
from zakfast.engine.compiler.instructions import Operand, Place
from zakfast.engine.fft.lines import Line, Op, mode_order
from zakfast.engine.language.kernels import Kernel, Table
from zakfast.engine.language.modes import Indices
from zakfast.engine.language.program import departure, is_mean_only, is_real, runs_at_mean, transit
from zakfast.engine.memory.layout import Spectrum


class ModeAssembler(Assembler):
    """Turns a pass on the modes into a loop over the tiles of each spectrum."""

    def _loops(self) -> list[dict[str, Any]]:
        kinds = {is_real(name) for name in self.pass_.names}
        return [self._loop_of(self.layout.spectrum(real)) for real in sorted(kinds)]

    def _field(self, name: str) -> Operand:
        if name not in self.arrays:
            return self.scratch.tile(name)
        return Operand(Place.FIXED if is_mean_only(name) else Place.MODES, self.arrays[name].address)

    def _rows(self, name: str, is_leaving: bool) -> Line:
        """Where a tile finds or leaves the rows of a field in transit. `parallel/exchange.py` says why."""
        array = self.arrays[name]
        shift = array.spare_slabs if is_leaving else -array.spare_slabs
        return self._slabs(name), self.layout.unit * array.spectrum.row_units(shift)

    def _modes(self, name: str) -> Line:
        """The tile of a field, by position in its transform."""
        layout = self.layout
        return self._field(name), layout.unit * layout.row_of_mode(layout.n0)[mode_order(layout.n0)]

    def _arrival(self, name: str, source: Line, lanes: int) -> list[Op]:
        work = self.work if self.layout.is_compact else self._field(name)
        return self._transform(source, self._modes(name), work, True, lanes)

    def _departure(self, name: str, target: Line, lanes: int) -> list[Op]:
        layout = self.layout
        if not layout.is_compact:
            return self._transform(self._modes(name), target, self._work_for(name), False, lanes)
        spare_row = self._field(name).plus(layout.m0 * layout.unit)
        return self._clear(spare_row, 1) + self._transform(self._modes(name), target, self.work, False, lanes)

    def _calls(self, kernels: list[Kernel], spectrum: Spectrum) -> list[Op]:
        """The ops that run `kernels` as one loop on each tile.

        The tile that holds the mean has several loops, if some kernels run there alone.
        """
        layout, everywhere = self.layout, [kernel for kernel in kernels if not runs_at_mean(kernel)]
        ops = self._in_groups(everywhere)
        if len(everywhere) == len(kernels) or not spectrum.mean:
            return ops
        tile = 1 + layout.unit * layout.tile_units * spectrum.mean[0]
        return [op | {"skip": tile} for op in ops] + [op | {"only": tile} for op in self._in_groups(kernels)]

    def _in_groups(self, kernels: list[Kernel]) -> list[Op]:
        """An op for each run of `kernels` of one sort. Those that draw random numbers have loops of their own."""

        def sort_of(kernel: Kernel) -> tuple[bool, bool]:
            return runs_at_mean(kernel), not self.arguments.scalars.keys.isdisjoint(kernel.names)

        ops, done = [], 0
        for (is_at_mean, _), group in itertools.groupby(kernels, sort_of):
            done += len(neighbours := list(group))
            ops.append(self._fused(neighbours, 1 if is_at_mean else self.layout.m0, kernels[done:]))
        return ops

    def _loop_of(self, spectrum: Spectrum) -> dict[str, Any]:
        layout, pass_, real = self.layout, self.pass_, spectrum.is_real
        lanes = min(layout.lanes, spectrum.live_count)
        sources = {name: self._rows(transit(name), False) for name in pass_.arriving if is_real(name) == real}
        targets = {name: self._rows(departure(name), True) for name in pass_.leaving if is_real(name) == real}
        kernels = [kernel for kernel in pass_.kernels if is_real(kernel.fields[0]) == real]
        ops = [op for name, source in sources.items() for op in self._arrival(name, source, lanes)]
        ops += self._calls(kernels, spectrum)
        ops += [op for name, target in targets.items() for op in self._departure(name, target, lanes)]

        tiles = spectrum.tiles[0]
        units: dict[int, Indices] = {
            Place.REAL if real else Place.COMPLEX: layout.unit * tiles,
            Place.MODES: layout.unit * layout.tile_units * np.arange(len(tiles)),
            Place.LANES: np.full(len(tiles), layout.lanes),  # the padding of modes is zero, and can be summed
        }
        for name in dict.fromkeys(name for kernel in kernels for name in kernel.named(Table)):
            place = self.arguments.table(name, real).operand.place
            if place not in (Place.FIXED, *units):
                units[place] = self.arguments.tile_addresses(place, real)
        in_transit = dict([*sources.values(), *targets.values()])  # the kernels prefetch their own arrays
        return self._loop(ops, units, list(in_transit.items()))
