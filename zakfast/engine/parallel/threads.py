"""Run a job on several threads. They claim tickets for parts of each pass, as the interpreter describes."""

import math
import os
from concurrent.futures import ThreadPoolExecutor

from zakfast.engine.memory.layout import Layout
from zakfast.engine.programs.interpreter import interpreter
from zakfast.engine.programs.job import JobRecord

POINTS_A_THREAD = 2**14  # with fewer, threads spend more on waiting than they save
TICKETS_A_THREAD = 16


class Threads:
    """The threads of one engine, each of which runs the interpreter."""

    def __init__(self, layout: Layout, most: int) -> None:
        """Take as many threads as the grid can keep busy, and `most` at most."""
        points = math.prod(layout.shape) // layout.ranks.size
        self.count = max(1, min(most, points // POINTS_A_THREAD, layout.slabs))
        self._is_split = layout.ranks.size > 1
        self._work = interpreter(layout.bits)
        self._number_type = layout.real_dtype.type(0)
        self._start()

    def _start(self) -> None:
        self._process = os.getpid()
        self._pool = ThreadPoolExecutor(self.count - 1, "zakfast") if self.count > 1 else None

    def follow_fork(self) -> None:
        """Start new threads if this process is a forked child. A split run cannot go on there.

        A child has the arrays of its parent, but neither its threads nor its place among the ranks.
        """
        if self._process == os.getpid():
            return
        if self._is_split:
            raise RuntimeError("a run that is split over MPI ranks cannot go on in a forked process")
        self._start()

    def run(self, job: JobRecord, passes: int, length: int, rounds: int, items: range) -> None:
        """Make `rounds` of the `length` passes at the address `passes`, on these `items` of each pass."""
        tickets = min(len(items), TICKETS_A_THREAD * self.count) if self._pool else 1
        job.set(passes=passes, length=length, rounds=rounds, first=items.start, last=items.stop)
        job.set(tickets=tickets, claimed=0, finished=0, open=0)
        if self._pool is None:
            self._work(job.address, 0, self._number_type)
            return
        others = [self._pool.submit(self._work, job.address, n, self._number_type) for n in range(1, self.count)]
        self._work(job.address, 0, self._number_type)
        for other in others:
            other.result()
