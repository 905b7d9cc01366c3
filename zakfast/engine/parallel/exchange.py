"""One round over several ranks.

Ranks swap the blocks of a few slabs as these enter and leave a stage on the points. The swaps do not block:
those of the next slabs and of the last ones are under way while the present ones are worked on.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.compiler.instructions import STAGE
from zakfast.engine.memory.arrays import Array
from zakfast.engine.memory.layout import Layout, Spectrum, ceil_div
from zakfast.engine.parallel.threads import Threads
from zakfast.engine.programs.job import Job

SWAP_BYTES = 2**20  # of one field, that ranks swap at a time
Bytes = NDArray[np.uint8]
Finish = Callable[[], None]


@dataclass(frozen=True)
class Traffic:
    """The arrays that enter and leave a stage on the points."""

    arriving: list[Array]
    leaving: list[Array]


class Packing:
    """Which bytes of some slabs go to each rank, or come from it. A rank's own block stays where it is."""

    def __init__(self, spectrum: Spectrum, slabs: int, of_modes_owner: Callable[[int], int]) -> None:
        """`of_modes_owner` says, for the block of each rank, whose tiles of modes that block holds."""
        self.spectrum, self.slabs, self._owner = spectrum, slabs, of_modes_owner
        layout, ranks = spectrum.layout, spectrum.layout.ranks
        self._others = [rank for rank in range(ranks.size) if rank != ranks.rank]
        self.is_whole = layout.cutoff is None
        units = np.zeros(ranks.size, int)
        units[self._others] = [
            spectrum.block_units if self.is_whole else len(self._live(rank)) for rank in self._others
        ]
        self.counts = slabs * layout.unit * units
        self.starts = np.cumsum(self.counts) - self.counts

    def _live(self, rank: int) -> NDArray[np.int64]:
        """The units of that rank's block that dealiasing keeps."""
        tiles = self.spectrum.tiles_of(self._owner(rank))
        return (
            tiles[0][self.spectrum.is_live_tile(tiles), None] + np.arange(self.spectrum.layout.rows_in_slab)
        ).ravel()

    @cached_property
    def _indices(self) -> NDArray[np.int64]:
        first_units = self.spectrum.slab_units * np.arange(self.slabs)[:, None]
        blocks = [first_units + rank * self.spectrum.block_units + self._live(rank) for rank in self._others]
        return np.concatenate(blocks, axis=None)

    def _pairs(self, slabs: Bytes, packed: Bytes) -> list[tuple[Bytes, Bytes]]:
        """Views of the same whole blocks in both: those before this rank's, and those after it."""
        ranks, size = self.spectrum.layout.ranks, self.spectrum.block_units * self.spectrum.layout.unit
        blocks = slabs[:, : ranks.size * size].reshape(self.slabs, ranks.size, size).swapaxes(0, 1)
        parts = packed.reshape(-1, self.slabs, size)
        return [(blocks[: ranks.rank], parts[: ranks.rank]), (blocks[ranks.rank + 1 :], parts[ranks.rank :])]

    def _units(self, memory: Bytes) -> NDArray[Any]:
        return memory.reshape(-1).view(f"V{self.spectrum.layout.unit}")

    def pack(self, slabs: Bytes, packed: Bytes) -> None:
        if not self.is_whole:
            self._units(slabs).take(self._indices, out=self._units(packed), mode="clip")
            return
        for blocks, parts in self._pairs(slabs, packed):
            parts[...] = blocks

    def unpack(self, packed: Bytes, slabs: Bytes) -> None:
        if not self.is_whole:
            self._units(slabs).put(self._indices, self._units(packed), mode="clip")
            return
        for blocks, parts in self._pairs(slabs, packed):
            blocks[...] = parts


class Exchange:
    def __init__(self, layout: Layout, threads: Threads, job: Job) -> None:
        self.layout, self.ranks, self._threads, self._job = layout, layout.ranks, threads, job
        self._packings: dict[tuple[bool, int], tuple[Packing, Packing]] = {}
        self._free: dict[int, list[Bytes]] = {}  # buffers, by their size
        batch = threads.count * ceil_div(SWAP_BYTES, layout.complex.slab_units * layout.unit)
        batch = int(self.ranks.max(batch))  # ranks may have different numbers of threads
        self._batches = [range(start, min(start + batch, layout.slabs)) for start in range(0, layout.slabs, batch)]

    def _buffer(self, size: int) -> Bytes:
        free = self._free.setdefault(size, [])
        return free.pop() if free else np.empty(size, np.uint8)

    def _begin(self, array: Array, batch: range, is_arriving: bool) -> Finish:
        """Start the swap of some slabs."""
        spectrum, slabs = array.spectrum, array.slabs()[batch.start : batch.stop]
        if (key := (spectrum.is_real, len(batch))) not in self._packings:
            owners = (lambda rank: self.ranks.rank, lambda rank: rank)  # on the side of the modes, and of the points
            self._packings[key] = Packing(spectrum, len(batch), owners[0]), Packing(spectrum, len(batch), owners[1])
        sent, received = self._packings[key] if is_arriving else self._packings[key][::-1]
        buffers = [self._buffer(int(received.counts.sum()))]
        if sent.is_whole and len(batch) == 1:  # its blocks lie in one piece, and go as they are
            outgoing = [slabs, (sent.counts, spectrum.block_units * self.layout.unit * np.arange(self.ranks.size))]
        else:
            buffers.append(self._buffer(int(sent.counts.sum())))
            sent.pack(slabs, buffers[1])
            outgoing = [buffers[1], (sent.counts, sent.starts)]
        request = self.ranks.comm.Ialltoallv(outgoing, [buffers[0], (received.counts, received.starts)])

        def finish() -> None:
            request.Wait()
            received.unpack(buffers[0], slabs)
            for buffer in buffers:
                self._free[len(buffer)].append(buffer)

        return finish

    def _on_points(self, stage: int, traffic: Traffic) -> None:
        arriving, leaving = (
            [array for array in arrays if not array.is_shared] for arrays in (traffic.arriving, traffic.leaving)
        )
        batches = self._batches if arriving or leaving else [range(self.layout.slabs)]
        under_way = [self._begin(array, batches[0], is_arriving=True) for array in arriving]
        departing: list[Finish] = []
        for batch, following in zip(batches, [*batches[1:], None], strict=True):
            for finish in under_way:
                finish()
            under_way = departing + [self._begin(array, following, is_arriving=True) for array in arriving if following]
            self._threads.run(self._job, stage, 1, 1, batch)
            departing = [self._begin(array, batch, is_arriving=False) for array in leaving]
        for finish in under_way + departing:
            finish()

    def round(self, stages: int, traffic: Sequence[Traffic | None], has_shared_arrays: bool) -> None:
        """Run the stages at the address `stages`. `traffic` has an entry for each: None for a stage on the modes."""
        job = self._job
        before = job.running_totals.copy()
        job.running_totals[:] = job.empty_totals
        for n, fields in enumerate(traffic):
            if has_shared_arrays:
                self.ranks.comm.Barrier()
            if fields is None:
                self._threads.run(job, stages + n * STAGE.itemsize, 1, 1, range(self.layout.slabs))
            else:
                self._on_points(stages + n * STAGE.itemsize, fields)
        of_each_rank = self.ranks.stack(job.running_totals)
        job.totals[:] = np.where(job.is_peak, of_each_rank.max(axis=0), of_each_rank.sum(axis=0))
        job.running_totals[:] = before + job.totals
