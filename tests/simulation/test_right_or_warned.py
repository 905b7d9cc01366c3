"""Fast waves and small seeds: automatic steps get them right, and fixed steps that do not bring a warning."""

import re
import warnings

import numpy as np
import pytest
from scipy.linalg import expm

import zakfast as zf
from tests.support import ORDERS, gives, same_bits, withholds

LINE = zf.Grid(32, 20 * np.pi)
LIGHT = zf.State(LINE, E=(0, 0.01 * np.exp(0.1j * LINE.x[0]), 0))
IN_PLASMA = zf.Model(field="electromagnetic", alpha=1e5, background=0.1)  # the light turns at 1000.1


def relative(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)


def advised_step(caught):
    return float(re.search(r"Use tau = (\S+) or less", str(caught[0].message))[1])


def packet(sound):
    grid = zf.Grid(128, 32.0, -16.0)
    (x,) = grid.x
    return zf.State(grid, E=np.exp(-(x**2) / 2), u=-np.exp(-(x**2)) + sound * np.exp(-(x**2) / 4))


def decay_instability(**options):
    """The growth of a ripple under a clamp, over that of the linearised equations."""
    grid, k, E0, omega, t = zf.Grid(32), 3, 0.5, 12, 15
    start = zf.State(grid, E=E0, u=1e-8 * np.cos(k * grid.x[0]))
    end = zf.solve(start, t, model=zf.Model(clamp=E0, pump_frequency=omega), **options)
    detuning, force = k * k - omega, -k * k * E0
    rows = [[-1j * detuning, 0, -1j * E0, 0], [0, 1j * detuning, 1j * E0, 0], [0, 0, 0, 1], [force, force, -k * k, 0]]
    return abs(np.fft.fft(end.u)[k]) / 16e-8 / abs(expm(np.array(rows) * t)[2, 2])


@pytest.mark.parametrize("scheme", ["etd4", "adams"])
def test_automatic_steps_resolve_light_and_find_a_growing_seed(scheme):
    end = zf.solve(LIGHT, 5, scheme=scheme, tol=1e-3, model=IN_PLASMA)
    assert relative(end.E, LIGHT.E * np.exp(-5j * 1000.1)) < 5e-3
    assert decay_instability(scheme=scheme, tol=1e-6) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("scheme", "sound", "epsilon"), [("adams", 0, 1 / 256), ("etd4", 1, 1 / 2048)])
def test_automatic_steps_resolve_fast_sound(scheme, sound, epsilon):
    start, model = packet(sound), zf.Model(epsilon=epsilon)
    end = zf.solve(start, 1.0, scheme=scheme, tol=1e-4, model=model)
    assert abs(end.E - zf.solve(start, 1.0, epsilon / 8, "etd4", model=model).E).max() < 2e-4


def steps_to(t, start, model):
    sim = zf.Simulation(start, None, "etd4", tol=1e-4, model=model)
    while sim.t < t:
        sim.step()
    return sim.steps


def test_stiff_modes_that_are_empty_or_slaved_cost_no_steps():
    grid, fast_sound = zf.Grid(512, 32 * np.pi), zf.Model(epsilon=1 / 1024)
    assert steps_to(1, zf.initial.soliton(grid, model=fast_sound), fast_sound) < 30
    plane = zf.Grid((32, 32), 12.0)
    x, y = (2 * np.pi / 12 * each for each in plane.x)
    gradient = zf.State(plane, E=(0.3 * np.cos(x) * np.sin(y), 0.3 * np.sin(x) * np.cos(y) + 0.2 * np.cos(y)))
    assert steps_to(1, gradient, zf.Model(field="electromagnetic", alpha=1e6)) < 30


def test_adams_keeps_the_sums_of_its_records_when_it_restarts(tmp_path):
    case = {
        "grid": {"shape": 32},
        "initial": {"E": "0.01*exp(3j*x)"},
        "time": {"scheme": "adams", "tol": 1e-6, "end": 2.013},
        "record": {"every": 0.05},
    }
    assert float(zf.run(case, tmp_path).spectrum("E").sum()) == pytest.approx(1e-4, rel=1e-6)


def by_simulation(tau):
    sim = zf.Simulation(LIGHT, tau, "etd4", model=IN_PLASMA)
    for _ in range(20):  # a restart must not wipe the errors so far
        sim.step(round(0.25 / tau))
        sim.state = sim.state
    return sim.state


ENTRIES = {
    "solve": lambda tau, _: zf.solve(LIGHT, 5, tau, "etd4", model=IN_PLASMA),
    "states": lambda tau, _: list(zf.states(LIGHT, np.linspace(0, 5, 70), tau, "etd4", model=IN_PLASMA))[-1],
    "Simulation": lambda tau, _: by_simulation(tau),
    "run": lambda tau, folder: zf.run(
        {"initial": LIGHT, "model": IN_PLASMA, "time": {"scheme": "etd4", "tau": tau, "end": 5}}, folder / str(tau)
    )[-1],
}


@pytest.mark.filterwarnings("ignore:the .* has drifted")
@pytest.mark.parametrize("entry", ENTRIES)
def test_a_step_that_jumps_over_light_is_reported_with_one_that_does_not(entry, tmp_path):
    with pytest.warns(zf.AccuracyWarning, match="a wave of E turns") as caught:
        wrong = ENTRIES[entry](0.01, tmp_path)
    about_the_step = [each for each in caught if "too long" in str(each.message)]
    assert len(about_the_step) == 1
    right = ENTRIES[entry](advised_step(about_the_step), tmp_path)
    assert relative(wrong.E, LIGHT.E * np.exp(-1000.1j * wrong.t)) > 0.2
    assert relative(right.E, LIGHT.E * np.exp(-1000.1j * right.t)) < 0.01


def test_a_resumed_run_remembers_how_long_its_errors_have_grown(tmp_path):
    case = {"initial": LIGHT, "model": IN_PLASMA, "time": {"scheme": "etd4", "tau": 0.01, "end": 1}}
    zf.run(case | {"output": {"drift_limit": 1}}, tmp_path)
    with pytest.warns(zf.AccuracyWarning, match="too long"):
        zf.resume(tmp_path, set={"time.end": 2})


def test_a_step_that_jumps_over_the_pump_is_reported():
    with pytest.warns(zf.AccuracyWarning, match="too long for adams") as caught:
        decay_instability(scheme="adams", tau=0.25)
    assert decay_instability(scheme="adams", tau=advised_step(caught)) == pytest.approx(1, abs=0.01)


def noise_level(damping, start):
    """The mean of |E|² that noise keeps up in short waves under an absorber, in long steps and in short ones."""
    grid = zf.Grid(256, 8 * np.pi)
    model = zf.Model(noise_E=lambda k: 1e-6 * (k > 20), damping_E=damping, absorber=1, seed=1)
    for tau in (0.02, 0.0005):
        states = zf.states(zf.State(grid, E=start), np.arange(4.0, 12.0), tau, "etd4", model=model)
        yield np.mean([abs(state.E) ** 2 for state in states])


def test_noisy_short_waves_are_reported_unless_they_are_damped_at_once():
    long, short = noise_level(damping=100, start=0.01)  # like the quiet after a pulse
    assert long == pytest.approx(short, rel=0.1)
    with pytest.warns(zf.AccuracyWarning, match="a wave of E turns"):
        long, short = noise_level(damping=0.1, start=0)
    assert long > 1.5 * short


def test_a_step_that_jumps_over_sound_is_reported():
    with pytest.warns(zf.AccuracyWarning, match="a sound wave turns"):
        zf.solve(packet(1), 1.0, 1 / 64, "etd4", model=zf.Model(epsilon=1 / 2048))


@pytest.mark.parametrize("scheme", ORDERS)
def test_the_check_changes_no_bit_and_lets_good_steps_pass(scheme):
    start = zf.initial.smooth(zf.Grid(32))
    watched = zf.Simulation(start, 1 / 128, scheme)
    for _ in range(32):
        watched.step()
        watched.diagnostics()
    assert same_bits(watched.state, zf.solve(start, 0.25, 1 / 128, scheme))


def test_rounding_in_single_precision_is_reported_once_it_matters():
    grid = zf.Grid(32)
    start = zf.State(grid, E=1e-3 * np.exp(3j * grid.x[0]))
    with withholds("rounding-adds-up"):
        zf.solve(start, 10, 1e-3, "adams", precision="single")
    with gives("rounding-adds-up", r"rounding errors of 1\d{5} steps", also=["drift"]) as found:
        zf.solve(start, 300, 1e-3, "adams", precision="single")
    assert all('precision="double"' in str(each) and "smaller tau" not in str(each) for each in found)


@pytest.mark.parametrize(("points", "is_coarse"), [(32, True), (48, True), (96, False)])
def test_a_collapse_time_is_right_or_its_grid_is_called_coarse(points, is_coarse):
    with pytest.raises(zf.BlowUpError) as caught:
        zf.solve(zf.initial.gaussian(zf.Grid((points, points), 10.0, -5.0), 4.0), 1.5, scheme="adams", tol=1e-4)
    assert ("too coarse" in str(caught.value)) == is_coarse == (abs(caught.value.t / 0.63 - 1) > 0.03)


@pytest.mark.parametrize(
    ("E", "model"),
    [
        ("0.01*exp(3j*x)", {"background": 20}),
        ("5*exp(3j*x)", {"cubic": -0.8}),
        ([0, "0.01*exp(3j*x)", 0], {"field": "electromagnetic", "alpha": 3}),
    ],
)
def test_records_count_every_share_of_a_frequency(E, model, tmp_path):
    case = {"grid": {"shape": 32}, "initial": {"E": E}, "time": {"scheme": "etd4", "tau": 0.001, "end": 0.3}}
    case["record"] = {"every": 0.15, "k_max": 4}
    with pytest.warns(zf.AccuracyWarning, match="aliased"):
        zf.run(case | {"model": model}, tmp_path / "shifted")
    with warnings.catch_warnings(action="error"):
        zf.run(case | {"initial": {"E": "0.01*exp(3j*x)"}}, tmp_path / "plain")


def test_an_exact_uniform_field_and_a_discarded_run_bring_no_warning():
    assert np.allclose(zf.solve(zf.State(zf.Grid(64, 32.0), E=1), 100, 0.5).E, 1)
    sim = zf.Simulation(LIGHT, 0.01, "etd4", model=IN_PLASMA)
    sim.step(500)
    sim.state = LIGHT
    assert sim.t == 0
