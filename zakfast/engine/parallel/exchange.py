"""Run one round of a program on several ranks.

Ranks swap the blocks of a batch of slabs just before and just after a pass on the points works on it, so that the
batch is in the cache. A swap blocks: MPI libraries move the data of a non-blocking one only during calls to MPI.

Blocks go straight from one rank's array into another's. For that, each must land on a place that has been sent
already. So the side of the modes leaves the blocks for other ranks one batch further on than their slabs, and
finds those that come back one batch earlier. Only small blocks are packed first.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.compiler.cache import SOURCE_DIGEST
from zakfast.engine.compiler.instructions import PASS
from zakfast.engine.memory.arrays import FieldArray
from zakfast.engine.memory.layout import Layout, Spectrum
from zakfast.engine.parallel.threads import Threads
from zakfast.engine.programs.job import JobRecord
from zakfast.engine.programs.plan import Plan

SWAP_BYTES = 2**19  # of one field, that ranks swap at a time
LARGE_SLAB = 2**17  # bytes that are worth a swap of their own
Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class Traffic:
    """The arrays that enter and leave a pass on the points, and that the ranks therefore exchange."""

    arriving: list[FieldArray]
    leaving: list[FieldArray]


def _pairs(spectrum: Spectrum, slabs: Bytes, packed: Bytes) -> list[tuple[Bytes, Bytes]]:
    """Views of the same blocks in `slabs` and in their `packed` copy: those before this rank's, and those after it."""
    ranks, size = spectrum.layout.ranks, spectrum.block_units * spectrum.layout.unit
    blocks = slabs[:, : ranks.size * size].reshape(len(slabs), ranks.size, size).swapaxes(0, 1)
    parts = packed.reshape(-1, len(slabs), size)
    return [(blocks[: ranks.rank], parts[: ranks.rank]), (blocks[ranks.rank + 1 :], parts[ranks.rank :])]


def require_same_plan(plan: Plan) -> None:
    """Refuse ranks that would exchange unlike blocks, or add up unlike Totals. This is collective."""
    layout = plan.layout
    if layout.ranks.size == 1:
        return
    facts: dict[str, object] = {
        "the source of zakfast's engine": SOURCE_DIGEST,
        "the grid's shape": layout.grid_shape,
        "the precision and the width of vectors": layout.vector,
        "the dealiasing": layout.cutoff,
        "the fields that a run keeps": plan.kept,
        "the sums that a run makes": plan.totals,
    }
    for name, planned in plan.programs.items():
        facts[f"the transforms of the program {name!r}"] = [(each.arriving, each.leaving) for each in planned.passes]
    layout.ranks.require_agreement(facts)


def slabs_in_batch(layout: Layout, threads: int) -> int:
    """How many slabs the ranks exchange at a time; 0 on one rank. This is collective.

    The number is the same on all ranks, which may have different numbers of `threads`.
    """
    if layout.ranks.size == 1:
        return 0
    wanted = max(threads, SWAP_BYTES // (layout.complex.slab_units * layout.unit))
    return min(int(layout.ranks.max(wanted)), layout.slabs)


class Exchange:
    """Runs the passes of a split run one by one, and swaps the blocks of the fields in transit between them."""

    def __init__(self, layout: Layout, threads: Threads, job: JobRecord, batch: int) -> None:
        self.layout, self.ranks, self._threads, self._job = layout, layout.ranks, threads, job
        self._batches = [range(start, min(start + batch, layout.slabs)) for start in range(0, layout.slabs, batch)]

    def _swap_directly(self, spectrum: Spectrum, source: Bytes, target: Bytes) -> None:
        size, ranks = spectrum.block_units * self.layout.unit, range(self.ranks.size)
        blocks = [0 if rank == self.ranks.rank else size for rank in ranks], [size * rank for rank in ranks]
        for sent, received in zip(source, target, strict=True):
            self.ranks.comm.Alltoallv([sent, blocks], [received, blocks])

    def _swap_packed(self, spectrum: Spectrum, source: Bytes, target: Bytes) -> None:
        """Swap the blocks of several slabs in one message for each rank. A rank's own block stays where it is."""
        size = len(source) * spectrum.block_units * self.layout.unit
        counts = size * (np.arange(self.ranks.size) != self.ranks.rank)
        places = (counts, np.cumsum(counts) - counts)
        sent, received = np.empty((2, counts.sum()), np.uint8)
        for blocks, parts in _pairs(spectrum, source, sent):
            parts[...] = blocks
        self.ranks.comm.Alltoallv([sent, places], [received, places])
        for blocks, parts in _pairs(spectrum, target, received):
            blocks[...] = parts

    def _swap(self, array: FieldArray, batch: range, is_arriving: bool) -> None:
        shifts = (array.spare_slabs, 0) if is_arriving else (0, -array.spare_slabs)
        source, target = (array.slabs(batch, shift) for shift in shifts)
        if len(batch) == 1 or source.shape[1] >= LARGE_SLAB:
            self._swap_directly(array.spectrum, source, target)
        else:
            self._swap_packed(array.spectrum, source, target)

    def _on_points(self, pass_address: int, traffic: Traffic) -> None:
        for batch in self._batches:
            for array in traffic.arriving:
                self._swap(array, batch, is_arriving=True)
            self._threads.run(self._job, pass_address, 1, 1, batch)
            for array in traffic.leaving:
                self._swap(array, batch, is_arriving=False)

    def round(self, passes: int, traffic: Sequence[Traffic | None]) -> None:
        """Run the passes at the address `passes`. `traffic` has an entry for each: None for a pass on the modes."""
        job = self._job
        before = job.running_totals.copy()
        job.running_totals[:] = job.empty_totals
        for n, fields in enumerate(traffic):
            if fields is None:
                self._threads.run(job, passes + n * PASS.itemsize, 1, 1, range(self.layout.slabs))
            else:
                self._on_points(passes + n * PASS.itemsize, fields)
        of_each_rank = self.ranks.stack(job.running_totals)
        job.totals[:] = np.where(job.is_peak, of_each_rank.max(axis=0), of_each_rank.sum(axis=0))
        job.running_totals[:] = before + job.totals
