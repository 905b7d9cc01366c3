"""Findings about the terms of a model, and about beams."""

from dataclasses import replace

import numpy as np
import pytest

import zakfast as zf
from tests.support import gives, withholds

GRID = zf.Grid(32)
(X,) = GRID.x
PLASMA = zf.Plasma(2e11, 2000, 1000, 22)
BOX = zf.Grid(256, 20 * PLASMA.m)
BEAM = zf.Beam(1e-3, 2e6, 4e5)


def band(kx):
    return 2.0 * (abs(kx - 3) < 1.5)


def test_a_start_or_a_pump_that_is_no_gradient():
    grid = zf.Grid((8, 8))
    along, across = (np.cos(grid.x[0]), 0), (0, np.cos(grid.x[0]))
    with gives("transverse-start", "1 of its mass"):
        zf.Simulation(zf.State(grid, across), 0.01, model=zf.Model(field="electrostatic"), dealias=True)
    with withholds("transverse-start"):
        zf.Simulation(zf.State(grid, along), 0.01, model=zf.Model(field="electrostatic"))
    with gives("transverse-source", "the pump is no gradient"):
        zf.Simulation(zf.State(grid), 0.01, model=zf.Model(field="electrostatic", pump=across))
    with withholds("transverse-source"):
        zf.Simulation(zf.State(grid), 0.01, model=zf.Model(field="electrostatic", pump=along))


def test_thermal_noise_without_damping():
    with gives("idle-noise", "damping_u"):
        zf.Simulation(zf.State(GRID), 0.01, model=zf.Model(plasma=PLASMA, noise_u="thermal", damping_E=1))
    with withholds("idle-noise"):
        zf.Simulation(zf.State(GRID), 0.01, model=zf.Model(plasma=PLASMA, noise_u="thermal", damping_u=1))


@pytest.mark.parametrize("steps", [{"tau": 0.01}, {"tol": 1e-6}])
@pytest.mark.parametrize("E", [0, 0.1, 0.1 * np.exp(-1j * X)])
def test_growth_with_no_seed(E, steps):
    with gives("no-seed", "at the rate 2,"):
        zf.solve(zf.State(GRID, E=E), 2.0, model=zf.Model(growth=band), **steps)


def test_the_far_tail_of_a_band_is_no_growth():
    start = zf.State(GRID, E=0.1)
    with gives("no-seed"):
        zf.solve(start, 2.0, 0.01, model=zf.Model(growth=lambda k: np.exp(-((k - 10) ** 2))))
    with withholds("no-seed"):  # the uniform field grows at a tenth of the fastest rate
        zf.solve(start, 2.0, 0.01, model=zf.Model(growth=lambda k: np.exp(-((k - 3) ** 2) / 4)))


def test_growth_from_rounding_errors_alone_is_reported_though_the_end_looks_seeded():
    with gives("no-seed"):
        end = zf.solve(zf.State(GRID, E=0.1 * np.exp(-1j * X)), 17.0, 0.01, model=zf.Model(growth=band, coupling=0))
    assert abs(np.fft.fft(end.E)[2:5]).max() / 32 > 1e-4


@pytest.mark.parametrize(
    ("E", "terms"),
    [
        (0.1 + 1e-8 * np.exp(3j * X), {}),
        (0, {"noise_E": 1e-30, "seed": 1}),
        (0, {"forcing_E": "1e-6*(t > 1.2)*exp(3j*x)"}),
        (0.1, {"background": 1e-4 * np.cos(3 * X)}),
    ],
)
def test_a_seed_may_come_from_the_start_from_noise_from_a_source_or_from_another_wave(E, terms):
    with withholds("no-seed", also=["fast-forcing", "unlisted-jump", "straddled-jump"]):
        zf.solve(zf.State(GRID, E=E), 2.0, 0.01, model=zf.Model(growth=band, **terms))


def test_thermal_noise_does_not_seed_undamped_waves():
    solar = zf.Plasma(5e6, "10 eV", "2 eV")
    grid, growth = zf.Grid(1024, 5e4 * solar.m), solar.beam(1e-5, 1.86e7, 1.86e6)
    model = zf.Model(plasma=solar, growth=growth, damping_E=solar.landau_E, noise_E="thermal", seed=1)
    with gives("no-seed", "thermal"):
        zf.solve(zf.State(grid), 0.03 * solar.s, 5e-5 * solar.s, model=model)
    with withholds("no-seed"):
        zf.solve(zf.initial.thermal(grid, model), 0.03 * solar.s, 5e-5 * solar.s, model=model)


def with_beam(grid=BOX, beam=BEAM, seed=1e-8, tau=1e-4, **terms):
    model = zf.Model(plasma=PLASMA, beam=beam, damping_E=PLASMA.landau_E, coupling=0, **terms)
    start = (
        zf.initial.from_spectrum(grid, E=lambda kx: seed * (kx > 0) * (kx < 0.4 * grid.k[0].max())) if seed else None
    )
    return zf.Simulation(start or zf.State(grid), tau, model=model)


def test_a_beam_that_relaxes_needs_a_seed_too():
    with gives("no-seed"):
        with_beam(seed=0).step(300)
    with withholds("no-seed"):
        with_beam().step(300)


def test_a_box_that_is_too_short_for_a_beam():
    with gives("beam-resolution", "too short"):
        with_beam(zf.Grid(256, 5 * PLASMA.m))
    with withholds("beam-resolution"):
        with_beam()


def test_a_beam_outside_the_theory():
    with gives("beam-formula", "too cold", also=["beam-resolution"]):
        with_beam(beam=zf.Beam(5e-3, 2e6, 4e5))
    with withholds("beam-formula"):
        with_beam()


def test_a_beam_that_is_given_twice():
    with gives("beam-twice"):
        with_beam(growth=PLASMA.beam(1e-3, 2e6, 4e5))
    with withholds("beam-twice"):
        with_beam(growth=PLASMA.beam(1e-3, -2e6, 4e5))


def test_a_dispersion_that_moves_the_resonance():
    with gives("beam-dispersion"):
        with_beam(dispersion_E=PLASMA.magnetised(0, 5e-5, 0))
    with withholds("beam-dispersion"):
        with_beam(dispersion_E=PLASMA.magnetised(5e-5, 0, 0))


def test_the_electrons_of_another_beam():
    sim = with_beam()
    with gives("electrons-of-start", "another beam"):
        zf.Simulation(sim.state, 1e-4, model=replace(sim.model, beam=zf.Beam(5e-4, 2e6, 4e5)))
    with withholds("electrons-of-start"):
        zf.Simulation(sim.state, 1e-4, model=sim.model)


def test_a_step_that_is_too_long_for_a_beam():
    with gives("long-step-for-beam", "Use tau"):
        sim = with_beam(tau=2e-3)
        sim.step(2)
        sim.diagnostics()
    with withholds("long-step-for-beam"):
        sim = with_beam()
        sim.step(40)
        sim.diagnostics()
