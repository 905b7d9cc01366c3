"""The engine: holds the arrays of a plan and runs its programs, on threads and over ranks.

Callers hold back KeyboardInterrupt while it runs, since threads may be at work on its memory.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.assembly.arguments import Arguments
from zakfast.engine.assembly.gather import Gather
from zakfast.engine.assembly.hooks import Hooks
from zakfast.engine.assembly.on_modes import ModeAssembler
from zakfast.engine.assembly.on_points import PointAssembler
from zakfast.engine.compiler.instructions import PASS, RecordMemory, address
from zakfast.engine.language.modes import Recipe
from zakfast.engine.language.program import Pass, departure, is_real, transit
from zakfast.engine.memory.arrays import FieldArray, slabs_in_block
from zakfast.engine.memory.store import ArrayStore
from zakfast.engine.parallel.exchange import Exchange, Traffic, require_same_plan, slabs_in_batch
from zakfast.engine.parallel.threads import Threads
from zakfast.engine.programs.job import JobRecord
from zakfast.engine.programs.plan import OPENING, ROUND, Plan
from zakfast.engine.programs.scalars import Scalars, Schedule
from zakfast.engine.streams import Points, Stream


def _run_alone(threads: Threads, job: JobRecord, pass_address: int, in_use: Any, slabs: range) -> None:
    """Run a pass with no kernels on some `slabs`. A reference to `in_use` keeps the pass's memory alive."""
    threads.follow_fork()
    job.begin(math.inf, used_totals=0)
    threads.run(job, pass_address, 1, 1, slabs)


class Engine:
    """The arrays, the threads and the compiled code with which the programs of a `Plan` run."""

    def __init__(self, plan: Plan, scalars: Mapping[str, complex], threads: int) -> None:
        """Take the memory for `plan`. All ranks must call this.

        `scalars` gives the name, the type and the first value of each Scalar. `threads` is an upper limit.
        """
        require_same_plan(plan)
        plan.check_scalars(scalars)
        self.plan, self.layout = plan, plan.layout
        self.scalars = Scalars(scalars, self.layout.complex_dtype)
        self._threads = Threads(self.layout, threads)
        batch = slabs_in_batch(self.layout, self._threads.count)
        self._store = ArrayStore(self.layout, plan.kept, plan.work_arrays, batch)
        self._arguments = Arguments(plan, self.scalars, RecordMemory())
        self._job = JobRecord(plan, self._threads.count)
        self._exchange = Exchange(self.layout, self._threads, self._job, batch) if batch else None
        self._passes: dict[str, int] = {}  # the address of each program that has been assembled
        self._records: dict[str, list[dict[str, int]]] = {}  # and its PASS records
        self._gathers: dict[str, Gather] = {}
        self.hooks: Hooks | None = None  # if the workload has them, the caller sets this before the first round
        self._streams: dict[tuple[str, str], Stream] = {}
        self._windows: dict[bool, FieldArray] = {}  # of the streams, by whether they are real
        self._is_open = False  # the last round has made the opening of the next
        self._turn = 0  # of the rings
        # In the order of `plan.totals`: of the last round or program, and summed over all.
        self.totals, self.running_totals = self._job.totals, self._job.running_totals
        self.recent_totals = self._job.recent_totals

    def __reduce__(self) -> Any:
        raise TypeError("an engine holds the addresses of its own arrays, so it cannot be copied: copy the Simulation")

    @property
    def kept(self) -> dict[str, FieldArray]:
        """The arrays of the kept fields. Those of a ring change with every round."""
        return {name: self._store.kept[self.plan.home_of(name, self._turn)] for name in self._store.kept}

    def _turn_rings(self, rounds: int) -> None:
        self._turn = (self._turn + rounds) % self.plan.ring_size
        self._job.set(turn=self._turn)

    def use(self, tables: NDArray[np.uint8]) -> None:
        """Let the programs read `tables`, a set of values from `plan.step_tables.build`."""
        self._tables, self._is_open = tables, False
        self._job.set(tables=address(tables))

    def input(self, program: str, name: str) -> Points:
        """The array or the stream in which `program` expects the field `name`."""
        self._is_open = False
        planned = self.plan.programs[program]
        if name not in planned.placement.inputs and name not in self._store.kept:
            return self._stream(program, name, Pass(leaving=[name]), departure(name))
        return self._store.array(name, planned.placement.inputs)

    def output(self, program: str, name: str) -> Points:
        """The array or the stream in which `program` leaves the field `name`."""
        planned = self.plan.programs[program]
        if name not in planned.placement.outputs and name not in self._store.kept:
            return self._stream(program, name, Pass(arriving=[name]), transit(name))
        return self._store.array(name, planned.placement.outputs)

    def _stream(self, program: str, name: str, pass_: Pass, in_transit: str) -> Stream:
        """The Stream of the field `name` of `program`.

        `pass_` transforms that field alone, which is called `in_transit` in the program's streamed pass.
        """
        if (program, name) not in self._streams:
            planned, layout, spectrum = self.plan.programs[program], self.layout, self.layout.spectrum(is_real(name))
            assert planned.streamed is not None
            slabs = max(slabs_in_block(layout), self._threads.count)
            if spectrum.is_real not in self._windows:
                self._windows[spectrum.is_real] = FieldArray(spectrum, slabs * spectrum.point_slab_units * layout.unit)
            window = self._windows[spectrum.is_real]
            arrays = {
                name: window,
                in_transit: self._store.array(in_transit, planned.placement.arrays[planned.streamed]),
            }
            record = PointAssembler(pass_, arrays, self._arguments, self._store.twiddles, slabs).record()
            passes = self._arguments.memory.records(PASS, [record])
            transform = partial(_run_alone, self._threads, self._job, passes, (arrays, self._arguments.memory))
            self._streams[program, name] = Stream(window, slabs, transform)
        return self._streams[program, name]

    def release(self) -> None:
        """Give back all memory but that of the arrays that the caller holds. This ends the engine."""
        self._store.release()
        self._passes.clear()
        self._streams.clear()
        self._tables = np.zeros(0, np.uint8)

    def run(self, program: str) -> None:
        """Run `program` once."""
        self._is_open = False
        self._rounds(program, 1, math.inf, None)

    def repeat(self, rounds: int, limit: float = math.inf, schedule: Schedule | None = None) -> int:
        """Run the cycle up to `rounds` times, and return how often it ran.

        It stops early once the watched Total is above `limit`, or NaN.

        The kernels before the cycle's first transform run at the end of the round before.
        So they must use no Total. A Scalar of the `schedule` has the value of that earlier round there,
        and the caller sets it likewise for the first round.
        """
        if not self._is_open:
            self.run(OPENING)
            self._is_open = True
        return self._rounds(ROUND, rounds, limit, schedule)

    def repeat_and_sample(
        self, samples: int, period: int, program: str, limit: float = math.inf, schedule: Schedule | None = None
    ) -> int:
        """Run the cycle as `repeat` does, and `program` after each `period` of rounds, `samples` times in all.

        It works on one rank only, and `program` must have no Totals.
        """
        spoils_opening = bool(self.plan.programs[program].placement.needs(self.layout))
        if not spoils_opening and not self._is_open:
            self.run(OPENING)
        self._threads.follow_fork()
        if (name := f"{program} every {period}") not in self._passes:
            self.prepare(program)
            *most, last = self._records[ROUND]
            # As in `repeat`, the opening takes the Scalars of the round before.
            records = [record | {"lag": 1} for record in self._records[OPENING]] if spoils_opening else []
            self._records[name] = records + [*most, last | {"closes": 1}] * period + self._records[program]
            self._passes[name] = self._arguments.memory.records(PASS, self._records[name])
        scalars, stride = self.scalars.for_rounds(samples * period + 1, schedule)
        self._job.begin(limit, self.plan.cycle_totals, is_marked=True)
        self._job.set(scalars=scalars, scalar_stride=stride, turns_per_round=1)
        self._threads.run(self._job, self._passes[name], len(self._records[name]), samples, range(self.layout.slabs))
        self._is_open = not spoils_opening
        self._turn_rings(self._job.rounds_done)
        return self._job.rounds_done

    def close(self) -> None:
        """Say that kept arrays may change, so that the next round cannot build on the last one."""
        self._is_open = False

    def end_with(self, program: str, gather: Gather) -> None:
        """Let `gather` copy from the outputs of `program` whenever that has run. Call this before it first does."""
        self._gathers[program] = gather

    def renew_static_tables(self, recipe: Recipe) -> None:
        """Build the static tables again when they are next needed, from a `recipe` that makes the same names."""
        self._arguments.renew(recipe)

    def prepare(self, program: str) -> int:
        """Compile and assemble `program`, unless that is done. Return the address of its passes."""
        self._arguments.prepare(program)
        if program not in self._passes:
            planned, passes = self.plan.programs[program], []
            for n, (pass_, numbers) in enumerate(zip(planned.passes, planned.placement.arrays, strict=True)):
                passes.append({"length": 0} if n == planned.streamed else self._record(pass_, numbers))
            if program in self._gathers:
                passes.append(self._gathers[program].pass_record(self._arguments.memory))
            if program == ROUND and self.plan.workload.has_hooks:
                assert self.hooks
                before, after = self.hooks.pass_records(self._arguments.memory)
                passes = [before, passes[0] | {"lag": 1}, *passes[1:], after]
            self._records[program] = passes
            self._passes[program] = self._arguments.memory.records(PASS, passes)
        return self._passes[program]

    def _record(self, pass_: Pass, numbers: Mapping[str, int]) -> dict[str, int]:
        """The PASS record of `pass_`. `numbers` gives the work array of each of its fields that has one."""
        arrays = {name: self._store.array(name, numbers) for name in (*numbers, *self._store.kept)}
        if pass_.on_modes:
            return ModeAssembler(pass_, arrays, self._arguments).record()
        return PointAssembler(pass_, arrays, self._arguments, self._store.twiddles).record()

    def _traffic(self, program: str) -> list[Traffic | None]:
        """For each pass of `program`, the arrays that the ranks exchange; None for a pass that needs no exchange."""
        planned = self.plan.programs[program]
        traffic: list[Traffic | None] = []
        for pass_, numbers in zip(planned.passes, planned.placement.arrays, strict=True):
            if pass_.on_modes:
                traffic.append(None)
                continue
            arriving = [self._store.array(transit(name), numbers) for name in pass_.arriving]
            leaving = [self._store.array(departure(name), numbers) for name in pass_.leaving]
            traffic.append(Traffic(arriving, leaving))
        return traffic + [None] * (len(self._records[program]) - len(traffic))

    def _rounds(self, program: str, rounds: int, limit: float, schedule: Schedule | None) -> int:
        """Run `program` up to `rounds` times, and return how often it ran. The other arguments are as for `repeat`."""
        plan, job, turns = self.plan, self._job, int(program == ROUND)
        self._threads.follow_fork()
        passes = self.prepare(program)
        scalars, stride = self.scalars.for_rounds(rounds, schedule)
        job.begin(limit, plan.cycle_totals if program in (OPENING, ROUND) else len(plan.totals))
        if self._exchange is None:
            job.set(scalars=scalars, scalar_stride=stride, turns_per_round=turns)
            self._threads.run(job, passes, len(self._records[program]), rounds, range(self.layout.slabs))
            self._turn_rings(turns * job.rounds_done)
            return job.rounds_done
        traffic = self._traffic(program)
        recent = job.recent_totals.copy()  # the job's own count single passes here
        for n in range(rounds):
            job.set(scalars=scalars + n * stride, scalar_stride=0)
            self._exchange.round(passes, traffic)
            self._turn_rings(turns)
            recent[n % len(recent)] = self.totals
            if not self.totals[0] <= limit:
                break
        job.recent_totals[:] = recent
        return n + 1
