"""Run by test_split.py on every rank, with a folder as each argument."""

import sys
import tracemalloc
import warnings
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import h5py
import numpy as np
import pytest
from mpi4py import MPI

import zakfast as zf
from tests.model.reference import every_term, smooth_start
from tests.model.test_waves import SKEW
from tests.support import FIELDS, ORDERS, noise, small_case
from zakfast.cases.case import parse
from zakfast.cases.problem import Problem
from zakfast.engine.parallel import exchange
from zakfast.host import ranks

comm, folder = MPI.COMM_WORLD, Path(sys.argv[1])
warnings.simplefilter("ignore", zf.AccuracyWarning)


def part_of(state):
    grid = zf.Grid(state.grid.shape, state.grid.length, comm=comm)
    return zf.State(grid, *(getattr(state, name).take(grid.rows, axis=-grid.ndim) for name in FIELDS), state.t)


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


def directional_waves():
    for n, shape in enumerate([(13, 8), (6, 5, 8)]):
        start = noise(shape, length=20.0)
        agree(*(zf.solve(each, 0.0035, 1e-3, model=SKEW) for each in (part_of(start), start)))
        assert zf.energy(part_of(start), SKEW) == pytest.approx(zf.energy(start, SKEW))
        case = {"initial": part_of(start), "model": SKEW, "time": {"tau": 1e-3, "end": 0.003}}
        run = zf.run(case, folder / f"skew{n}")
        agree(end := zf.load(run.path, comm=comm), zf.solve(start, 0.003, 1e-3, model=SKEW))
        assert run.diagnostics["energy"][-1] == pytest.approx(zf.energy(end))


def model_threads_and_automatic_steps():
    start = noise((60, 48, 50), length=60.0)
    ends = [
        zf.solve(each, 0.02, scheme="etd4", tol=1e-6, threads=2, model=zf.Model(0.8, 0.1, np.sqrt, 0.2, each.E, 1.0))
        for each in (part_of(start), start)
    ]
    agree(*ends)
    start, model = noise((13, 7)), zf.Model(forcing_E="exp(-(x - y - t)^2) - 1j*rho*E", forcing_u="cos(x - t) - sin(u)")
    agree(*(zf.solve(each, 0.02, tol=1e-6, model=model) for each in (part_of(start), start)))
    model = zf.Model(clamp=0.5, envelope="(1 + t) * (t < 0.01)", jumps=[0.01])
    for steps in ({"tau": 0.002}, {"tol": 1e-6}):
        agree(*(zf.solve(each, 0.02, model=model, **steps) for each in (part_of(start), start)))
    with pytest.warns(zf.AccuracyWarning, match="forcing_E has wavenumbers beyond"):
        zf.solve(part_of(start), 0.002, 0.002, model=zf.Model(pump=0.1, forcing_E="exp(-9*x^2)"), dealias=True)
    with pytest.raises(ValueError, match="not finite"):  # on the first rank's rows alone
        zf.solve(part_of(start), 0.02, 0.01, model=zf.Model(forcing_E="1/x"))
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


@patch.object(exchange, "SWAP_BYTES", 1)
def output_has_the_bits_of_one_process():
    """Also with the swaps of large grids: straight between the arrays, in several batches."""
    for n, (shape, components, dealias) in enumerate(
        [((13, 9, 10), 0, False), ((9, 14, 15), 3, True), ((37, 24), 2, True)]
    ):
        whole, split = (zf.Grid(shape, comm=each) for each in (None, comm))
        more = {"noise_E": 0.1, "noise_u": 0.1, "seed": 4} | ({"field": "electrostatic"} if components else {})
        start = smooth_start(whole, components)
        for scheme in ("etd4", "adams"):
            out, rest = (
                folder / f"{n}{scheme}",
                {"time": {"scheme": scheme, "tau": 0.01, "end": 0.455}, "solver": {"dealias": dealias}},
            )
            model = every_term(whole, components, pump=None, background=None, absorber=None, **more)
            if comm.rank == 0:
                zf.run({"initial": start, "model": with_fields(model, whole), **rest}, out / "whole")
            zf.run({"initial": part_of(start), "model": with_fields(model, split), **rest}, out / "split")
            for name in ("checkpoint.h5", "snapshots/step_0000000005_end.nc") if comm.rank == 0 else ():
                with h5py.File(out / "whole" / name) as a, h5py.File(out / "split" / name) as b:
                    assert a.keys() == b.keys()
                    assert all(np.array_equal(a[key], b[key]) for key in a if key != "record"), (out, name)


def with_fields(model, grid):
    return replace(model, background=np.cos(grid.x[0]), absorber=1 + np.sin(grid.x[0]))


def ranks_that_differ_are_refused():
    start, case = part_of(noise((8, 8))), small_case(time={"tau": 0.01 * (1 + comm.rank // (comm.size - 1))})
    with pytest.raises(ValueError, match="disagree on tau"):
        zf.solve(start, 1, case["time"]["tau"])
    with pytest.raises(
        ValueError, match=f"disagree on time.tau: rank 0 has '0.01', and rank {comm.size - 1} has '0.02'"
    ):
        zf.run(case, folder / "never", comm=comm)
    with pytest.raises(ValueError, match="disagree on the folder"):
        zf.run(small_case(), folder / f"never{comm.rank}", comm=comm)
    assert not list(folder.glob("never*"))
    chosen = zf.solve(start, 0.01, 0.01, "etd4", model=zf.Model(noise_E=1)).model.seed
    assert len(set(comm.allgather(chosen))) == 1


def bad_input_on_one_rank():
    with pytest.raises(ValueError, match="NaN"):
        zf.State(zf.Grid((8, 8), comm=comm), np.nan if comm.rank == 1 else 0)


@patch.object(ranks, "LONGEST_MESSAGE", 200)
def long_messages_are_split():
    start = noise((8, 6, 10))
    zf.run({"initial": part_of(start), "time": {"tau": 0.01, "end": 0.01}}, folder / "c")
    agree(zf.load(folder / "c", comm=comm), zf.solve(start, 0.01, 0.01))


def memory_is_shared_out():
    peaks = []
    for each in (comm, None) if comm.rank == 0 else (comm,):
        tracemalloc.start()
        zf.run(small_case((128, 128, 96), time={"end": 0.01}), folder / f"d{len(peaks)}", comm=each)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert comm.rank or peaks[0] < (1 / comm.size + 0.08) * peaks[1]


def a_dealiased_run_holds_no_whole_state():
    initial = {"potential": "sin(pi*(x + y)/6)*cos(pi*z/6)", "u": "0.1*cos(pi*x/6)"}
    tables = {"model": {"field": "electrostatic"}, "solver": {"dealias": True}, "time": {"end": 0.01}}
    case = small_case((14, 12, 10), initial=initial, **tables)
    zf.run(case, folder / "e", comm=comm)
    whole = Problem(parse(case))
    agree(
        zf.load(folder / "e", comm=comm),
        zf.solve(whole.start(), 0.01, 0.01, dealias=True, model=whole.planning_options.model),
    )
    if comm.size > 2:
        return
    case["grid"]["shape"] = [256, 96, 96]
    problem = Problem(parse(case), comm)
    tracemalloc.start()
    zf.run(case, folder / "f", comm=comm)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    points = np.prod(problem.grid.local_shape)
    assert problem.memory < 110 * points  # ranks share fewer tables than one process does; a State would add 64
    assert problem.memory < peak < problem.memory + 16 * points


def functions_of_all_modes():
    rates = {"damping_E": lambda k: 9 * (k / k.max()) ** 2, "growth": lambda kx, ky: kx / kx.max()}
    model, whole = zf.Model(**rates, coupling=lambda k: k**2 / k.mean()), noise((12, 10))
    end, expected = (zf.solve(each, 0.02, 0.01, "etd4", model=model) for each in (part_of(whole), whole))
    assert abs(end.E - part_of(expected).E).max() < 1e-13
    assert zf.energy(end) == pytest.approx(zf.energy(expected), rel=1e-12)
    start, expected = (zf.initial.from_spectrum(each.grid, E=lambda k: k / k.sum()) for each in (end, whole))
    assert abs(start.E - part_of(expected).E).max() < 1e-13


# The slow checks run on one number of ranks each. Three ranks own unequal shares, and four leave some nearly empty.
schemes()
files()
ranks_that_differ_are_refused()
bad_input_on_one_rank()
long_messages_are_split()
a_dealiased_run_holds_no_whole_state()
if comm.size == 2:
    directional_waves()
    functions_of_all_modes()
    memory_is_shared_out()
if comm.size == 3:
    model_threads_and_automatic_steps()
    output_has_the_bits_of_one_process()
if comm.rank == 0:
    print("all agree")
