"""Findings about the step, the scheme and the precision."""

import numpy as np
import pytest

import zakfast as zf
from tests.support import gives, small_case, withholds

SMOOTH = zf.initial.smooth(zf.Grid(64))
GRID = zf.Grid(32)
(X,) = GRID.x


def test_a_long_step_explains_the_drift_too():
    start = zf.initial.collision(zf.Grid(512, length=40.0), B=2)
    with gives("long-step", "radians per step"):
        zf.solve(start, 2.0, 0.25, "etd4")
    with withholds("long-step"):
        zf.solve(start, 0.2, 0.01, "etd4")


def test_a_doubled_mass():
    start = zf.State(GRID, E=1, u=100)
    with gives("mass-doubled", "smaller tau"):
        assert zf.mass(zf.solve(start, 0.04, 0.04, "etd4")) > 2 * zf.mass(start)
    with withholds("mass-doubled"):
        assert zf.mass(zf.solve(start, 0.04, 1e-3, model=zf.Model(growth=20))) > 4 * zf.mass(start)


def test_a_drift_of_the_invariants():
    with gives("drift", "has drifted .* smaller tau"):
        end = zf.solve(SMOOTH, 1.0, 0.025, "trig1")
    assert max(abs(f(end) / f(SMOOTH) - 1) for f in (zf.mass, zf.energy)) > 1e-3
    with withholds("drift"):
        zf.solve(SMOOTH, 1.0, 0.025, "etd4")


def test_a_drift_of_the_balance_of_mass():
    """The absorber is explicit: one step takes the mass to 0.375², and not to exp(−2)."""
    model = zf.Model(absorber=1, cubic=0.01)
    with gives("drift", "mass balance has drifted"):
        zf.solve(zf.State(GRID, E=0.01), 1.0, 1.0, model=model)
    with withholds("drift"):
        zf.solve(zf.State(GRID, E=0.01), 1.0, 0.1, model=model)


def test_a_new_state_or_model_is_no_drift():
    sim = zf.Simulation(SMOOTH, 0.002, "etd4")
    with withholds("drift"):
        for model in (zf.Model(damping_E=1), zf.Model(pump=1), zf.Model(cubic=1)):
            sim.step(20)
            state = sim.state
            state.E *= 0.9
            sim.state, sim.model = state, model
        sim.step(20)
        sim.diagnostics()


def test_a_resumed_run_measures_its_drift_from_its_start(tmp_path):
    case = small_case(time={"scheme": "trig1"})
    columns = zf.run(case, tmp_path / "whole").diagnostics
    limit = 0.8 * max(abs(columns[name] / columns[name][0] - 1).max() for name in ("mass", "energy"))
    with withholds("drift"):
        zf.run(case, tmp_path / "halves", set={"time.end": 0.1, "output.drift_limit": limit})
    with gives("drift"):
        zf.resume(tmp_path / "halves", set={"time.end": 0.2})


def test_data_whose_energy_is_not_conserved():
    with gives("energy-not-conserved", "ut has a mean"):
        zf.solve(zf.State(GRID, E=1, ut=1), 0.1, 0.01, "etd4")
    with withholds("energy-not-conserved"):
        zf.solve(zf.State(GRID, E=1, ut=np.cos(X)), 0.1, 0.01, "etd4")


def test_a_step_longer_than_the_run(tmp_path):
    for action in (
        lambda: zf.solve(SMOOTH, 0.001, 1.0, "etd4"),
        lambda: list(zf.states(SMOOTH, [0.0005, 0.001], 1.0, "etd4")),
        lambda: zf.run(small_case(time={"tau": 1.0, "end": 0.001}), tmp_path),
    ):
        with gives("step-beyond-end", "one step of 0.001"):
            action()
    later = zf.State(GRID, E=0.1, t=1e6 + 0.1)
    with withholds("step-beyond-end"):
        zf.solve(later, later.t + 0.003, 0.003)
        zf.solve(SMOOTH, 0.001, 1.0, tol=1e-6)
        zf.solve(SMOOTH, 0.0, 1.0)


def test_a_strong_absorber():
    with gives("strong-absorber", "tau below 0.02"):
        zf.Simulation(SMOOTH, 0.03, model=zf.Model(absorber=100))
    with withholds("strong-absorber"):
        zf.Simulation(SMOOTH, 0.015, model=zf.Model(absorber=100))


def test_a_resonant_step():
    with gives("resonant-step", "strang can go unstable"):
        zf.Simulation(SMOOTH, 0.004, "strang")
    with withholds("resonant-step"):
        zf.Simulation(SMOOTH, 0.003, "strang")
        zf.Simulation(SMOOTH, 0.004, "uniform")


def test_a_resonance_of_the_longest_waves_is_reported_at_once():
    """A gap in the frequencies, as across a magnetic field, lets the mean feed every mode in step with τ."""
    model = zf.Model(dispersion_E=lambda k: k**2 + 627.3 * (k > 0))
    start = zf.State(GRID, E=0.1, u=0.3 * np.cos(X))
    with gives("resonant-step", "uniform can go unstable", also=["drift"]):
        wrong = zf.solve(start, 0.5, 0.01, "uniform", model=model)
    with withholds("resonant-step"):
        right = zf.solve(start, 0.5, 1e-4, "uniform", model=model)
    assert abs(wrong.E - right.E).max() > 0.05 * abs(right.E).max()


def test_the_unit_of_length():
    with gives("unit-of-length"):
        zf.Simulation(zf.State(zf.Grid(32, 0.02), E=1), 1e-7, "trig2")
    with withholds("unit-of-length"):
        zf.Simulation(zf.State(zf.Grid(32, 2.0), E=1), 1e-7, "trig2")


def test_magnified_rounding():
    start = zf.State(zf.Grid(2**18), E=1)
    with gives("magnified-rounding", 'precision="double"'):
        zf.Simulation(start, 1e-4, "trig4", precision="single")
    with withholds("magnified-rounding"):
        zf.Simulation(zf.State(zf.Grid(256), E=1), 1e-4, "trig4", precision="single")


@pytest.mark.parametrize("scheme", ["strang", "trig4", "uniform"])
def test_a_ripple_that_drowns_in_the_rounding_of_its_carrier(scheme):
    def error(size, scheme, precision="single"):
        start = zf.State(GRID, E=(0.5 + size * np.cos(2 * X)).astype(np.complex64))
        ends = zf.solve(start, 2.0, 0.002, scheme, precision=precision), zf.solve(start, 2.0, 0.002, "etd4")
        found, right = (end.E - end.E.mean(dtype=complex) for end in ends)
        return abs(found - right).max() / abs(right).max()

    with gives("lost-ripple", "ripple of the initial E"):
        assert error(2e-6, scheme) > 0.01
    with withholds("lost-ripple"):
        assert error(1e-2, scheme) < 0.01
        assert error(2e-6, scheme, "double") < 0.01
        zf.solve(zf.State(GRID, E=0.5), 2.0, 0.002, scheme, precision="single")
