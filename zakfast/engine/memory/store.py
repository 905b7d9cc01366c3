"""All the arrays of one engine."""

from collections.abc import Mapping, Sequence

import numpy as np

from zakfast.engine.compiler.instructions import address
from zakfast.engine.fft.lines import roots
from zakfast.engine.language.program import is_in_transit, is_mean_only, is_modes, is_real
from zakfast.engine.memory.arrays import FieldArray, MeanArray
from zakfast.engine.memory.layout import Holds, Layout

Pool = tuple[bool, Holds]  # work arrays that can stand in for each other: whether they are real, and their size


def pool_of(name: str, layout: Layout) -> Pool:
    """The Pool of work arrays that can hold the field `name`."""
    if not layout.is_compact:
        return is_real(name), Holds.ANY
    return is_real(name), Holds.MODES if is_modes(name) else Holds.TRANSIT if is_in_transit(name) else Holds.POINTS


class ArrayStore:
    """The arrays of one engine: those of its kept fields, its work arrays, and its twiddle factors."""

    def __init__(self, layout: Layout, kept: Sequence[str], work_arrays: Mapping[Pool, int], spare_slabs: int) -> None:
        """Make an array for each `kept` field, and as many of each Pool as `work_arrays` says."""
        self.layout, self._count = layout, 0
        self.kept = {
            name: MeanArray(layout.spectrum(is_real(name))) if is_mean_only(name) else self._new(pool_of(name, layout))
            for name in kept
        }
        self._work = {
            (pool, n): self._new(pool, spare_slabs if pool[1] in (Holds.TRANSIT, Holds.ANY) else 0)
            for pool, count in work_arrays.items()
            for n in range(count)
        }
        self._twiddles: dict[bool, FieldArray] = {}

    def _new(self, pool: Pool, spare_slabs: int = 0) -> FieldArray:
        spectrum = self.layout.spectrum(pool[0])
        self._count += 1
        return FieldArray(spectrum, spectrum.bytes(pool[1]), self._count, spare_slabs)

    def array(self, name: str, numbers: Mapping[str, int]) -> FieldArray:
        """The array of a field. `numbers` gives the work array of each field that is not kept."""
        return self.kept[name] if name in self.kept else self._work[pool_of(name, self.layout), numbers[name]]

    def twiddles(self, real: bool) -> int:
        """The address of the factors between the two axes of a folded 1D line."""
        if real not in self._twiddles:
            spectrum, layout = self.layout.spectrum(real), self.layout
            last = np.maximum(spectrum.slots, 0)[:, None, :]
            factors = roots(-np.arange(layout.n0)[:, None] * last, layout.shape[0], layout.complex_dtype)
            self._twiddles[real] = FieldArray(spectrum, spectrum.bytes(Holds.TRANSIT))
            units = self._twiddles[real].memory.view(layout.real_dtype).reshape(-1, 2, layout.lanes)
            units[spectrum.tiles[0][:, None] + spectrum.row_units()] = np.stack([factors.real, factors.imag], axis=2)
        return address(self._twiddles[real].memory)

    def release(self) -> None:
        """Give back all arrays but those that a caller holds."""
        self.kept.clear()
        self._work.clear()
