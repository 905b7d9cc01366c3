"""Growth, a background, an absorber and a clamp."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zakfast as zf
from tests.model.reference import every_term, smooth_start, solved
from tests.support import distance

GRID = zf.Grid(32)
(X,) = GRID.x
START = zf.State(GRID, 0.6 * np.exp(np.cos(X) - 1) + 0.3j * np.sin(X), 0.2 * np.cos(2 * X), 0.1 * np.sin(X))


@pytest.mark.parametrize(
    ("terms", "values"),
    [
        ({"growth": lambda kx: 0.3 * np.exp(-((kx - 2) ** 2))}, (0.36933393 - 0.16643808j, -0.11882314, -0.29571891)),
        ({"background": 0.5 * np.cos(X)}, (0.21613672 - 0.24583680j, -0.12011972, -0.31428568)),
        ({"absorber": 1 + np.cos(X)}, (0.06290294 - 0.00041882j, -0.01189763, -0.04126193)),
        ({"clamp": 0.7, "pump_frequency": 1.3}, (0.31772029 - 0.77703179j, -0.21300347, -0.37110322)),
    ],
)
def test_known_values(terms, values):
    model = zf.Model(**terms)
    end = zf.solve(START, 1, 1e-3, "etd4", model=model)
    assert (end.E[0], end.u[0], end.ut[0]) == pytest.approx(values, abs=2e-8)
    assert distance(zf.solve(START, 1, 1e-2, "etd4", model=model, precision="single"), end) < 2e-5


@pytest.mark.parametrize("shape", [(15,), (12, 10), (6, 9, 8), (1, 12)], ids=str)
def test_order_four_with_every_term(shape):
    grid = zf.Grid(shape)
    start, model = smooth_start(grid), every_term(grid, **{"pump": None} if shape[0] == 1 else {})
    truth = solved(start, 1.0, model)
    coarse, fine = (distance(zf.solve(start, 1.0, tau, "etd4", model=model), truth) for tau in (0.01, 0.005))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.2)
    assert distance(zf.solve(start, 1.0, scheme="etd4", tol=1e-8, model=model), truth) < 3e-8


@given(st.lists(st.integers(2, 18), min_size=1, max_size=3), st.integers(0, 2), st.integers(0, 99))
def test_each_mode_grows_at_its_own_rate(shape, axis, seed):
    """The rate differs between k and −k along one axis, which may be any."""
    grid, axis = zf.Grid(shape), axis % len(shape)
    E_hat = 1e-9 * np.exp(6j * np.random.default_rng(seed).random(shape))
    growth = lambda *k: 0.1 * k[axis] - 0.01 * sum(each**2 for each in k)  # noqa: E731
    end = zf.solve(zf.State(grid, np.fft.ifftn(E_hat)), 1, 0.5, "etd4", model=zf.Model(growth=growth))
    exact = E_hat * np.exp(growth(*grid.k) - 1j * sum(k**2 for k in grid.k))
    assert abs(np.fft.fftn(end.E) / exact - 1).max() < 1e-10


@pytest.mark.parametrize("components", [0, 2])
def test_the_balance_closes_and_the_powers_are_its_rates(components):
    grid = zf.Grid((24, 24))
    vector = {"field": "electromagnetic", "alpha": 2, "damping_T": 0.2} if components else {}
    sim = zf.Simulation(smooth_start(grid, components), 0.002, "etd4", model=every_term(grid, components, **vector))
    rows = [sim.diagnostics()]
    for _ in range(100):
        sim.step()
        rows.append(sim.diagnostics())
    column = lambda name: np.array([row[name] for row in rows])  # noqa: E731
    assert np.ptp(column("mass") - column("mass_in") + column("mass_out")) < 1e-8
    for way in ("in", "out"):
        assert np.trapezoid(column(f"power_{way}"), column("t")) == pytest.approx(rows[-1][f"mass_{way}"], rel=1e-4)


def test_the_clamp_holds_from_the_start():
    model, start = zf.Model(clamp=0.7j, pump_frequency=2), zf.State(GRID, START.E, t=3)
    for state in (zf.solve(start, 3, 0.1, "etd4", model=model), *zf.states(start, [3, 3.25], 0.1, "etd4", model=model)):
        assert state.E.mean() == pytest.approx(0.7j * np.exp(-2j * state.t), abs=1e-14)
    assert abs(zf.solve(START, 1, 0.1, "etd4", model=zf.Model(clamp=0)).E.mean()) < 1e-16


def test_a_background_keeps_the_energy_wherever_the_state_goes(tmp_path):
    model = zf.Model(background=0.5 * np.cos(X))
    first = zf.energy(START, model)
    assert first - zf.energy(START) == pytest.approx(np.mean(model.background * abs(START.E) ** 2) * GRID.volume)
    run = zf.run({"initial": START, "model": model, "time": {"scheme": "etd4", "tau": 0.002, "end": 1}}, tmp_path)
    energies = [run.diagnostics["energy"][-1], zf.energy(run[-1]), zf.energy(zf.resample(run[-1], 48))]
    assert energies == pytest.approx([first] * 3, rel=1e-9)


def test_an_absorber_reflects_little():
    grid = zf.Grid(256, 100.0, -50.0)
    (x,) = grid.x
    model = zf.Model(absorber=2 * np.clip((abs(x) - 30) / 20, 0, 1) ** 2)
    packet = 1e-6 * np.exp(-(x**2) / 16 + 2j * x)
    left = lambda f, first: np.sum(abs(f[abs(x) < 30]) ** 2) / np.sum(abs(first) ** 2)  # noqa: E731
    assert left(zf.solve(zf.State(grid, packet), 25, 0.02, "etd4", model=model).E, packet) == pytest.approx(
        4e-6, rel=0.2
    )
    assert left(zf.solve(zf.State(grid, u=packet.real), 100, 0.02, "etd4", model=model).u, packet.real) < 1e-12
    with pytest.warns(zf.AccuracyWarning, match="absorber reaches 2"):
        zf.Simulation(zf.State(grid), 1.5, "etd4", model=model)


def test_functions_are_read_only_at_the_start_however_many_tables_are_built():
    calls = []
    model = zf.Model(damping_E=lambda k: calls.append(1) or 0.1 * k)
    sim = zf.Simulation(START, scheme="etd4", tol=1e-8, model=model)
    at_start = len(calls)  # with all modes, and with a few alone
    sim.step(50)
    sim.diagnostics()
    assert len(calls) == at_start < 16


@pytest.mark.parametrize("term", ["growth", "clamp", "background", "absorber", "noise_E", "noise_u"])
def test_other_schemes_name_one_that_has_the_term(term):
    with pytest.raises(ValueError, match=f"trig2 does not support {term}.*etd4"):
        zf.solve(START, 1, 0.1, "trig2", model=zf.Model(**{term: 1.0}))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"absorber": np.cos(X)}, "absorber must not be negative"),
        ({"background": 1j}, "real"),
        ({"noise_E": -1}, "noise_E must not be negative"),
        ({"noise_u": lambda k: 1 - k}, "noise_u must not be negative"),
        ({"noise_E": "thermal"}, "needs a plasma"),
        ({"noise_E": "termal"}, "Did you mean 'thermal'"),
        ({"noise_E": 1, "seed": 0.5}, "whole number"),
        ({"clamp": 1, "pump": 0.1 + np.cos(X)}, "pump has a mean"),
        ({"clamp": [1, 2]}, "one number"),
        ({"clamp": np.nan}, "finite"),
        ({"growth": lambda kx, ky: kx}, r"function of \(kx\)"),
        ({"growth": lambda kx: 1 / (kx + 2)}, "not finite at k = -2"),
        ({"plasma": "hot"}, "zakfast.Plasma"),
    ],
)
def test_bad_terms(terms, words):
    with pytest.raises((ValueError, TypeError), match=words):
        zf.solve(START, 1, 0.1, "etd4", model=zf.Model(**terms))
