"""Dispersion relations and the coupling, against published values, exact solutions and an independent solver."""

import shutil
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zakfast as zf
from tests.model.reference import smooth_start, solved
from tests.support import ORDERS, distance, gives, noise, same_bits


def quantum(k):
    return k**2 + k**4 / 4


def dispersive(k):
    return k**2 / (1 + 0.1 * k**2)


QUANTUM = zf.Model(dispersion_E=quantum, dispersion_u=lambda k: np.sqrt(quantum(k)))
KGS = zf.Model(dispersion_u=lambda k: np.sqrt(1 + k**2), coupling=1)
FRACTIONAL = zf.Model(dispersion_E=lambda k: k**1.5)
DISPERSIVE = zf.Model(dispersion_u=lambda k: np.sqrt(dispersive(k)), coupling=dispersive)
# Neither mirror symmetry holds, A is not even, and the mean of E turns.
SKEW = zf.Model(
    epsilon=0.7,
    dispersion_E=lambda kx, ky, kz: 1.5 + kx**2 + 2 * ky**2 + kz**2 + 0.7 * kx * ky + 0.5 * kx + 0.3 * kz,
    dispersion_u=lambda k, kx, ky, kz: np.sqrt(0.3 + k**2 + (kx + ky - kz) ** 2),
    coupling=lambda kx, ky: 0.2 + (kx - 0.5 * ky) ** 2,
)
# E, u and ut at x = 0 and t = 1, and the energy, from a general ODE solver.
VALUES = [
    (QUANTUM, 0.35410445 - 0.29029080j, -0.22684734, -0.34750099, 0.85258072),
    (FRACTIONAL, 0.35076929 - 0.20427231j, -0.14267947, -0.31888010, 0.60425342),
    (KGS, 0.36676135 - 0.13631708j, -0.24304072, -0.52556433, 0.86998041),
    (DISPERSIVE, 0.34970687 - 0.15214572j, -0.06693386, -0.32588099, 0.62022379),
]
pytestmark = pytest.mark.filterwarnings("ignore:strang can go unstable")


def usual_start(points=32):
    grid = zf.Grid(points)
    (x,) = grid.x
    return zf.State(grid, 0.6 * np.exp(np.cos(x) - 1) + 0.3j * np.sin(x), 0.2 * np.cos(2 * x), 0.1 * np.sin(x))


@pytest.mark.parametrize("scheme", ORDERS)
@pytest.mark.parametrize(("model", "E", "u", "ut", "energy"), VALUES)
def test_known_values(scheme, model, E, u, ut, energy):
    tau, bound = {1: (1e-4, 1e-4), 2: (1e-4, 3e-8)}.get(ORDERS[scheme], (1e-3, 1e-8))
    sim = zf.Simulation(usual_start(), tau, scheme, model=model)
    assert sim.diagnostics()["energy"] == pytest.approx(energy, abs=1e-8)
    sim.step(round(1 / tau))
    end = sim.state
    assert [end.E[0], end.u[0], end.ut[0]] == pytest.approx([E, u, ut], abs=bound)
    assert zf.energy(end) == pytest.approx(energy, abs=3 * bound)


@pytest.mark.parametrize("scheme", ORDERS)
def test_order_on_the_quantum_system(scheme):
    start = usual_start(8)
    truth = solved(start, 1.0, QUANTUM)
    errors = [distance(zf.solve(start, 1.0, 1 / steps, scheme, model=QUANTUM), truth) for steps in (100, 800)]
    assert np.log2(errors[0] / errors[1]) / 3 == pytest.approx(ORDERS[scheme], abs=0.4)


@pytest.mark.parametrize("model", [QUANTUM, FRACTIONAL, KGS, DISPERSIVE])
def test_errors_of_trig2_do_not_depend_on_the_grid(model):
    coarse, fine = (zf.solve(usual_start(points), 1.0, 0.02, model=model) for points in (64, 2048))
    assert abs(fine.E[::32] - coarse.E).max() < 1e-8


def test_the_built_in_kgs_wave_is_exact(tmp_path):
    end = zf.run("kgs", tmp_path, set={"time.end": 5.0, "output.every": 5.0})[-1]
    (x,), c, t = end.grid.x, 0.6, 5.0
    kappa2 = 1 / (4 * (1 - c**2))
    u = -6 * kappa2 / np.cosh(np.sqrt(kappa2) * (x - c * t)) ** 2
    E = -u * np.sqrt(1 - c**2) * np.exp(1j * (c * x / 2 - (c**2 / 4 - 4 * kappa2) * t))
    assert max(abs(end.E - E).max(), abs(end.u - u).max()) < 1e-5


@pytest.mark.parametrize("scheme", ["trig2", "strang", "etd4", "adams"])
@pytest.mark.parametrize("shape", [(12,), (6, 20), (4, 6, 5)])
def test_directional_waves_on_every_mode(scheme, shape):
    start = noise(shape, length=20.0)
    end = zf.solve(start, 0.1, 2e-4, scheme, model=SKEW)
    assert distance(end, solved(start, 0.1, SKEW)) < 1e-6
    assert zf.energy(end) == pytest.approx(zf.energy(start, SKEW), rel=1e-6)


@pytest.mark.parametrize("field", [{"field": "electrostatic"}, {"field": "electromagnetic", "alpha": 3.0}])
def test_the_mean_of_a_vector_field_turns_with_A(field):
    start, model = smooth_start(zf.Grid((8, 6)), components=2), replace(SKEW, **field)
    start = zf.Simulation(start, 1e-3, model=model).state if "alpha" in field else solved(start, 0.41, model)
    start.E += 0.3
    sim = zf.Simulation(start, 1e-3, model=model)
    sim.step(200)
    assert distance(sim.state, solved(start, sim.t, model)) < 1e-8
    assert [sim.diagnostics()["energy"], zf.energy(sim.state)] == pytest.approx([zf.energy(start, model)] * 2)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(0.5, 4), st.floats(0, 3), st.floats(-1, 1), st.floats(-30, 30))
def test_automatic_steps_keep_to_tol(power, mass, strength, offset):
    model = zf.Model(
        dispersion_E=lambda k: offset + k**power,
        dispersion_u=lambda k: np.hypot(mass, k),
        coupling=lambda k: strength * k,
    )
    start = usual_start(8)
    assert distance(zf.solve(start, 1.0, tol=1e-5, model=model), solved(start, 1.0, model)) < 1e-4


def test_a_new_dispersion_relation_gets_new_tables():
    start, factor = usual_start(), 1.0
    sim = zf.Simulation(start, 0.01, "etd4", model=zf.Model(dispersion_E=lambda k: factor * k**2))
    sim.diagnostics()
    factor = 2.0
    for model in (sim.model, KGS, SKEW):
        sim.model = replace(model)
        sim.state = start
        sim.step(20)
        assert same_bits(sim.state, zf.solve(start, 0.2, 0.01, "etd4", model=model))
        assert sim.diagnostics()["energy"] == pytest.approx(zf.energy(sim.state, model), rel=1e-12)


def test_noise_of_sound_keeps_its_level():
    model = replace(KGS, damping_u=0.5, noise_u=1e-3, seed=1)
    grid = zf.Grid(64)
    states = zf.states(zf.State(grid, 0), np.arange(10.0, 410.0, 2), 1.0, model=model)
    power = np.mean([abs(np.fft.fft(state.u) / 64) ** 2 for state in states], axis=0)
    expected = 1e-3 / (4 * 0.5 * (1 + grid.k[0] ** 2) * grid.volume)
    assert np.mean((power / expected)[1:]) == pytest.approx(1, abs=0.05)
    assert power[1] / expected[1] == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"dispersion_E": lambda k: -1j * k**2}, "damping_E"),
        ({"dispersion_u": lambda k: np.sqrt(k**2 - k**4)}, "ill-posed"),
        ({"dispersion_u": lambda k: -(k**2)}, "negative"),
        ({"coupling": lambda kx: kx}, "same at k and −k"),
        ({"coupling": lambda q: q}, "name each of them k"),
        ({"dispersion_E": "k^2"}, "Formulas belong in a case"),
        ({"dispersion_E": lambda k: 1 / k}, "not finite at k = 0"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        zf.solve(usual_start(), 0.1, 0.1, model=zf.Model(**arguments))


@pytest.mark.parametrize("A", [lambda k: k, lambda k: k**0.5, lambda k: k**2 - 2, lambda kx: kx**3, 0])
def test_waves_that_do_not_suit_the_trigonometric_schemes(A):
    start, model = usual_start(16), zf.Model(dispersion_E=A)
    for scheme in ("trig1", "trig2", "trig4"):
        with pytest.raises(ValueError, match=f"{scheme} .* use the scheme 'strang' or 'etd4' or 'adams' or 'uniform'"):
            zf.solve(start, 0.01, 1e-3, scheme, model=model)
    assert same_bits(zf.solve(start, 0.01, 1e-3, model=model), zf.solve(start, 0.01, 1e-3, "etd4", model=model))


def test_sound_without_coupling_is_said_to_spoil_the_energy():
    with pytest.warns(zf.AccuracyWarning, match="coupling is zero"):
        zf.energy(usual_start(), zf.Model(coupling=0))


@pytest.mark.parametrize("model", [QUANTUM, SKEW])
def test_a_run_stores_and_resumes_its_waves(tmp_path, model):
    start = smooth_start(zf.Grid((8, 6)))
    case = {"initial": start, "model": model, "time": {"tau": 1e-3, "end": 0.45}, "record": {"k_max": 2, "every": 0.01}}
    zf.run(case, tmp_path / "run")
    run = zf.resume(tmp_path / "run", set={"time.end": 0.5})
    assert distance(run[-1], zf.solve(start, 0.5, 1e-3, model=model)) < 1e-13
    assert zf.energy(zf.load(run.path)) == pytest.approx(zf.energy(run[-1], model), rel=1e-12)
    assert run.diagnostics["energy"][-1] == pytest.approx(zf.energy(run[-1], model), rel=1e-12)

    alone = zf.load(shutil.copy(sorted((run.path / "snapshots").iterdir())[-1], tmp_path))
    with pytest.warns(zf.AccuracyWarning, match="needs dispersion_E"):
        assert np.isnan(zf.energy(alone))
    with pytest.raises(ValueError, match="extend the table"):
        zf.run(run.path / "case.toml", tmp_path / "finer", set={"grid.shape": [16, 12]})


def test_formulas_in_a_case(tmp_path):
    model = {"dispersion_E": "kx^2 + 2*ky^2", "dispersion_u": "sqrt(1 + k^2)", "coupling": "2/2"}
    start = smooth_start(zf.Grid((24, 24)))
    run = zf.run({"initial": start, "model": model, "time": {"tau": 1e-3, "end": 0.42}}, tmp_path)
    same = replace(KGS, dispersion_E=lambda kx, ky: kx**2 + 2 * ky**2)
    assert distance(run[-1], zf.solve(start, 0.42, 1e-3, model=same)) < 1e-13


def test_a_sweep_does_not_take_the_zakharov_soliton_for_exact(tmp_path):
    case = {
        "grid": {"shape": [128], "length": 60.0},
        "initial": {"kind": "soliton"},
        "model": {"dispersion_E": "k^2 + k^4/4"},
        "time": {"end": 0.5},
        "sweep": {"tau": [0.01, 0.005]},
    }
    assert zf.sweep(case, tmp_path)[-1]["order"] == pytest.approx(2, abs=0.3)


def test_rounding_errors_that_a_steep_A_magnifies_are_announced():
    coarse = zf.solve(usual_start(), 1.0, 0.005, model=QUANTUM)
    assert abs(zf.solve(usual_start(128), 1.0, 0.005, model=QUANTUM, precision="single").E[::4] - coarse.E).max() < 2e-5
    with pytest.warns(zf.AccuracyWarning, match="trig2 magnifies rounding errors"):
        zf.solve(usual_start(512), 0.01, 0.005, model=QUANTUM, precision="single")


def test_a_component_of_k_that_the_user_has_fixed_stays_fixed():
    def A(kx, ky, kz=0.0):
        return kx**2 + ky**2 + kz**2

    start = zf.State(zf.Grid(8), E=1)
    for function in (partial(A, ky=3.0), lambda kx, kz=3.0: kx**2 + kz**2):
        assert zf.energy(start, zf.Model(dispersion_E=function)) == pytest.approx(9 * zf.mass(start))


@pytest.mark.parametrize("model", [QUANTUM, SKEW])
def test_a_stored_function_is_not_silently_interpolated(tmp_path, model):
    case = {"grid": {"shape": 16}, "initial": {"E": 0.1}, "model": model, "time": {"tau": 1e-3, "end": 1e-3}}
    zf.run(case, tmp_path / "run")
    with gives("coarse-table", "fall between the entries"):
        zf.run(tmp_path / "run/case.toml", tmp_path / "longer", set={"grid.length": 9.0})


def test_a_fine_table_and_a_kink_bring_no_warning(tmp_path):
    k = np.linspace(0, 10, 1001)
    np.savez(tmp_path / "waves.npz", dispersion_E=np.c_[k, k**2], dispersion_u=np.c_[k, np.minimum(k, 0.7)][::35])
    case = {"grid": {"shape": 16, "length": 9.0}, "initial": {"E": 0.1}, "time": {"tau": 1e-3, "end": 1e-3}}
    assert zf.run(case | {"model": {"file": tmp_path / "waves.npz"}}, tmp_path / "run").status == "finished"


def test_a_copied_snapshot_ignores_the_case_beside_it(tmp_path):
    case = {"grid": {"shape": 16}, "initial": {"E": 0.1}, "time": {"tau": 1e-3, "end": 1e-3}}
    for name, A in (("first", "k^2 + 1"), ("second", "k^2 + 2")):
        zf.run(case | {"model": {"dispersion_E": A}}, tmp_path / name)
    copied = shutil.copy(min((tmp_path / "first/snapshots").iterdir()), tmp_path / "second")
    with pytest.warns(zf.AccuracyWarning, match="needs dispersion_E"):
        assert np.isnan(zf.energy(zf.load(copied)))


def test_hertz_in_a_dispersion_relation_are_refused(tmp_path):
    with pytest.raises(ValueError, match="dispersion_u is an angular frequency"):
        zf.run("heating", tmp_path, set={"model.dispersion_u": "sqrt(k^2 + (3*kHz)^2)"})
