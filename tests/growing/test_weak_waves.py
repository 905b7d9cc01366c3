"""Waves that are weak or absent at the start and matter later, on grids that begin too coarse for them."""

import dataclasses

import numpy as np
import pytest

import zakfast as zf
from tests.support import case_file, cli, gives, withholds


def mode(f, *numbers):
    return np.fft.fftn(f, norm="forward")[numbers]


def case(initial, shape=12, max_shape=128, end=0.01, **model):
    grid, time = {"shape": shape, "max_shape": max_shape}, {"tol": 1e-6, "end": end}
    return {"grid": grid, "initial": initial, "model": model, "time": time, "solver": {"threads": 1}}


@pytest.mark.parametrize(
    ("formula", "needs_finest"),
    [
        ("where(t < 0.25, 0, 5*sin(11*x))", False),
        ("5*sin(11*x)*max(sign(t - 0.25), 0)", False),
        ("5*sin(11*x)*(t > 0.25)*(rho > 2)", True),
        ("5*sin(x*(1 + 10*(t > 0.25)))*(t > 0.25)", True),
    ],
)
def test_a_source_that_starts_late_drives_its_own_mode(formula, needs_finest):
    """On 12 points it looks like −sin(x). Without coupling, u is an oscillator with a constant force."""
    model = zf.Model(forcing_u=formula, coupling=0)
    end = zf.solve(zf.State(zf.Grid(12), 2), 0.5, tol=1e-6, model=model, max_shape=128)
    exact = 5 * (1 - np.cos(11 * 0.25)) / 121 * np.sin(11 * end.grid.x[0])
    assert abs(end.u - exact).max() < 1e-6
    assert (end.grid.size == 128) == needs_finest


@pytest.mark.parametrize("term", ["forcing_E", "pump"])
def test_a_faint_part_of_a_source_grows_at_its_resonance(tmp_path, term):
    profile = "cos(x) + 1e-9*exp(11j*x)"
    terms = {term: f"({profile})*exp(-121j*t)"} if term == "forcing_E" else {term: profile, "pump_frequency": 121}
    end = zf.run(case({"E": 0}, end=0.5, coupling=0, **terms), tmp_path)[-1]
    assert mode(end.E, 11) == pytest.approx(-0.5e-9j * np.exp(-60.5j), rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("field", "formula", "size"),
    [
        ("E", "cos(x) + 1e-11*cos(17*x)", 5e-12),
        ("u", "cos(x) + 1e-11*cos(17*x)", 5e-12),
        ("ut", "1e-10*cos(x) + 1e-20*cos(17*x)", 5e-21),
    ],
)
@pytest.mark.parametrize("dealias", [False, True])
def test_a_faint_seed_in_any_field_is_kept(tmp_path, field, formula, size, dealias):
    start = zf.run(case({"E": 0, field: formula}, max_shape=256), tmp_path, set={"solver.dealias": dealias})[0]
    assert abs(mode(getattr(start, field), 17)) == pytest.approx(size, rel=1e-3, abs=0)
    assert start.grid.size < 256


def test_a_faint_seed_is_kept_from_a_spectrum_a_file_and_a_state(tmp_path):
    spectrum = {"kind": "from_spectrum", "spectrum_E": "(k == 1) + 1e-20*(k == 17)"}
    with withholds("empty-spectrum"):
        drawn = zf.run(case(spectrum), tmp_path / "drawn")[0]
    grid = zf.Grid(36)  # dealiasing would drop the modes from 12 on
    state = zf.State(grid, np.cos(grid.x[0]) + 1e-10 * np.exp(17j * grid.x[0]))
    np.savez(tmp_path / "start.npz", E=state.E)
    read = zf.run(case({"file": str(tmp_path / "start.npz"), "resample": True}), tmp_path / "read")[0]
    given = zf.Simulation(state, tol=1e-4, dealias=True, max_shape=128).state
    for start in (drawn, read, given):
        assert abs(mode(start.E, 17)) == pytest.approx(1e-10, rel=1e-4, abs=0)
        assert start.grid.size < 128


def test_a_spectrum_beyond_the_finest_grid_is_warned_of(tmp_path):
    with gives("empty-spectrum"):
        zf.run(case({"kind": "from_spectrum", "spectrum_E": "k > 100"}), tmp_path)


@pytest.mark.parametrize("ranks", [0, 2])
def test_waves_that_vanish_on_every_grid_with_one_coarse_axis_are_found(tmp_path, ranks):
    """The source is on one rank's modes alone, and the start is zero unless both axes are fine."""
    forcing = "(t > 0.05)*exp(-10j*x - 100j*t)"
    tables = case({"E": "sin(6*x)*sin(6*y)"}, [12, 12], 64, end=0.1, coupling=0, forcing_E=forcing)
    cli("run", case_file(tmp_path, tables), "--out", tmp_path / "out", ranks=ranks)
    end = zf.load(tmp_path / "out")
    x, y = end.grid.x
    exact = np.sin(6 * x) * np.sin(6 * y) * np.exp(-7.2j) - 0.05j * np.exp(-10j * x - 10j)
    assert abs(end.E - exact).max() < 1e-6
    assert max(end.grid.shape) < 64


def line(E, u=lambda x: 0, shape=8):
    grid = zf.Grid(shape)
    return zf.State(grid, E(grid.x[0]), u(grid.x[0]))


def ripple(mean, size):
    return line(lambda x: mean + size * np.cos(x))


def light():
    return line(lambda x: (1e-3 * np.cos(x), 2 * np.exp(1j * x), 0 * x))


def side_scatter():
    grid = zf.Grid((32, 8))
    x, y = grid.x
    return zf.State(grid, 0.5 * np.exp(7j * x) + 1e-6 * np.cos(y))


@pytest.mark.parametrize(
    ("start", "terms", "unstable"),
    [
        (ripple(0, 1e-3), {"clamp": 1, "pump_frequency": 240}, 15),  # 240 = 15² + 15
        (ripple(0, 1e-3), {"clamp": 1, "envelope": "exp(-240j*t)*tanh(t)"}, 15),
        (ripple(0, 1e-3), {"pump": 240, "pump_frequency": 240}, 15),
        (ripple(0, 1e-3), {"forcing_E": "480*cos(120*t)^2"}, 15),
        (ripple(0, 1e-3), {"clamp": 1, "background": -240}, 15),
        (line(lambda x: 1e-3 * np.cos(x), lambda x: -240), {"clamp": 1}, 15),
        (ripple(11, 1e-6), {}, 15),  # the modulational instability has k² < 2|E|²
        (ripple(11, 1e-6), {"coupling": 0, "cubic": 1}, 15),
        (ripple(1, 1e-6), {"coupling": lambda k: 121 * k**2}, 15),
        (ripple(1, 1e-6), {"coupling": lambda k: -(k**2), "epsilon": 1 / 15}, 15),  # k² = k/ε
        (ripple(1, 1e-6), {"dispersion_E": lambda k: (k * (k - 15)) ** 2}, 15),
        (ripple(1, 1e-6), {"growth": lambda kx: 5 * (kx == 1) + 1 * (kx == -15)}, 15),
        (ripple(1, 1e-6), {"damping_E": lambda k: 5.0 * (k != 15)}, 15),  # it outlasts the others
        (light(), {"field": "electromagnetic", "alpha": 240}, 15),
        (side_scatter(), {}, 6),  # along y
    ],
)
def test_a_mode_that_could_grow_is_on_the_grid_before_it_shows(start, terms, unstable):
    """Its seed is a harmonic of the start, far too weak for any tail."""
    sim = zf.Simulation(start, tol=1e-4, model=zf.Model(**terms), max_shape=256)
    sim.step(2)
    assert 2 * unstable < sim.state.grid.shape[-1] < 256


@pytest.mark.parametrize("terms", [{}, {"clamp": 1}, {"damping_E": 0.5}, {"damping_u": lambda k: 0.1 * k}])
def test_a_stable_ripple_keeps_its_coarse_grid(terms):
    assert zf.solve(ripple(0.5, 1e-6), 0.5, tol=1e-4, model=zf.Model(**terms), max_shape=256).grid.size == 8


@pytest.mark.parametrize("formula", ["cos(t^2)", "t % 0.1", "1j*E", "exp(cos(x - t))"])
def test_a_forcing_that_cannot_be_judged_takes_the_finest_grid(formula):
    assert zf.Simulation(ripple(1, 1e-6), tol=1e-4, model=zf.Model(forcing_E=formula), max_shape=90).state.E.size == 90


def test_an_instability_that_only_a_harmonic_seeds_grows_as_on_a_fixed_grid():
    start, model = line(lambda x: 0.3 * np.cos(x)), zf.Model(clamp=2, pump_frequency=110, damping_E=0.5)
    grown = zf.solve(start, 8, tol=1e-4, model=model, max_shape=96)
    fixed = zf.solve(zf.resample(start, 96), 8, tol=1e-4, model=model)
    assert abs(mode(fixed.u, 10)) > 10 * abs(mode(fixed.u, 1))
    assert abs(mode(grown.u, 10)) == pytest.approx(abs(mode(fixed.u, 10)), rel=1e-2)


def test_a_model_that_is_assigned_later_is_judged_too():
    sim = zf.Simulation(line(lambda x: 0), tol=1e-6, model=zf.Model(coupling=0), max_shape=128)
    sim.step(1)
    began, sim.model = sim.t, dataclasses.replace(sim.model, forcing_E="exp(9j*x - 81j*t)")
    sim.step(5)
    assert abs(mode(sim.state.E, 9)) == pytest.approx(sim.t - began, rel=1e-5)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_assigning_the_state_again_does_not_refine_the_grid(precision):
    start = line(lambda x: 1 / (2 + np.cos(x)), shape=64)
    sim = zf.Simulation(start, tol=1e-4, precision=precision, dealias=True, max_shape=512)
    shapes = set()
    for _ in range(4):
        sim.step(1)
        sim.state = sim.state
        shapes.add(sim.state.grid.shape)
    assert len(shapes) == 1 and sim.state.grid.size < 512


@pytest.mark.parametrize(
    ("E", "u", "shape", "epsilon", "precision", "tol"),
    [
        (lambda x: 2 + 0.0224 * np.exp(6j * x), lambda x: 0, 32, 0.1, "double", 1e-6),  # 18 has the alias −14
        (
            lambda x: 0.38 / (2 + np.cos(x)) + 0.13 * np.exp(11j * x),
            lambda x: 0.1 * np.cos(2 * x),
            48,
            0.03,
            "single",
            1e-5,
        ),
    ],
)
def test_a_harmonic_beyond_the_cut_off_costs_little_more_than_tol(E, u, shape, epsilon, precision, tol):
    start, model = line(E, u, shape), zf.Model(epsilon=epsilon)
    grown = zf.resample(zf.solve(start, 0.5, tol=tol, model=model, precision=precision, max_shape=200), 200)
    fixed = zf.solve(zf.resample(start, 200), 0.5, tol=tol / 10, model=model)
    assert np.linalg.norm(grown.u - fixed.u) < 3 * tol * np.linalg.norm(fixed.u)
