"""Each share of the survey of frequencies decides something that no other share does."""

import numpy as np
import pytest

import zakfast as zf
from tests.support import gives, withholds

GRID = zf.Grid(16)
(X,) = GRID.x


def test_the_frequency_of_a_drive():
    """The driven mean is no free wave, and the nonlinear phase is slow. Only the drive's frequency tells."""

    def error(tau):
        model = zf.Model(pump=0.1, pump_frequency=60, background=0.5, coupling=0)
        end = zf.solve(zf.State(GRID), 2.0, tau, model=model)
        exact = 0.1 * (np.exp(-120j) - np.exp(-1j)) / 59.5
        return abs(end.E[0] / exact - 1)

    with gives("long-step", "the driven wave turns"):
        assert error(0.2) > 0.2
    with withholds("long-step"):
        assert error(0.002) < 1e-4


def test_the_frequency_of_waves_that_grow():
    """A seed is far too weak to count among the free waves, but it will be the whole solution."""
    model = zf.Model(growth=lambda kx: 1.0 * (kx == 6), background=0.5, coupling=0)
    start = zf.State(GRID, E=np.exp(1j * X) + 1e-9 * np.exp(6j * X))
    end = zf.solve(start, 3.0, model=model, tol=1e-5)
    assert np.fft.fft(end.E)[6] / 16 == pytest.approx(1e-9 * np.exp(3 - 109.5j), rel=1e-4, abs=0)
    with gives("long-step", "the driven wave turns"):
        zf.solve(start, 3.0, 0.25, model=model)


def test_the_rate_of_a_force_on_sound():
    """Without E, only the force itself acts on the sound wave, which has ω² = 36 + 4."""

    def error(tau):
        end = zf.solve(zf.State(GRID, u=np.cos(3 * X)), 10.0, tau, model=zf.Model(forcing_u="-4*u", epsilon=0.5))
        return abs(end.u - np.cos(3 * X) * np.cos(np.sqrt(52) * 10)).max()

    with gives("long-step"):
        assert error(0.5) > 0.2
    sim = zf.Simulation(zf.State(GRID, u=np.cos(3 * X)), 0.01, model=zf.Model(forcing_u="-4*u"))
    assert sim._integrator.stepper.survey(0.0, 0.01).coupling == pytest.approx(2, rel=0.2)


def test_the_velocity_of_slaved_sound_is_no_free_wave():
    """A soliton carries its well along. With fast sound, steps that had to resolve that velocity would be tiny."""
    model = zf.Model(epsilon=1 / 256)
    start = zf.initial.soliton(zf.Grid(256, 60.0), 1.0, 1.0, model=model)
    sim = zf.Simulation(start, tol=1e-6, model=model)
    sound = sim._integrator.stepper.survey(0.0, 0.01).waves[1]
    whole_velocity = np.sum(abs(np.fft.fft(start.ut)[1:] / 256 / (256 * start.grid.k[0][1:])) ** 2)
    assert sum(band.power for band in sound.bands) < 1e-3 * whole_velocity
