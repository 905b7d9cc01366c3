"""The record that tells the compiled interpreter what to do, and the sums that it leaves."""

import numpy as np

from zakfast.engine.compiler.instructions import JOB, RECENT, address, aligned_zeros, words_of
from zakfast.engine.programs.plan import Plan
from zakfast.engine.programs.scratch import Scratch

# The place of each of a job's words: Python sets them faster so than by name.
WORD = words_of(JOB)


class JobRecord:
    """The JOB record of one engine, with the scratch memory of its threads and their sums.

    `totals` are those of the last round, and `running_totals` those of all rounds, in the order of the plan.
    """

    def __init__(self, plan: Plan, threads: int) -> None:
        layout, count = plan.layout, len(plan.totals)
        self.is_peak = np.array([name in plan.peaks for name in plan.totals])
        self.empty_totals = np.where(self.is_peak, -np.inf, 0.0)
        scratch_bytes = Scratch(plan).bytes
        self._scratch = aligned_zeros(threads * scratch_bytes)
        self._partial = np.empty((layout.slabs, count, layout.lanes))
        self._partial[...] = self.empty_totals[:, None]
        self._sums = np.stack([self.empty_totals] * (3 + RECENT))
        self.totals, self.running_totals = self._sums[:2]
        self.recent_totals = self._sums[3:]  # those of round n, at n % RECENT

        memory = aligned_zeros(JOB.itemsize)
        self.address = address(memory)
        self._words, self._numbers = memory.data.cast("q"), memory.data.cast("d")
        self.set(items=layout.slabs, scratch=address(self._scratch), scratch_bytes=scratch_bytes)
        self.set(ring_size=plan.ring_size)
        self.set(partial=address(self._partial), sums=address(self._sums), total_count=count, total_lanes=layout.lanes)

    def set(self, **values: int) -> None:
        for name, value in values.items():
            self._words[WORD[name]] = value

    def begin(self, limit: float, used_totals: int, is_marked: bool = False) -> None:
        """Count rounds from zero. They add up the first `used_totals`, and stop once the very first passes `limit`.

        If the job `is_marked`, a round ends at each pass that `closes`, and not with the list of passes.
        """
        self._numbers[WORD["limit"]] = limit
        self.set(done=0, used_totals=used_totals, is_marked=is_marked, turns_per_round=0)

    @property
    def rounds_done(self) -> int:
        return self._words[WORD["done"]]
