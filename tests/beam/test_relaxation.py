"""The physics of a beam that relaxes: known values, invariants, and plain NumPy."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zakfast as zf
from tests.beam.plain import (
    DEBYE,
    OMEGA,
    PLASMA,
    SMALL,
    SPEED_UNIT,
    STRONG,
    C,
    Cells,
    along_beam,
    model_with,
    power_of,
    waves,
)
from tests.support import gives, withholds
from zakfast.model.plasma.resonance import Resonance
from zakfast.model.terms.relaxation import quasilinear
from zakfast.model.terms.relaxation.electrons import Electrons

LONG, WEAK = zf.Grid(2048, 100 * PLASMA.m), zf.Beam(1e-5, 2e6, 3e5)
SEED_WAVES = waves(LONG, (LONG.k[0] > 0) * 1e-8 / LONG.volume)


def mean_density(state):
    return zf.mass(state) / state.grid.volume


def test_the_plateau_of_the_equal_area_rule():
    model = model_with(WEAK, coupling=0)
    half, state = zf.states(SEED_WAVES, [7.332, 20], 0.01, model=model)
    assert mean_density(half) == pytest.approx(0.337669 / 2, rel=1e-3)
    end = zf.solve(zf.solve(state, 40, 0.02, model=model), 150, 0.1, model=model)
    assert 0.997 < mean_density(end) / 0.337669 < 1
    v, F = end.distribution.v, end.distribution.F / SPEED_UNIT / 8.3704e-9
    assert np.interp([1.2e6, 1.6e6, 2.3e6], v, F) == pytest.approx(1, rel=1e-3)
    # At its lower edge the plateau joins the Maxwellian, so the departure from that falls to zero.
    plateau = v[F > 0.01][0], v[F > 0.99][-1]
    assert plateau == pytest.approx([8.720e5, 2.3750e6], rel=0.006)


def test_the_steady_level_with_collisions_and_renewal():
    """The diffusion is very stiff at this step, and collisions must not make it unstable."""
    model = model_with(replace(WEAK, path=2000), coupling=0, damping_E=lambda k: 500 / PLASMA.s + PLASMA.landau_E(k))
    end = zf.solve(zf.solve(SEED_WAVES, 20, 0.01, model=model), 150, 0.04, model=model)
    assert mean_density(end) == pytest.approx(0.13324, rel=2e-3)


@pytest.mark.parametrize("beam", [WEAK, zf.Beam(1e-5, -2e6, 3e5), zf.Beam(1e-4, 1e6, 1e6)], ids=str)
def test_at_first_it_acts_as_the_frozen_beam(beam):
    """The last is so broad that it also damps the waves that run against it."""
    start = waves(LONG, 1e-20 * (abs(LONG.k[0]) < 40))
    relaxing = zf.solve(start, 0.01, 0.001, model=model_with(beam, coupling=0))
    k, power = (each[abs(LONG.k[0]) < 40] for each in (LONG.k[0], power_of(relaxing)))
    frozen = PLASMA.beam(beam.fraction, beam.speed, beam.spread)(k)
    assert abs(np.log(power / 1e-20) / 0.02 + PLASMA.landau_E(k) - frozen).max() < 2e-3 * abs(frozen).max()


@given(st.floats(-12, 12), st.floats(7e5, 5e6))
def test_the_box_that_a_refusal_names_resolves_the_beam(speed_in_spreads, spread):
    """Also a broad one, whose flank lies in far wider cells than its middle."""
    beam = zf.Beam(1e-9, speed_in_spreads * spread, spread)
    with pytest.raises(ValueError, match="too short") as refusal:
        Resonance(PLASMA, beam, zf.Grid(64, 0.1 * PLASMA.m), None)
    grid = zf.Grid(2**14, float(re.findall(r"length of (\S+) m", str(refusal.value))[0]) * PLASMA.m)
    cells, k = Resonance(PLASMA, beam, grid, None), grid.k[0]
    ours, frozen = np.zeros(grid.size), PLASMA.beam(beam.fraction, beam.speed, spread)(k)
    ours[cells.numbers] = cells.growth(cells.fresh)
    assert all("Use a faster beam" in each for each in cells.shortcomings())  # no box would help such a one
    assert abs(ours - frozen)[abs(k) * DEBYE < 0.3].max() < 0.04 * abs(frozen).max()


@pytest.mark.parametrize("sign", [1, -1])
def test_agreement_with_numpy(sign):
    beam = replace(STRONG, speed=sign * STRONG.speed)
    cells, start = Cells(SMALL, beam), waves(SMALL, 1e-4)
    power, F = cells.relaxed(power_of(start)[cells.modes], 1e-4, 500)
    end = zf.solve(start, 0.05, 1e-4, model=model_with(beam, coupling=0))
    assert power.sum() > 500 * power_of(start)[cells.modes].sum()
    assert abs(power_of(end)[cells.modes] - power).max() < 1e-7 * power.max()
    assert abs(along_beam(end)[::sign] / SPEED_UNIT - F).max() < 1e-7 * F.max()


def invariants(state):
    """The number of the electrons, and the energy and the momentum of electrons and waves."""
    k, power, bounds = state.grid.k[0][1:], power_of(state)[1:], state.distribution.bounds * SPEED_UNIT
    numbers = state.distribution.F / SPEED_UNIT * (bounds[:, 1] - bounds[:, 0])
    of_waves = C * power * k / (OMEGA * np.sqrt(1 + 3 * (k * DEBYE) ** 2))
    energy = numbers @ bounds.prod(axis=1) / 2 + C * power.sum()
    return np.array([numbers.sum(), energy, numbers @ bounds.mean(axis=1) + of_waves.sum()])


@settings(max_examples=8)
@given(st.sampled_from([-1, 1]), st.floats(4e5, 8e5), st.floats(-8, -3), st.sampled_from(["etd4", "adams"]))
def test_number_energy_and_momentum_are_conserved(sign, spread, level, scheme):
    """The waves include some that Landau damping gives to the electrons within a few steps."""
    is_resonant = (sign * SMALL.k[0] > 0) & (abs(SMALL.k[0]) * DEBYE < 0.38)
    model = model_with(zf.Beam(1e-3, sign * 2e6, spread), coupling=0)
    sim = zf.Simulation(waves(SMALL, 10**level * is_resonant), 5e-5, scheme, model=model)
    before, first = invariants(sim.state), sim.diagnostics()
    sim.step(1500)
    row = sim.diagnostics()
    assert row["mass_in"] > first["mass"]
    assert invariants(sim.state) == pytest.approx(before, rel=1e-11)
    assert row["mass"] + row["energy_electrons"] == pytest.approx(first["mass"] + first["energy_electrons"], rel=1e-11)
    assert row["mass"] - first["mass"] == pytest.approx(row["mass_in"] - row["mass_out"], abs=1e-11 * row["mass_in"])


def test_the_powers_of_a_row_are_the_rates_of_its_balances():
    sim = zf.Simulation(waves(SMALL, 1e-3 * (abs(SMALL.k[0]) < 40)), 1e-7, model=model_with(coupling=0))
    sim.step(10)
    row = sim.diagnostics()
    assert [row["power_in"], row["power_out"]] == pytest.approx([1e6 * row["mass_in"], 1e6 * row["mass_out"]], rel=1e-3)


def test_thermal_levels_away_from_the_beam():
    """Also on the modes that belong to its cells, and that Landau damping empties within one step."""
    model = model_with(zf.Beam(1e-9, 2e6, 3e5), noise_E="thermal", seed=1, coupling=0)
    states = zf.states(zf.State(LONG), 0.02 * np.arange(5, 105), 0.004, model=model)
    k, power = LONG.k[0], np.mean([power_of(state) for state in states], axis=0)
    for low, high in ((0.27, 0.33), (0.33, 0.4), (0.4, 0.44), (-0.4, -0.27)):
        band = (low < k * DEBYE) & (k * DEBYE < high)
        assert np.mean(power[band] / PLASMA.thermal_E(k[band], LONG)) == pytest.approx(1, abs=0.04)


def test_thermal_noise_does_not_heat_the_electrons():
    """They emit as much as they absorb. A box of 10 m has a high thermal level."""
    model = model_with(replace(STRONG, fraction=0), noise_E="thermal", seed=1, coupling=0)
    sim = zf.Simulation(zf.State(SMALL), 1e-3, model=model)
    sim.step(3000)
    row = sim.diagnostics()
    k, level = SMALL.k[0], PLASMA.thermal_E(SMALL.k[0], SMALL)
    absorbed = 2 * sim.t * SMALL.volume * np.sum(PLASMA.landau_E(k) * level * (abs(k) * DEBYE < 0.39))
    assert abs(row["energy_electrons"]) < 0.03 * absorbed


@pytest.mark.parametrize(
    ("level", "tau", "words"), [(1e-4, 2e-3, "amplified or damped the waves"), (1e4, 1e-5, "has changed by")]
)
def test_a_step_that_is_too_long_for_the_beam(level, tau, words):
    start = waves(SMALL, level * (SMALL.k[0] > 12) * (SMALL.k[0] < 40))
    with pytest.warns(zf.AccuracyWarning, match=f"too long for the beam.*{words}.*Use tau"):
        zf.solve(start, 20 * tau, tau, model=model_with(coupling=0))


@pytest.mark.parametrize("at_once", [True, False], ids=["solve", "states"])
def test_a_step_that_is_longer_than_the_run(at_once):
    """The step that the warning names is short enough."""
    start, model = waves(SMALL, 1e-4 * (abs(SMALL.k[0]) < 30)), model_with(coupling=0)
    with gives("step-beyond-end", also=["long-step-for-beam"]) as caught:
        zf.solve(start, 0.01, 1.0, model=model) if at_once else list(zf.states(start, [0.01], 1.0, model=model))
    (of_beam,) = [each for each in caught if "too long for the beam" in str(each)]
    zf.solve(start, 0.01, float(re.findall(r"Use tau = (\S+) or", str(of_beam))[0]), model=model)


def test_a_step_that_is_too_long_is_not_forgotten_with_a_new_model():
    sim = zf.Simulation(waves(SMALL, 1e-60), 2e-3, model=model_with(coupling=0))
    with pytest.warns(zf.AccuracyWarning, match="too long for the beam"):
        sim.step(3)
        sim.model = model_with(coupling=0)


@pytest.mark.parametrize("sign", [1, -1])
def test_electrons_that_reach_the_end_of_their_cells(sign):
    """Strong waves at all phase speeds diffuse them beyond the beam's range."""
    start, model = waves(SMALL, 3.0 * (abs(SMALL.k[0]) < 30)), model_with(zf.Beam(1e-6, sign * 2e6, 4e5), coupling=0)
    with gives("beam-pile-up", r"accelerated electrons to 5.0.e\+06 m/s"):
        zf.solve(start, 0.05, 1e-5, model=model)
    with withholds("beam-pile-up"):
        zf.solve(waves(SMALL, 1e-4 * (abs(SMALL.k[0]) < 30)), 0.005, 1e-5, model=model)


def test_a_failure_of_newtons_method_is_reported():
    """No physical case is known to cause one. With a wrong sign, some of these equations have no solution."""
    faults = []
    for level in np.geomspace(20, 300, 10):
        sim = zf.Simulation(waves(SMALL, level * (abs(SMALL.k[0]) < 40)), 1e-3, model=model_with(coupling=0))
        stepper = sim._integrator.stepper
        (electrons,) = stepper.all_of(Electrons)
        electrons._rows[quasilinear.TRANSFER] *= -1
        stepper.step(1, 0.0)
        faults.append(electrons.fault())
    assert "Newton" in str(faults)
