import numpy as np
import pytest
from scipy import optimize, special

import zakfast as zf
from tests.support import distance, gives, withholds


def residuals(make, grid, model):
    """Of both equations, by differences in time and NumPy's FFT in space."""
    h, k2 = 1e-4, sum(k**2 for k in grid.k)
    before, now, after = (make(grid, t=0.7 + n * h, model=model) for n in (-1, 0, 1))
    laplacian = lambda f: np.fft.ifftn(-k2 * np.fft.fftn(f))  # noqa: E731
    rho = abs(now.E) ** 2
    return [
        1j * (after.E - before.E) / (2 * h) + laplacian(now.E) - (now.u - model.cubic * rho) * now.E,
        (after.u - before.u) / (2 * h) - now.ut,
        model.epsilon**2 * (after.ut - before.ut) / (2 * h) - laplacian(now.u + rho),
    ]


@pytest.mark.parametrize("model", [zf.Model(), zf.Model(epsilon=0.6, cubic=0.4)])
@pytest.mark.parametrize(
    ("make", "grid"),
    [
        (zf.initial.soliton, zf.Grid(512, 120.0)),
        (zf.initial.periodic_soliton, zf.Grid(256, 20.0, 3.0)),
        (zf.initial.periodic_soliton, zf.Grid(4096, 700.0)),
        (lambda grid, **more: zf.initial.periodic_soliton(grid, 0.4, 1, 0.3, (1, -1), **more), zf.Grid((96, 96), 30.0)),
        (lambda grid, **more: zf.initial.plane_wave(grid, 0.7, (1, 0, -1), 0.2, **more), zf.Grid((8, 3, 6))),
    ],
)
def test_exact_solutions_solve_the_equations(make, grid, model):
    assert max(abs(r).max() for r in residuals(make, grid, model)) < 1e-6


def test_the_periodic_soliton_is_jacobi_s_dn():
    grid, c = zf.Grid(64, 20.0), 4 * np.pi / 20
    kappa = 0.3 / np.sqrt(2 * (1 - c**2))
    m = optimize.brentq(lambda m: 2 * special.ellipk(m) - 20 * kappa, 0, 1 - 1e-12, xtol=1e-15)
    assert np.allclose(abs(zf.initial.periodic_soliton(grid, 0.3).E), 0.3 * special.ellipj(kappa * grid.x[0], m)[2])


def test_the_smooth_example_has_unit_norms():
    state = zf.initial.smooth(zf.Grid(256))
    assert [zf.sobolev_norm(state.grid, f, s) for f, s in ((state.E, 2), (state.u, 1), (state.ut, 0))] == pytest.approx(
        [1] * 3
    )


def test_gaussian_and_collision():
    grid = zf.Grid((64, 64), 16.0)
    assert zf.mass(zf.initial.gaussian(grid, 2.0, (1.0, 1.5), center=0.0)) == pytest.approx(4 * np.pi / 2 * 1.5)
    line = zf.Grid(512, 160.0)
    assert zf.mass(zf.initial.collision(line)) == pytest.approx(2 * 4 * 0.5 * (1 - 0.25))


@pytest.mark.parametrize("shapes", [((16,), (45,)), ((12, 15), (32, 16)), ((10, 10, 10), (12, 11, 16))])
def test_random_data_are_the_same_function_on_every_grid(shapes):
    coarse, fine = (zf.initial.random(zf.Grid(shape), seed=3, k_max=4) for shape in shapes)
    assert distance(zf.resample(coarse, shapes[1]), fine) < 1e-13
    assert distance(zf.initial.random(fine.grid, seed=4, k_max=4), fine) > 0.1


def test_random_modes_fall_as_asked():
    state, k = zf.initial.random(zf.Grid(64), decay=1.5), np.arange(1, 32)
    for f, power in ((state.E, 3.5), (state.u, 2.5), (state.ut, 1.5)):
        assert np.allclose(abs(np.fft.fft(f, norm="forward"))[1:32] * (1 + k) ** power, 1)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: zf.initial.soliton(zf.Grid(8), C=1), "slower than sound"),
        (lambda: zf.initial.periodic_soliton(zf.Grid(8)), "longer box"),
        (lambda: zf.initial.periodic_soliton(zf.Grid(8, 20.0), A=0.01), "A above"),
        (lambda: zf.initial.plane_wave(zf.Grid(8), mode=0.5), "whole"),
    ],
)
def test_impossible_waves_are_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.parametrize(("shape", "mass"), [((256,), 4.0), ((160, 160), 11.70089652), ((1, 160, 160), 11.70089652)])
def test_the_ground_state_has_its_mass_and_stands_still(shape, mass):
    start = zf.initial.ground_state(zf.Grid(shape, [32.0 if n > 1 else 1.0 for n in shape]))
    sim = zf.Simulation(start, 0.01, "etd4")
    assert zf.mass(start) == pytest.approx(mass, rel=1e-7)
    assert sim.diagnostics()["gradient_E"] ** 2 == pytest.approx(mass / (3 if len(shape) == 1 else 1), rel=1e-6)
    sim.step(20)
    assert abs(sim.state.E - start.E * np.exp(0.2j)).max() < 1e-5


def test_the_ground_state_in_3d():
    assert zf.mass(zf.initial.ground_state(zf.Grid((96,) * 3, 8.0), width=0.5)) == pytest.approx(18.897 / 2, rel=1e-3)


@pytest.mark.parametrize("make", [zf.initial.soliton, zf.initial.periodic_soliton, zf.initial.plane_wave])
def test_a_wave_that_moves_by_other_dispersion_relations_warns(make):
    grid, model = zf.Grid(64, 40.0), zf.Model(dispersion_E=lambda k: k**4)
    with withholds("inexact-wave"):
        assert make(grid, model=model).model is model
    with gives("inexact-wave", "ignores dispersion_E"):
        make(grid, t=1.0, model=model)
