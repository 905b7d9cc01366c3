"""The compiled loop that runs a job (see `compiler/instructions.py`), on any number of threads.

It knows no scheme, so it is compiled once for each precision. Threads claim tickets for parts of
a pass, so any number of them may join or come late, and the result has the same bits.
"""

from typing import Any

import numba
import numpy as np

from zakfast.engine.compiler.compiling import compiled, inner
from zakfast.engine.compiler.instructions import JOB, LOOP, NEXT, OP, PASS, RECENT, UNIT_PLACES, Code, Place, words_of
from zakfast.engine.compiler.intrinsics import (
    FLUSH_DENORMALS,
    atomic_add,
    atomic_read,
    call,
    numbers,
    record,
    set_denormal_mode,
    yield_core,
)

HEADER = 256  # the bytes of scratch that hold the places: a multiple of 64, so that the tiles after it are aligned
CLAIMED, FINISHED, OPEN = (8 * words_of(JOB)[name] for name in ("claimed", "finished", "open"))
STOP = 2**60
OP_BYTES = OP.itemsize


@inner
def run_ops(loop: Any, scratch: int, real: Any) -> None:
    """Apply the ops of `loop` to the unit of work whose places are in `scratch`."""
    at = numbers(scratch, 0)
    for n in range(loop.length):
        op = record(loop.ops, n, OP)
        source = at[op.source.place] + op.source.offset
        target = at[op.target.place] + op.target.offset
        extra = at[op.extra.place] + op.extra.offset
        if op.code == Code.KERNELS:
            unit = 1 + at[Place.MODES.value]
            if (op.only == 0 or op.only == unit) and op.skip != unit:
                call(op.function, op.count, op.arguments + op.turn_bytes * at[Place.TURN.value], scratch, 0)
        elif op.function:
            call(op.function, loop.ops + n * OP_BYTES, source, target, extra)
        elif op.code == Code.CLEAR:
            for word in range(op.count // 8):
                numbers(target, 0)[word] = 0
        elif op.code == Code.GATHER:
            cursor, places = numbers(op.writes, 0), numbers(op.reads, 0)
            for j in range(op.count):
                numbers(cursor[0], real)[j] = numbers(places[j], real)[0]
            cursor[0] += op.rows  # in bytes
        else:  # Code.PERMUTE
            reads, writes, factors = numbers(op.reads, 0), numbers(op.writes, 0), numbers(op.factors, real)
            for j in range(op.count):
                numbers(target + writes[j], real)[0] = factors[j] * numbers(source + reads[j], real)[0]


@inner
def run_item(job: Any, pass_: Any, item: int, scratch: int, real: Any) -> None:
    """Do one item of a pass: a slab on the side of the points, or a like share of the tiles on that of the modes."""
    at = numbers(scratch, 0)
    at[Place.SCRATCH.value] = scratch
    at[Place.TURN.value] = (job.turn + job.done * job.turns_per_round) % job.ring_size
    at[Place.SCALARS.value] = job.scalars + (job.done - pass_.lag) * job.scalar_stride
    at[Place.TOTALS.value] = job.partial + 8 * item * job.total_count * job.total_lanes
    for n in range(pass_.length):
        loop = record(pass_.loops, n, LOOP)
        units = numbers(loop.units, 0)
        for unit in range(item * loop.count // job.items, (item + 1) * loop.count // job.items):
            following = min(unit + 1, loop.count - 1)
            for place in range(UNIT_PLACES):
                at[place] = units[UNIT_PLACES * unit + place]
                at[NEXT + place] = units[UNIT_PLACES * following + place]
            at[Place.STEP_TABLES.value] += job.tables
            at[NEXT + Place.STEP_TABLES.value] += job.tables
            at[Place.PLANE_COMPLEX.value] += scratch
            at[Place.PLANE_REAL.value] += scratch
            run_ops(loop, scratch, real)


@inner
def close_round(job: Any) -> bool:
    """Add up a round's Totals in a fixed order. Return False if the first one has passed the job's limit."""
    partial, sums = numbers(job.partial, 0.0), numbers(job.sums, 0.0)
    for total in range(job.used_totals):
        empty = sums[2 * job.total_count + total]  # 0 for a sum, and −∞ for a peak
        value = empty
        for item in range(job.items):
            start = (item * job.total_count + total) * job.total_lanes
            for j in range(start, start + job.total_lanes):
                value = value + partial[j] if empty == 0 else max(value, partial[j])
                partial[j] = empty
        running = sums[job.total_count + total]
        sums[total] = sums[(3 + job.done % RECENT) * job.total_count + total] = value
        sums[job.total_count + total] = running + value if empty == 0 else max(running, value)
    job.done += 1
    return bool(sums[0] <= job.limit)


def work(address: int, thread: int, real: Any) -> None:
    """Do parts of the job at `address` until none is left. Passes are numbered through all rounds."""
    job = record(address, 0, JOB)
    scratch = job.scratch + thread * job.scratch_bytes
    mode = set_denormal_mode(np.int32(FLUSH_DENORMALS))
    while True:
        number, ticket = divmod(atomic_add(address + CLAIMED, 1), job.tickets)
        if number >= job.rounds * job.length:
            break
        while atomic_read(address + OPEN) < number:
            yield_core()
        if atomic_read(address + OPEN) >= STOP:
            break
        pass_, items = record(job.passes, number % job.length, PASS), job.last - job.first
        for item in range(ticket * items // job.tickets, (ticket + 1) * items // job.tickets):
            run_item(job, pass_, job.first + item, scratch, real)
        if (atomic_add(address + FINISHED, 1) + 1) % job.tickets == 0:
            closes = pass_.closes != 0 if job.is_marked else (number + 1) % job.length == 0
            go_on = not closes or close_round(job)
            atomic_add(address + OPEN, 1 if go_on else STOP)
    set_denormal_mode(mode)


def interpreter(bits: int) -> Any:
    """The function `work`, compiled for one precision. Its last argument only carries the number type."""
    return compiled(work, numba.void(numba.int64, numba.int64, numba.float64 if bits == 64 else numba.float32))
