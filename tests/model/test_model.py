import numpy as np
import pytest
from scipy.integrate import solve_ivp

import zakfast as zf
from tests.support import distance, same_bits


def everything(grid):
    pump = 0.3 * np.exp(1j * grid.x[0]) + 0.1
    return zf.Model(0.7, 0.5, lambda k: 0.05 * k**2 - 0.1, lambda k: 0.4 * k, pump, pump_frequency=1.3)


@pytest.mark.parametrize("gamma", [0.5, 4.0, 9.0, 4e6])
def test_a_sound_wave_decays_exactly_under_over_and_at_critical_damping(gamma):
    grid, omega = zf.Grid(8), 4.0
    wave = np.cos(2 * grid.x[0])
    end = zf.solve(zf.State(grid, u=wave), 1, 0.25, "etd4", model=zf.Model(0.5, damping_u=gamma))
    fast = -gamma - np.sqrt(complex(gamma**2 - omega**2))
    slow = omega**2 / fast
    size = (
        (1 + gamma) * np.exp(-gamma) if gamma == omega else (fast * np.exp(slow) - slow * np.exp(fast)) / (fast - slow)
    )
    assert abs(end.u - size * wave).max() < 1e-13


@pytest.mark.parametrize("gamma", [0.3, -0.3, 4e6])
def test_a_mode_of_E_decays_exactly_and_its_mass_is_accounted_for(gamma):
    start = zf.initial.plane_wave(zf.Grid(8), mode=2)
    sim = zf.Simulation(start, 0.25, "etd4", model=zf.Model(damping_E=lambda k: gamma * k / 2))
    sim.step(4)
    assert abs(sim.state.E - np.exp(-4j - gamma) * start.E).max() < 1e-13
    row = sim.diagnostics()
    assert row["mass"] + row["mass_out"] - row["mass_in"] == pytest.approx(zf.mass(start), rel=1e-12)


def test_order_four_with_every_term_against_scipy():
    grid = zf.Grid((12, 10))
    start, model, k2 = zf.initial.random(grid, 0, amplitude=0.3, k_max=2), everything(grid), sum(k**2 for k in grid.k)
    start.t, k = 0.4, np.sqrt(k2)
    times = lambda multiplier, f: np.fft.ifft2(multiplier * np.fft.fft2(f))  # noqa: E731

    def slope(t, y):
        E, u, v = y.reshape(3, *grid.shape)
        force = (u - 0.5 * abs(E) ** 2) * E + model.pump * np.exp(-1.3j * t)
        sound = times(-k2 / 0.7**2, u + abs(E) ** 2) - times(2 * model.damping_u(k), v)
        return np.ravel([times(-1j * k2 - model.damping_E(k), E) - 1j * force, v, sound.real])

    y = solve_ivp(slope, (0.4, 1.4), np.ravel([start.E, start.u, start.ut]), "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    E, u, v = y.reshape(3, *grid.shape)
    truth = zf.State(grid, E, u.real, v.real)
    coarse, fine = (distance(zf.solve(start, 1.4, tau, "etd4", model=model), truth) for tau in (0.01, 0.005))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.15)
    assert distance(zf.solve(start, 1.4, scheme="etd4", tol=1e-8, model=model), truth) < 3e-8


@pytest.mark.parametrize("step", [{"tau": 0.002}, {"tol": 1e-9}])
def test_the_mass_balance(step):
    grid = zf.Grid(48)
    start = zf.initial.random(grid, 0, amplitude=0.3, k_max=3)
    sim = zf.Simulation(start, scheme="etd4", model=everything(grid), **step)
    rows = [sim.diagnostics()]
    while sim.t < 0.5:
        sim.step()
        rows.append(sim.diagnostics())
    column = lambda name: np.array([row[name] for row in rows])  # noqa: E731
    assert abs(column("mass") - zf.mass(start) - column("mass_in") + column("mass_out")).max() < 1e-8
    for way in ("in", "out"):
        assert np.trapezoid(column(f"power_{way}"), column("t")) == pytest.approx(rows[-1][f"mass_{way}"], rel=2e-3)


def test_damped_sound_loses_energy_at_the_power_given():
    sim = zf.Simulation(
        zf.initial.random(zf.Grid(48), 0, k_max=3), 1e-4, "etd4", model=zf.Model(0.7, 0.3, damping_u=0.5)
    )
    before = sim.diagnostics()
    sim.step()
    after = sim.diagnostics()
    assert (before["energy"] - after["energy"]) / 1e-4 == pytest.approx(
        (before["power_sound"] + after["power_sound"]) / 2, rel=1e-5
    )


def test_the_subsonic_limit_is_the_cubic_schroedinger_equation_at_order_two():
    grid = zf.Grid(256, 64.0, -32.0)
    E0, k2 = 1.2 / np.cosh(grid.x[0]), grid.k[0] ** 2
    E, h = E0.astype(complex), 1e-4
    for _ in range(5000):
        E = np.fft.ifft(np.exp(-0.5j * h * k2) * np.fft.fft(E))
        E = np.fft.ifft(np.exp(-0.5j * h * k2) * np.fft.fft(E * np.exp(1j * h * abs(E) ** 2)))
    start = zf.State(grid, E0, -(E0**2))
    errors = [abs(zf.solve(start, 0.5, 5e-4, "etd4", model=zf.Model(eps)).E - E).max() for eps in (0.02, 0.01)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)


def test_the_default_model_changes_no_bit():
    start = zf.initial.smooth(zf.Grid(64))
    assert same_bits(zf.solve(start, 0.1, 0.01, model=zf.Model(damping_E=0)), zf.solve(start, 0.1, 0.01))


@pytest.mark.parametrize("term", ["cubic", "damping_E", "damping_u", "pump"])
@pytest.mark.parametrize("scheme", ["trig1", "trig2", "strang", "trig4"])
def test_a_term_that_a_scheme_lacks_is_refused(scheme, term):
    with pytest.raises(ValueError, match=f"{scheme} does not support {term}.*etd4"):
        zf.solve(zf.State(zf.Grid(8)), 1, 0.1, scheme, model=zf.Model(**{term: 1.0}))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"epsilon": 0}, "positive"),
        ({"damping_E": lambda k: 1 / k}, "not finite at k = 0"),
        ({"damping_u": lambda k: 1j * k}, "real"),
        ({"pump": np.ones(7)}, "shape"),
    ],
)
def test_bad_models(terms, words):
    with pytest.raises(ValueError, match=words):
        zf.solve(zf.State(zf.Grid(8)), 1, 0.1, "etd4", model=zf.Model(**terms))


@pytest.mark.parametrize("gamma", [0.3, 10.0, 1e6])
def test_a_forced_mode_in_its_steady_state_keeps_the_balance_at_any_damping(gamma):
    sim = zf.Simulation(zf.State(zf.Grid(4), -1j), 1.0, "etd4", model=zf.Model(damping_E=gamma, pump=gamma))
    sim.step(3)
    row = sim.diagnostics()
    assert [row["mass_in"], row["mass_out"]] == pytest.approx([3 * 2 * gamma * 2 * np.pi] * 2, rel=1e-12)
