"""A dealiased run starts, keeps its last good State and writes without holding a whole State."""

import copy
import tracemalloc

import numpy as np
import pytest

import zakfast as zf
from tests.support import ORDERS, distance, noise, same_bits, small_case
from zakfast.cases.case import parse
from zakfast.cases.problem import Problem
from zakfast.diagnostics.of_states import transverse_share
from zakfast.simulation.options import Options
from zakfast.simulation.starting import prepared, started
from zakfast.space import grid as grids
from zakfast.space.by_rows import StateByRows
from zakfast.storage.snapshots import write_state

pytestmark = pytest.mark.filterwarnings("ignore::zakfast.AccuracyWarning")
SHAPE = (35, 12, 10)
VECTOR = {"field": "electrostatic"}
FORMULAS = {"E": "exp(1j*pi*x/6)*cos(pi*y/6)", "u": "0.1*sin(pi*z/6)", "ut": 0.5}
POTENTIAL = {"potential": "sin(pi*(x + y)/6)*cos(pi*z/6)", "u": "0.1*cos(pi*x/6)"}


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(grids, "BLOCK_POINTS", 600)
    monkeypatch.setattr("zakfast.cases.start.by_rows.PARTS_OF_FILE", 3)


def case_of(initial, model=None, shape=SHAPE, **time):
    time = {"scheme": "etd4", "end": 0.02} | time
    return small_case(shape, initial=initial, model=model or {}, solver={"dealias": True}, time=time)


def assert_starts_as_from_a_state(case, out):
    problem = Problem(parse(case))
    start, by_rows = problem.start(), problem.checked_start()
    assert isinstance(by_rows, StateByRows) and same_bits(by_rows.whole(), start)
    expected = zf.solve(start, 0.02, 0.01, "etd4", dealias=True, model=problem.options().model)
    assert same_bits(zf.run(case, out)[-1], expected)


@pytest.mark.parametrize(
    ("initial", "model"),
    [
        (FORMULAS, None),
        ({"kind": "gaussian", "width": 2.0}, None),
        ({"kind": "plane_wave", "mode": [1, 2, 0]}, None),
        ({"kind": "random", "seed": 3}, None),
        ({"kind": "random"}, VECTOR),
        ({"u": "cos(pi*x/6)"}, VECTOR),
        ({"E": ["cos(pi*x/6)", 1, "sin(pi*y/6)"]}, VECTOR),
        (POTENTIAL, VECTOR),
    ],
)
def test_a_start_by_rows_is_bitwise_the_same(tmp_path, small_blocks, initial, model):
    assert_starts_as_from_a_state(case_of(initial, model), tmp_path)


@pytest.mark.parametrize("is_vector", [False, True])
@pytest.mark.parametrize("name", ["start.nc", "start.npz"])
def test_files_are_read_by_rows(tmp_path, small_blocks, name, is_vector):
    data = noise(SHAPE)
    state = zf.State(zf.Grid(SHAPE, 12.0), (data.E, data.u, data.ut) if is_vector else data.E, data.u, data.ut)
    write_state(tmp_path / "start.nc", state, {})
    np.savez(tmp_path / "start.npz", E=state.E, u=state.u, ut=state.ut)
    case = case_of({"file": str(tmp_path / name), "ut": 0}, VECTOR if is_vector else None)
    assert_starts_as_from_a_state(case, tmp_path / "out")


def test_faults_in_late_rows_are_found_before_anything_is_written(tmp_path, small_blocks):
    E = np.ones(SHAPE)
    E[30, 2, 1] = np.nan
    np.savez(tmp_path / "bad.npz", E=E)
    for words, initial, model in [
        (r"at index \(30, 2, 1\)", {"file": str(tmp_path / "bad.npz")}, None),
        ("initial.u is not finite at x = 11.3", {"u": "sqrt(11 - x)"}, None),
        ("initial.potential is not finite", {"potential": "sqrt(11 - x)"}, VECTOR),
        ("E is a scalar", {"E": "x > 11"}, VECTOR),
        ("forcing_E is not finite at the start, at x = 11.3", {"E": "x < 11"}, {"forcing_E": "1/E"}),
        ("k_max", {"kind": "random", "k_max": -1}, None),
    ]:
        with pytest.raises(ValueError, match=words):
            zf.run(case_of(initial, model), tmp_path / "out")
        assert not (tmp_path / "out").exists()


def test_the_transverse_share_is_that_of_plain_numpy(tmp_path, small_blocks):
    grid = zf.Grid(SHAPE, 12.0)
    E = np.stack([noise(SHAPE, seed).E + 0.2 for seed in range(3)])
    E_hat, k2 = np.fft.fftn(E, axes=(1, 2, 3)), sum(k * k for k in grid.k)
    along_k = abs(sum(k * f for k, f in zip(grid.k, E_hat, strict=True))) ** 2 / np.where(k2 > 0, k2, np.inf)
    kept = along_k.sum() + np.sum(abs(E_hat[:, 0, 0, 0]) ** 2)
    assert transverse_share(zf.State(grid, E)) == pytest.approx(1 - kept / np.sum(abs(E_hat) ** 2), rel=1e-12)
    with pytest.warns(zf.AccuracyWarning, match="transverse part: 0.5 of"):
        zf.run(case_of({"E": ["cos(pi*x/6)", "cos(pi*x/6)", 0]}, VECTOR), tmp_path)


@pytest.mark.parametrize("scheme", ["etd4", "trig2"])
def test_the_last_good_state_is_one_of_the_run(tmp_path, scheme):
    case = case_of({"kind": "gaussian", "amplitude": 6.0, "width": 2.0}, None, (24, 20), scheme=scheme, tau=0.2, end=90)
    case["output"] = {}
    start = Problem(parse(case)).start()
    sim = zf.Simulation(start, 0.2, scheme, dealias=True)
    sim.step()
    twin = copy.copy(sim)
    errors = []
    for go in (lambda: sim.step(450), lambda: twin.step(450), lambda: zf.run(case, tmp_path)):
        with pytest.raises(zf.BlowUpError) as caught:
            go()
        errors.append(caught.value)
    good = errors[0].state
    assert 0 < good.t < errors[0].t
    assert same_bits(good, zf.solve(start, good.t, 0.2, scheme, dealias=True))
    assert all(same_bits(error.state, good) for error in errors) and same_bits(zf.load(tmp_path), good)


@pytest.mark.parametrize("scheme", ORDERS)
def test_making_the_last_good_state_leaves_the_run_alone(scheme):
    start, options = prepared(noise((24, 20)), Options.checked(0.01, scheme, dealias=True))
    integrator = started(start, options).integrator
    integrator.advance(np.inf, 1, 1)
    integrator.keep()
    good = integrator.state()
    integrator.advance(np.inf, 1, 1)
    integrator.land(0.025)
    end = integrator.state()
    assert same_bits(integrator.good, good) and same_bits(integrator.state(), end)


def test_a_start_that_overflows_is_still_the_last_good_state(tmp_path):
    case = case_of({"E": 1e307}, shape=(24, 20))
    with pytest.raises(zf.BlowUpError) as caught:
        zf.run(case, tmp_path)
    assert distance(caught.value.state, Problem(parse(case)).start()) < 1e-15


def test_the_peak_is_what_the_memory_check_expects(tmp_path):
    """The mass doubles in each step. The margin, for blocks of rows, is less than a real field."""
    shape = (256, 96, 96)
    case = case_of({"E": ["0.01*cos(pi*x/6)", 0, 0]}, VECTOR | {"growth": 400.0}, shape, tau=1e-3, end=1e-3)
    zf.run(case, tmp_path / "compiled", set={"grid.shape": [16, 96, 96]})
    limit = Problem(parse(case)).memory
    for go in (lambda: zf.run(case, tmp_path / "out"), lambda: zf.resume(tmp_path / "out", set={"time.end": 2e-3})):
        tracemalloc.start()
        go()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert 0.95 * limit < peak < limit + 7 * np.prod(shape)
    assert limit < 92 * np.prod(shape)
