"""The judge is itself judged: against known values, against another method, and on results that are wrong."""

from dataclasses import replace

import numpy as np
import pytest

import zakfast as zf
from tests.beam import plain
from tests.combinations.draws import Draw
from tests.combinations.measures import diagnostics, sizes
from tests.combinations.trials import judge
from tests.combinations.trials.beam import BeamTruth
from tests.combinations.truth import Truth
from tests.model.reference import Equations, every_term, smooth_start, solved

# E and u at x = 0 and t = 1, and the energy, from a general ODE solver.
OTHER_EQUATIONS = {
    "quantum": (
        {"model": zf.Model(dispersion_E=lambda k: k**2 + k**4 / 4, dispersion_u=lambda k: np.hypot(k, k**2 / 2))},
        (0.35410445 - 0.29029080j, -0.22684734, 0.85258072),
    ),
    "Klein-Gordon": (
        {"model": zf.Model(dispersion_u=lambda k: np.sqrt(1 + k**2), coupling=1)},
        (0.36676135 - 0.13631708j, -0.24304072, 0.86998041),
    ),
    "sources": (
        {
            "f_E": lambda x, t, E, u: 0.2 * np.cos(x[0]) * np.exp(-2j * t),
            "f_u": lambda x, t, E, u: 0.3 * np.cos(2 * x[0] - t),
        },
        (0.15567607 - 0.16816940j, -0.02296646),
    ),
}


@pytest.mark.parametrize("name", OTHER_EQUATIONS)
def test_the_truth_has_the_known_values_of_other_equations(name):
    grid, (arguments, known) = zf.Grid(32), OTHER_EQUATIONS[name]
    (x,) = grid.x
    start = zf.State(grid, 0.6 * np.exp(np.cos(x) - 1) + 0.3j * np.sin(x), 0.2 * np.cos(2 * x), 0.1 * np.sin(x))
    equations = Equations(grid, **{"model": zf.Model()} | arguments)
    y = Truth(equations, start, 1.0).at(1.0)
    found = (y[0].sum(), y[1].sum(), diagnostics(equations, 1.0, y)["energy"].sum())
    assert found[: len(known)] == pytest.approx(known, abs=2e-8)


def test_the_truth_is_as_accurate_as_it_says():
    grid = zf.Grid((6, 5))
    start, model = smooth_start(grid, 3), every_term(grid, 3, field="electromagnetic", alpha=20, epsilon=0.05)
    equations = Equations(grid, model, 3)
    truth = Truth(equations, start, 1.5)
    errors = sizes(equations, truth.at(1.3) - equations.from_state(solved(start, 1.3, model)))
    assert (errors < truth.error).all() and (truth.error < 1e-7 * truth.size).all()


@pytest.mark.parametrize(("change", "part"), [({"epsilon": 1.001}, "sound"), ({"cubic": 0.501}, "the ripple of E")])
def test_a_slightly_wrong_equation_is_found_in_a_small_ripple(monkeypatch, change, part):
    draw, states = Draw(data="ripple_on_a_pump", terms=("cubic",), seed=1), zf.states
    assert not judge(draw).faults
    monkeypatch.setattr(
        zf, "states", lambda *given, model, **more: states(*given, model=replace(model, **change), **more)
    )
    assert any(fault.startswith(part) for fault in judge(draw).faults)


def test_the_truth_with_a_beam_is_that_of_the_plain_solver():
    grid = zf.Grid(128, plain.SMALL.length)
    start = plain.waves(grid, 0.05 * np.exp(-((grid.k[0] / 22) ** 4)))
    model = plain.model_with(zf.Beam(7e-4, 2e6, 3.1e5, path=20), clamp=2.0, pump_frequency=400.0)
    equations = Equations(grid, model)
    truth = BeamTruth(equations, start, 0.004)
    end = equations.to_state(0.003, truth.at(0.003))
    found = end.E, end.u, plain.SPEED_UNIT * truth.distribution(0.003)
    for ours, theirs in zip(found, plain.coupled(start, 0.003, model), strict=True):
        assert abs(ours - theirs).max() < 1e-7 * abs(theirs).max()


def test_a_slightly_wrong_beam_is_found(monkeypatch):
    draw, states = Draw(beam=True, shape=(128,), duration=0.004), zf.states

    def with_denser_beam(*given, model, **more):
        beam = replace(model.beam, fraction=1.001 * model.beam.fraction)
        return states(*given, model=replace(model, beam=beam), **more)

    assert not judge(draw).faults
    monkeypatch.setattr(zf, "states", with_denser_beam)
    assert any(fault.startswith("the distribution") for fault in judge(draw).faults)


@pytest.mark.parametrize(("short_wave", "term"), [("seed of growth", "growth"), ("seed of decay", "clamp")])
def test_a_seed_that_is_dropped_is_found(monkeypatch, short_wave, term):
    """The seed is far below `tol` at the start."""
    draw = Draw(steps="tol", tol=1e-4, shape=(24,), max_shape=(48,), length=30.0, duration=10.0, amplitude=0.02)
    draw, states = replace(draw, short_wave=short_wave, terms=(term,)), zf.states

    def without_seed(start, *given, **more):
        E_hat = np.fft.fft(start.E)
        E_hat[[11, -11]] = 0
        return states(zf.State(start.grid, np.fft.ifft(E_hat), start.u, start.ut), *given, **more)

    assert not judge(draw).faults
    monkeypatch.setattr(zf, "states", without_seed)
    assert any(fault.startswith("the ripple of E") for fault in judge(draw).faults)
