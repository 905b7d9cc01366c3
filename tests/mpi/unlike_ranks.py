"""Run by three ranks that differ as the nodes of a cluster may. The argument is a folder to write in."""

import os
import platform
import sys
from pathlib import Path

from mpi4py import MPI

COMM, ROOT = MPI.COMM_WORLD, Path(sys.argv[1])
if COMM.rank == 1 and platform.machine() == "x86_64":  # registers of 16 bytes, and no fused multiply-add
    os.environ.update(NUMBA_CPU_NAME="nehalem", NUMBA_CPU_FEATURES="+sse2,+sse4.1")

import numpy as np  # noqa: E402
import pytest  # noqa: E402

import zakfast as zf  # noqa: E402
from tests.support import FIELDS, distance, small_case  # noqa: E402
from zakfast.engine.memory import layout  # noqa: E402
from zakfast.engine.parallel import exchange  # noqa: E402
from zakfast.host import machine  # noqa: E402
from zakfast.host.ranks import Ranks  # noqa: E402
from zakfast.runs.stopping import Stop  # noqa: E402
from zakfast.studies.workers import Workers  # noqa: E402

layout.vector_bytes = lambda: 64 if COMM.rank == 0 else 32  # as with AVX-512, whose vectors LLVM can split


def end_of(shape, comm, **options):
    grid = zf.Grid(shape, length=12.0, origin=-6.0, comm=comm)
    start = zf.State(grid, np.exp(-sum((x - 0.1 * n) ** 2 for n, x in enumerate(grid.x)) / 2))
    return zf.solve(start, 0.03, 0.01, "etd4", threads=1 + COMM.rank, **options)


def a_split_run_agrees_with_one_process(shape, **options):
    whole, part = end_of(shape, None, **options), end_of(shape, COMM, **options)
    for name in FIELDS:
        assert abs(getattr(part, name) - getattr(whole, name)[part.grid.rows]).max() < 1e-12


def a_checkpoint_moves_between_processors(shape):
    """Rank 0 begins each run, and rank 2 ends it."""
    case, out = small_case(shape, time={"scheme": "etd4"}), ROOT / f"{len(shape)}D"
    if COMM.rank == 0:
        zf.run(case | {"time": case["time"] | {"end": 0.1}}, out)
    COMM.Barrier()
    if COMM.rank == 2:
        assert distance(zf.resume(out, set={"time.end": 0.2})[-1], zf.run(case, f"{out} whole")[-1]) < 1e-12


def each_task_of_a_sweep_is_done_once():
    """The memory of a run depends on the width of vectors, and decides how many ranks work."""
    machine.free_memory, done = lambda sharers=1: 300, []
    workers = Workers(Ranks(COMM), ROOT, Stop())
    workers.share(lambda task, *_: done.append(task), [200 if COMM.rank == 0 else 100] * 5)
    assert sorted(sum(COMM.allgather(done), [])) == list(range(5))


def another_engine_is_refused():
    exchange.SOURCE_DIGEST = str(COMM.rank)
    with pytest.raises(ValueError, match="disagree on the source of zakfast's engine"):
        end_of((48, 48), COMM)


a_split_run_agrees_with_one_process((48, 48, 48), dealias=True)
a_split_run_agrees_with_one_process((48, 48))
a_checkpoint_moves_between_processors((48,))
a_checkpoint_moves_between_processors((24, 20))
each_task_of_a_sweep_is_done_once()
another_engine_is_refused()
