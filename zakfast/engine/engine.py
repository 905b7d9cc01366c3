"""The engine: holds the arrays of a plan and runs its programs, on threads and over ranks.

Callers hold back KeyboardInterrupt while it runs, since threads may be at work on its memory.
"""

import math
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.memory.arrays import BLOCK_BYTES, Array
from zakfast.engine.programs.assembler import Addresses, Assembler, scratch_bytes
from zakfast.engine.programs.interpreter import interpreter
from zakfast.engine.memory.layout import ceil_div
from zakfast.engine.fft.lines import roots
from zakfast.engine.programs.plan import OPENING, ROUND, Plan
from zakfast.engine.language.program import is_real
from zakfast.engine.compiler.instructions import JOB, STAGE, Memory, address, aligned_zeros
from zakfast.engine.programs.lifetimes import departure, transit
from zakfast.engine.memory.tables import Modes

POINTS_A_THREAD = 2**14  # with fewer, threads spend more on waiting than they save
TICKETS_A_THREAD = 16
SWAP_BYTES = 2**20  # of one field, that ranks swap at a time
# The integers of a job, by position: Python sets them faster so than by name.
FIELD = {name: entry[1] // 8 for name, entry in (JOB.fields or {}).items()}


class Engine:
    def __init__(self, plan: Plan, scalars: dict[str, complex], threads: int) -> None:
        """`scalars` gives the name, the type and the first value of each Scalar."""
        self.plan, self.layout = plan, plan.layout
        layout = self.layout
        points = math.prod(layout.shape) // layout.ranks.size
        self.threads = max(1, min(threads, points // POINTS_A_THREAD, layout.slabs))
        self._start_threads()
        self._work = interpreter(layout.bits)
        self._types = (layout.real_dtype.type(0), layout.complex_dtype.type(0))

        self.kept = {name: Array(layout.spectrum(is_real(name)), n) for n, name in enumerate(plan.kept)}
        self._arrays = {
            (real, n): Array(layout.spectrum(real), len(plan.kept) + 2 * n + real)
            for real in (False, True)
            for n in range(plan.work_arrays(real))
        }
        self._twiddles: dict[bool, Array] = {}
        self._scalar_slots = {name: (n, isinstance(value, complex)) for n, (name, value) in enumerate(scalars.items())}
        self._scalars = np.array(list(scalars.values()), layout.complex_dtype)
        self._memory = Memory()
        self._stages: dict[str, int] = {}
        self._is_open = False

        self._scratch = aligned_zeros(self.threads * scratch_bytes(plan))
        self._partial = np.zeros((layout.slabs, len(plan.totals), layout.lanes))
        self._sums = np.zeros((2, len(plan.totals)))
        self.totals, self.running_totals = self._sums  # of the last round, and of all rounds
        self._job = aligned_zeros(JOB.itemsize).view(np.int64)
        self._address, self._limit = address(self._job), self._job.view(np.float64)[FIELD["limit"] :]
        self._set(items=layout.slabs, scratch=address(self._scratch), scratch_bytes=scratch_bytes(plan))
        self._set(partial=address(self._partial), sums=address(self._sums))
        self._set(total_count=len(plan.totals), total_lanes=layout.lanes)

    def __reduce__(self) -> Any:
        raise TypeError("an engine holds the addresses of its own arrays, so it cannot be copied: copy the Simulation")

    def _start_threads(self) -> None:
        self._process = os.getpid()
        self._pool = ThreadPoolExecutor(self.threads - 1, "zakfast") if self.threads > 1 else None

    def _follow_fork(self) -> None:
        """A forked child has the arrays of its parent, but neither its threads nor its place among the ranks."""
        if self._process == os.getpid():
            return
        if self.layout.ranks.size > 1:
            raise RuntimeError("a run that is split over MPI ranks cannot go on in a forked process")
        self._start_threads()

    def use(self, tables: NDArray[np.uint8]) -> None:
        """Take a set of values from `plan.tables.build`."""
        self._tables, self._is_open = tables, False
        self._set(tables=address(tables))

    def set_scalar(self, name: str, value: complex) -> None:
        self._scalars[self._scalar_slots[name][0]] = value

    def input(self, program: str, name: str) -> Array:
        self._is_open = False
        return self._array(name, self.plan.routines[program].storage.inputs)

    def output(self, program: str, name: str) -> Array:
        return self._array(name, self.plan.routines[program].storage.outputs)

    def release(self) -> None:
        """Give back all memory but that of the arrays that the caller holds. This ends the engine."""
        self.kept.clear()
        self._arrays.clear()
        self._stages.clear()
        del self._tables

    def modes(self, array: Array) -> Iterator[tuple[Modes, NDArray[Any], NDArray[Any]]]:
        """This rank's modes in blocks, in no particular order: (which, real parts, imaginary parts)."""
        tiles, section = array.tiles(), self.plan.tables.sections[array.spectrum.is_real]
        step = ceil_div(BLOCK_BYTES, self.layout.n0 * self.layout.unit)
        for start in range(0, len(tiles), step):
            chosen = slice(start, start + step)
            yield section.modes(chosen), tiles[chosen, :, 0], tiles[chosen, :, 1]

    def run(self, program: str) -> None:
        self._is_open = False
        self._rounds(program, 1, math.inf)

    def repeat(self, rounds: int, limit: float = math.inf) -> int:
        """Run the cycle, and say how often: it stops once the first total is above `limit`, or NaN."""
        if not self._is_open:
            self.run(OPENING)
            self._is_open = True
        return self._rounds(ROUND, rounds, limit)

    def close(self) -> None:
        """Say that kept arrays may change, so that the next round cannot build on the last one."""
        self._is_open = False

    def prepare(self) -> None:
        """Compile ahead of use."""
        for program in self.plan.routines:
            self._assembled(program)

    def _array(self, name: str, numbers: dict[str, int]) -> Array:
        return self.kept[name] if name in self.kept else self._arrays[is_real(name), numbers[name]]

    def _set(self, **values: int) -> None:
        for name, value in values.items():
            self._job[FIELD[name]] = value

    def _scalar(self, name: str) -> tuple[int, bool]:
        slot, is_complex = self._scalar_slots[name]
        return address(self._scalars[slot:]), is_complex

    def _twiddle_table(self, real: bool) -> int:
        if real not in self._twiddles:
            spectrum, layout = self.layout.spectrum(real), self.layout
            last = np.maximum(spectrum.slots, 0)[:, None, :]
            w = roots(-np.arange(layout.n0)[:, None] * last, layout.shape[0], layout.complex_dtype)
            self._twiddles[real] = Array(spectrum, 0)
            units = self._twiddles[real].memory.view(layout.real_dtype).reshape(-1, 2, layout.lanes)
            units[spectrum.tiles[0][:, None] + spectrum.row_units] = np.stack([w.real, w.imag], axis=2)
        return address(self._twiddles[real].memory)

    def _assembled(self, program: str) -> int:
        if program not in self._stages:
            routine, stages = self.plan.routines[program], []
            for stage, numbers in zip(routine.stages, routine.storage.arrays, strict=True):
                arrays = {name: address(self._array(name, numbers).memory) for name in (*numbers, *self.kept)}
                addresses = Addresses(arrays, self._scalar, self._twiddle_table)
                stages.append(Assembler(self.plan, stage, addresses, self._memory).loops())
            self._stages[program] = self._memory.records(STAGE, stages)
        return self._stages[program]

    def _rounds(self, program: str, rounds: int, limit: float) -> int:
        self._follow_fork()
        self._limit[0] = limit
        self._job[FIELD["done"]] = 0
        stages = self._assembled(program)
        if self.layout.ranks.size == 1:
            self._launch(stages, len(self.plan.routines[program].stages), rounds, range(self.layout.slabs))
            return int(self._job[FIELD["done"]])
        for done in range(1, rounds + 1):
            self._round_over_ranks(program, stages)
            if not self.totals[0] <= limit:
                return done
        return rounds

    def _round_over_ranks(self, program: str, stages: int) -> None:
        """Ranks swap the blocks of each slab as it enters and leaves a stage, while it is in cache."""
        routine, layout = self.plan.routines[program], self.layout
        before = self.running_totals.copy()
        self.running_totals[:] = 0
        batch = self.threads * ceil_div(SWAP_BYTES, layout.complex.slab_units * layout.unit)
        for n, (stage, numbers) in enumerate(zip(routine.stages, routine.storage.arrays, strict=True)):
            record = stages + n * STAGE.itemsize
            if stage.on_modes:
                self._launch(record, 1, 1, range(layout.slabs))
                continue
            arriving = [self._array(transit(name), numbers).blocks() for name in stage.arriving]
            leaving = [self._array(departure(name), numbers).blocks() for name in stage.leaving]
            for start in range(0, layout.slabs, batch):
                slabs = range(layout.slabs)[start : start + batch]
                for blocks in arriving:
                    layout.ranks.swap(blocks[slabs.start : slabs.stop].swapaxes(0, 1))
                self._launch(record, 1, 1, slabs)
                for blocks in leaving:
                    layout.ranks.swap(blocks[slabs.start : slabs.stop].swapaxes(0, 1))
        self.totals[:] = layout.ranks.sum(self.running_totals)
        self.running_totals[:] = before + self.totals

    def _launch(self, stages: int, length: int, rounds: int, items: range) -> None:
        tickets = min(len(items), TICKETS_A_THREAD * self.threads) if self._pool else 1
        self._job[: FIELD["items"]] = stages, length, rounds, items.start, items.stop
        self._set(tickets=tickets, claimed=0, finished=0, open=0)
        if self._pool is None:
            self._work(self._address, 0, *self._types)
            return
        helpers = [self._pool.submit(self._work, self._address, n, *self._types) for n in range(1, self.threads)]
        self._work(self._address, 0, *self._types)
        for helper in helpers:
            helper.result()
