import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

import zakfast as zf
from tests.support import distance, same_bits
from zakfast.engine.language import random
from zakfast.equations.noise.covariance import covariance

WEAK = 1e-24  # so that the equations are linear


def modes(f):
    return np.fft.fftn(f, norm="forward")


def one_step(shape, seed=1, **options):
    model = zf.Model(noise_E=WEAK, noise_u=WEAK, seed=seed)
    return zf.solve(zf.State(zf.Grid(shape)), 0.1, 0.1, "etd4", model=model, **options)


def test_philox_gives_its_authors_values():
    words = random.philox(0x299F31D0A4093822, (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344))
    assert [int(word) for word in words] == [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1]


@given(st.lists(st.integers(1, 20), min_size=1, max_size=3), st.sampled_from(["double", "single"]))
def test_the_engine_draws_what_numpy_does(shape, precision):
    end = one_step(shape, precision=precision)
    grid, numbers = end.grid, [*np.broadcast_arrays(*end.grid.mode_numbers), 0, 0][:3]
    mirrors = [np.where(-2 * j == n, j, -j) for j, n in zip(numbers, [*shape, 1, 1], strict=False)]
    of_E, of_u = (int(*next(iter(term.keys(0.1, 0, 1).values()))) for term in end.model.system_on(grid).noises)
    assert abs(modes(end.E) / np.sqrt(0.1 * WEAK / grid.volume) - random.normal(of_E, *numbers)).max() < 2e-4
    k2 = sum(k**2 for k in grid.k).ravel()
    spread = np.sqrt(covariance(k2, 0 * k2, 0.1)[:, 0, 0] * WEAK / grid.volume).reshape(shape)
    drawn = (k2 > 0).reshape(shape) * random.real_normals(of_u, *numbers, *mirrors)[0]
    assert abs(modes(end.u) / spread - drawn).max() < 2e-4


def test_the_numbers_are_normal_and_independent():
    z, other = (modes(one_step((256, 256), seed).E).ravel() / np.sqrt(0.05 * WEAK) * 2 * np.pi for seed in (1, 2))
    assert stats.kstest(np.r_[z.real, z.imag], "norm").pvalue > 0.01
    assert abs(np.corrcoef([z.real, z.imag, np.roll(z.real, 1), other.real]) - np.eye(4)).max() < 0.015


@pytest.mark.parametrize(("omega", "gamma"), [(3, 0), (3, 1e-9), (3, 3), (1e-3, 0.5), (400, 2), (2, 1e5), (3, -1)])
def test_the_covariance_of_sound(omega, gamma):
    L = np.array([[0, 1], [-(omega**2), -2 * gamma]])
    flow = np.zeros((5, 5))  # of C' = LC + CLᵀ + eeᵀ
    flow[:4, :4], flow[3, 4] = np.kron(L, np.eye(2)) + np.kron(np.eye(2), L), 1
    exact = linalg.expm(0.7 * flow)[:4, 4].reshape(2, 2)
    assert covariance(np.array([omega**2.0]), np.array([float(gamma)]), 0.7)[0] == pytest.approx(exact, rel=1e-6)


def mean_powers(grid, model, tau, spacing):
    sim, powers = zf.Simulation(zf.State(grid), tau, "etd4", model=model), []
    sim.step(5 * spacing)
    for _ in range(300):
        sim.step(spacing)
        powers.append([abs(modes(f)) ** 2 for f in (sim.state.E, sim.state.u)])
    return np.mean(powers, axis=0)


@pytest.mark.parametrize(("gamma", "tau", "spacing"), [(1, 0.02, 50), (0.3, 5.0, 1), (20, 5.0, 8)])
@pytest.mark.parametrize("shape", [(64,), (8, 8)], ids=str)
def test_stationary_levels_however_stiff(shape, gamma, tau, spacing):
    grid = zf.Grid(shape)
    model = zf.Model(0.5, 0, 2 * gamma, gamma, growth=gamma, noise_E=WEAK, noise_u=lambda k: WEAK * (1 + k), seed=3)
    of_E, of_u = mean_powers(grid, model, tau, spacing)
    k = np.sqrt(sum(k**2 for k in grid.k)).ravel()[1:]
    assert of_u.flat[0] < 1e-20 * WEAK
    for ratios in (of_E * 2 * gamma, of_u.ravel()[1:] * 4 * gamma * (k / 0.5) ** 2 / (1 + k)):
        assert ratios.mean() * grid.volume / WEAK == pytest.approx(1, abs=0.035)
        assert abs(ratios * grid.volume / WEAK - 1).max() < 0.3


def test_thermal_noise_gives_the_thermal_levels():
    plasma, grid = zf.Plasma(2e11, 2000, 1000, 22), zf.Grid(64, 3.0)
    dampings = {"damping_E": lambda k: 5 + plasma.landau_E(k), "damping_u": lambda k: 3 + plasma.landau_u(k)}
    model = zf.Model(plasma=plasma, noise_E="thermal", noise_u="thermal", seed=0, **dampings)
    of_E, of_u = mean_powers(grid, model, 0.01, 30)
    k = abs(grid.k[0][1:])
    assert np.mean(of_E[1:] / plasma.thermal_E(k, grid)) == pytest.approx(1, abs=0.035)
    assert np.mean(of_u[1:] / plasma.thermal_u(k, grid)) == pytest.approx(1, abs=0.035)
    with pytest.warns(zf.AccuracyWarning, match="adds nothing"):
        zf.Simulation(zf.State(grid), 0.1, "etd4", model=zf.Model(plasma=plasma, noise_E="thermal"))


@pytest.mark.parametrize(
    ("shape", "released"),
    [
        ((16,), (-8.656308853e-03 + 7.745134427e-04j, -3.033356049e-04, -1.355023124e-02)),
        ((6, 5), (2.929559834e-03 + 1.848087271e-03j, 9.593530900e-05, -5.926082192e-04)),
        ((4, 6, 5), (5.055908782e-04 - 1.052847866e-03j, -5.143755288e-05, -4.683339184e-03)),
    ],
    ids=str,
)
def test_a_seed_gives_the_noise_that_it_gave_when_released(shape, released):
    """The numbers are drawn in single precision, whose rounding depends on the processor."""
    model = zf.Model(noise_E=1e-3, noise_u=1e-3, seed=7)
    end = zf.solve(zf.State(zf.Grid(shape)), 0.03, 0.01, "etd4", model=model)
    assert [field.flat[3] for field in (end.E, end.u, end.ut)] == pytest.approx(released, rel=2e-5)


def test_a_mode_gets_the_same_numbers_on_any_grid():
    shared = np.ix_([-3, -1, 0, 2], [-2, 0, 1, 3])
    small, large = one_step((8, 7)), one_step((20, 32))
    for name in ("E", "u", "ut"):
        assert abs(modes(getattr(small, name))[shared] - modes(getattr(large, name))[shared]).max() < 1e-25


def test_dealiased_modes_and_a_clamped_mean_get_none():
    model = zf.Model(noise_E=1, noise_u=1, clamp=0)
    end = zf.solve(zf.State(zf.Grid(12)), 0.1, 0.1, "etd4", model=model, dealias=True)
    assert (
        (abs(modes(end.E)) > 1e-14).tolist() == (abs(modes(end.u)) > 1e-14).tolist() == [0, 1, 1, 1, *[0] * 5, 1, 1, 1]
    )


def test_threads_and_breaks_change_nothing_and_a_seed_is_chosen():
    start, model = zf.State(zf.Grid((256, 128), 50.0)), zf.Model(noise_E=1e-3, noise_u=1e-3)
    solve = lambda start, t, **options: zf.solve(start, t, 0.01, "etd4", **{"model": model} | options)  # noqa: E731
    end = solve(start, 0.06, threads=1)
    assert same_bits(solve(start, 0.06, threads=2, model=zf.Model(noise_E=1e-3, noise_u=1e-3, seed=model.seed)), end)
    assert distance(solve(solve(start, 0.03), 0.06), end) < 1e-13
    assert zf.Model(noise_E=1).seed != model.seed
    with pytest.raises(ValueError, match="noise needs fixed steps"):
        zf.solve(start, 1, scheme="etd4", tol=1e-6, model=model)


@pytest.mark.parametrize("gamma", [0.0, 1.0, 1e4])
def test_noise_keeps_the_balance_and_sets_off_no_warning(tmp_path, gamma):
    case = {
        "grid": {"shape": 128, "length": 40},
        "initial": {"E": 0},
        "model": {"noise_E": 1e-4, "noise_u": 1e-4, "damping_E": gamma, "seed": 1},
        "time": {"scheme": "etd4", "tau": 0.01, "end": 10},
    }
    columns = zf.run(case, tmp_path).diagnostics
    assert abs(columns["mass"] - columns["mass_in"] + columns["mass_out"]).max() < 1e-6 * columns["mass_in"][-1]
    assert columns["power_in"] == pytest.approx(128e-4)
    assert columns["mass_in"][-1] == pytest.approx(128e-4 * 10, rel=0.25)


def test_weak_noise_does_not_hide_a_coarse_grid(tmp_path):
    case = {
        "grid": {"shape": 16},
        "initial": {"E": "exp(-10*(x - pi)^2)"},
        "model": {"noise_E": 1e-10},
        "time": {"scheme": "etd4", "tau": 0.001, "end": 0.01},
    }
    with pytest.warns(zf.AccuracyWarning, match="does not resolve"):
        zf.run(case, tmp_path)
