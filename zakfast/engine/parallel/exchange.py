"""One round over several ranks. They swap the blocks of a slab as it enters and leaves a stage, still in cache."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.compiler.instructions import STAGE
from zakfast.engine.memory.layout import Layout, ceil_div
from zakfast.engine.parallel.threads import Threads
from zakfast.engine.programs.job import Job

SWAP_BYTES = 2**20  # of one field, that ranks swap at a time


@dataclass(frozen=True)
class Traffic:
    """The fields that enter and leave a stage on the points, each as [slab][rank][byte]."""

    arriving: list[NDArray[np.uint8]]
    leaving: list[NDArray[np.uint8]]


def round_over_ranks(
    layout: Layout, threads: Threads, job: Job, stages: int, traffic: Sequence[Traffic | None]
) -> None:
    """Run the stages at the address `stages`. `traffic` has an entry for each: None for a stage on the modes."""
    ranks, slabs = layout.ranks, range(layout.slabs)
    before = job.running_totals.copy()
    job.running_totals[:] = job.empty_totals
    batch = threads.count * ceil_div(SWAP_BYTES, layout.complex.slab_units * layout.unit)
    for n, fields in enumerate(traffic):
        stage = stages + n * STAGE.itemsize
        if fields is None:
            threads.run(job, stage, 1, 1, slabs)
            continue
        for start in slabs[::batch]:
            for blocks in fields.arriving:
                ranks.swap(blocks[start : start + batch].swapaxes(0, 1))
            threads.run(job, stage, 1, 1, slabs[start : start + batch])
            for blocks in fields.leaving:
                ranks.swap(blocks[start : start + batch].swapaxes(0, 1))
    of_each_rank = ranks.stack(job.running_totals)
    job.totals[:] = np.where(job.is_peak, of_each_rank.max(axis=0), of_each_rank.sum(axis=0))
    job.running_totals[:] = before + job.totals
