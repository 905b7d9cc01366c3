"""Run by test_split.py on every rank, with a folder as each argument."""

import sys
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import zakfast as zf
from tests.support import FIELDS, ORDERS, noise, small_case
from zakfast.host import ranks

comm, folder = MPI.COMM_WORLD, Path(sys.argv[1])
warnings.simplefilter("ignore", zf.AccuracyWarning)


def part_of(state):
    grid = zf.Grid(state.grid.shape, state.grid.length, comm=comm)
    return zf.State(grid, *(getattr(state, name)[grid.rows.start : grid.rows.stop] for name in FIELDS), state.t)


def agree(split, whole):
    assert split.t == whole.t
    for name in FIELDS:
        assert abs(getattr(split, name) - getattr(part_of(whole), name)).max() < 1e-12


def schemes():
    for shape in [(24, 16), (13, 7), (5, 2), (12, 8, 16), (7, 5, 9), (9, 1, 6)]:
        start = noise(shape)
        for scheme in ORDERS:
            agree(*(zf.solve(each, 0.0035, 1e-3, scheme) for each in (part_of(start), start)))
        rows = [zf.Simulation(each, 1e-3, dealias=True).diagnostics() for each in (part_of(start), start)]
        assert rows[0] == pytest.approx(rows[1], abs=1e-10)
        assert zf.energy(part_of(start)) == pytest.approx(zf.energy(start))
        agree(zf.resample(part_of(start), 10), zf.resample(start, 10))
        agree(*(zf.initial.random(each.grid) for each in (part_of(start), start)))


def model_threads_and_automatic_steps():
    start = noise((60, 48, 50), length=60.0)
    ends = [
        zf.solve(each, 0.02, scheme="etd4", tol=1e-6, threads=2, model=zf.Model(0.8, 0.1, np.sqrt, 0.2, each.E, 1.0))
        for each in (part_of(start), start)
    ]
    agree(*ends)
    with pytest.raises(zf.BlowUpError):
        zf.solve(zf.initial.gaussian(zf.Grid((32, 32), 10.0, comm=comm), 12.0), 50, 0.1)


def files():
    start = noise((14, 6, 8), length=12.0)
    if comm.rank == 0:
        np.savez_compressed(folder / "start.npz", E=np.asfortranarray(start.E), u=start.u, ut=start.ut)
    comm.Barrier()
    case = small_case(start.grid.shape, initial={"file": folder / "start.npz"}, output={"thin": 2})
    case["grid"]["length"] = start.grid.length
    assert zf.run(case, folder / "a", comm=comm, walltime=1e-6).status == "stopped"
    zf.resume(folder / "a", comm=comm)
    agree(zf.load(folder / "a", comm=comm), end := zf.solve(start, 0.2, 0.01))
    assert abs(zf.Run(folder / "a")[-1].E - end.E[::2, ::2, ::2]).max() < 1e-12
    case = {
        "initial": part_of(start),
        "model": zf.Model(pump=part_of(start).u),
        "time": {"scheme": "etd4", "tau": 0.1, "end": 0.1},
    }
    agree(zf.run(case, folder / "b")[-1], zf.solve(start, 0.1, 0.1, "etd4", model=zf.Model(pump=start.u)))


def bad_input_on_one_rank():
    with pytest.raises(ValueError, match="NaN"):
        zf.State(zf.Grid((8, 8), comm=comm), np.nan if comm.rank == 1 else 0)


def long_messages_are_split():
    ranks.LONGEST_MESSAGE, start = 200, noise((8, 6, 10))
    zf.run({"initial": part_of(start), "time": {"tau": 0.01, "end": 0.01}}, folder / "c")
    agree(zf.load(folder / "c", comm=comm), zf.solve(start, 0.01, 0.01))
    ranks.LONGEST_MESSAGE = 2**30


def memory_is_shared_out():
    peaks = []
    for each in (comm, None) if comm.rank == 0 else (comm,):
        tracemalloc.start()
        zf.run(small_case((128, 128, 96), time={"end": 0.01}), folder / f"d{len(peaks)}", comm=each)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert comm.rank or peaks[0] < (1 / comm.size + 0.08) * peaks[1]


schemes()
model_threads_and_automatic_steps()
files()
bad_input_on_one_rank()
long_messages_are_split()
memory_is_shared_out()
if comm.rank == 0:
    print("all agree")
