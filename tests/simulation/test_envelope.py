"""Drives that vary in time. Warnings are errors, so each test also shows that its run gets none."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import zakfast as zf
from tests.support import ORDERS, assert_same_run, distance, same_bits
from zakfast.formulas import Formula
from zakfast.formulas.branches import Branches

GRID = zf.Grid(32)
(X,) = GRID.x
START = zf.State(GRID, 0.6 * np.exp(np.cos(X) - 1) + 0.3j * np.sin(X), 0.2 * np.cos(2 * X), 0.1 * np.sin(X))
CLAMP, PUMP = zf.Model(clamp=0.7, pump_frequency=1.3), zf.Model(pump=0.5 * np.cos(X), pump_frequency=1.3)
CHIRP = replace(CLAMP, envelope="tanh(3*t) * exp(-1j*t^2/2)")
SWITCHED = replace(PUMP, envelope="t < 0.375", jumps=[0.375])
PULSED = replace(CLAMP, envelope="(t % 0.5) < 0.125", jumps={"period": 0.5, "at": [0, 0.125]})
both_schemes = pytest.mark.parametrize("scheme", ["etd4", "adams"])


def pulsed_in_pieces(end):
    """The solution of PULSED, from runs with a constant clamp."""
    state = START
    for n, t in enumerate([0.125, 0.5, 0.625, 1.0]):
        if state.t < end:
            state = zf.solve(state, min(t, end), 1 / 2048, "etd4", model=replace(CLAMP, clamp=0 if n % 2 else 0.7))
    return state


def imbalance(sim, first):
    row = sim.diagnostics()
    return abs(row["mass"] - first["mass"] - row["mass_in"] + row["mass_out"])


@both_schemes
@pytest.mark.parametrize(
    ("model", "values"),
    [
        (CHIRP, (-0.05730169 - 0.81477094j, -0.16722198, -0.43240814)),
        (SWITCHED, (0.19449427 - 0.24399217j, -0.13861168, -0.31559550)),
    ],
)
def test_known_values(scheme, model, values):
    for steps in ({"tau": 1 / 200}, {"tol": 1e-9}):
        end = zf.solve(START, 1, scheme=scheme, model=model, **steps)
        assert (end.E[0], end.u[0], end.ut[0]) == pytest.approx(values, abs=1e-8)


@both_schemes
@pytest.mark.parametrize(
    "model", [CHIRP, SWITCHED, PULSED, replace(CLAMP, envelope="clip(4*t - 1, 0, 1)", jumps=[0.25, 0.5])]
)
def test_the_full_order(scheme, model):
    truth = pulsed_in_pieces(1.0) if model is PULSED else zf.solve(START, 1, 1 / 2048, "etd4", model=model)
    coarse, fine = (distance(zf.solve(START, 1, 1 / n, scheme, model=model), truth) for n in (80, 160))
    assert np.log2(coarse / fine) > ORDERS[scheme] - 0.3


@both_schemes
@pytest.mark.parametrize("end", [0.5, 0.503, 0.625])
@pytest.mark.parametrize("steps", [{"tau": 1 / 200}, {"tol": 1e-9}])
def test_a_run_may_end_at_a_jump_or_just_after_it(scheme, end, steps):
    assert distance(zf.solve(START, end, scheme=scheme, model=PULSED, **steps), pulsed_in_pieces(end)) < 1e-8


@both_schemes
@pytest.mark.parametrize("steps", [{"tau": 1 / 200}, {"tol": 1e-9}])
def test_the_mass_balances_through_jumps_and_restarts(scheme, steps):
    model = replace(PULSED, envelope="(1 + t) * ((t % 0.5) < 0.125) + 0.3j")
    sim, times = zf.Simulation(START, scheme=scheme, model=model, **steps), []
    first = sim.diagnostics()
    while sim.t < 0.7:
        sim.step(1 if "tol" in steps else 5)
        times.append(sim.t)
        assert imbalance(sim, first) < 1e-8
        if sim.t == 0.5:
            sim.model = model
    assert {0.125, 0.5, 0.625} <= set(times)


@both_schemes
def test_looking_changes_no_bit(scheme):
    times = [0.125, 0.127, 0.3, 0.499, 0.5, 0.501, 1.0]
    for state in zf.states(START, times, 1 / 200, scheme, model=PULSED):
        assert same_bits(state, zf.solve(START, state.t, 1 / 200, scheme, model=PULSED))
    sim = zf.Simulation(START, 1 / 200, scheme, model=PULSED)
    for _ in range(8):
        sim.step(25)
        sim.diagnostics()
        sim = copy.copy(sim)
    assert same_bits(sim.state, state)


@both_schemes
@pytest.mark.parametrize("steps", [{"tau": 0.0125}, {"tol": 1e-6}])
def test_a_resume_at_a_jump_is_exact(tmp_path, scheme, steps):
    case = {
        "initial": START,
        "model": PULSED,
        "time": {"scheme": scheme, "end": 1.0, **steps},
        "output": {"every": 0.25, "diagnostics_every": 0.125},
    }
    zf.run(case, tmp_path / "whole")
    zf.run(case, tmp_path / "parts", set={"time.end": 0.5})
    zf.resume(tmp_path / "parts", set={"time.end": 1.0})
    assert_same_run(tmp_path / "whole", tmp_path / "parts")


@pytest.mark.parametrize("t0", [0.0, -0.9, 3e4])
@pytest.mark.parametrize("precision", ["double", "single"])
def test_rounded_times_keep_their_side(t0, precision):
    """Neither 0.3 nor 0.1 is a binary fraction."""
    model = replace(CLAMP, envelope="(t % 0.3) < 0.1", jumps={"period": 0.3, "at": [0, 0.1]})
    sim = zf.Simulation(zf.State(GRID, 0.1 * START.E, t=t0), 0.02, "etd4", model=model, precision=precision)
    for n in range(90):
        sim.step()
        assert abs(sim.state.E.mean() - 0.7 * (n % 15 < 5) * np.exp(-1.3j * sim.t)) < 1e-6


def test_the_power_of_a_ramp_is_the_slope_of_the_mass():
    for envelope, slope in (("t^2", 4 * 0.5**3), ("1 + sin(300*t)", 600 * (1 + np.sin(150)) * np.cos(150))):
        sim = zf.Simulation(zf.State(GRID, 0, t=0.5), 1e-4, model=replace(CLAMP, envelope=envelope))
        assert sim.diagnostics()["power_in"] == pytest.approx(2 * np.pi * 0.49 * slope, rel=1e-9)


@both_schemes
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"envelope": "t < 0.375", "jumps": [0.375]}, "straddles the envelope's jump at t = 0.375"),
        ({"envelope": "t < 0.5"}, "jumps at t = 0.5, which jumps does not list"),
        ({"envelope": "t < 1/3", "jumps": [0.33]}, "jumps at t = 0.33333333333"),
        ({"envelope": "abs(t - 0.5031) < 1e-6"}, "jumps at t = 0.503099"),
        ({"envelope": "(t % 0.2) < 0.1", "jumps": [0.1, 0.2, 0.3]}, "jumps at t = 0.4,"),
        ({"envelope": "min(3*t, 1)"}, "kink at t = 0.333"),
        ({"envelope": "(t - 0.5031)^2 < 1e-8"}, "jumps at t = 0.503,"),
        ({"envelope": "1 + exp(-((t - 0.5031)/1e-5)^2)"}, "a pulse or an edge at t = 0.5031"),
        ({"envelope": "arctan2(sin(7*t), cos(7*t))"}, "jumps at t = 0.448798"),
        ({"envelope": "1 + 1/(1 + ((t - 0.5031)/1e-5)^2)^2"}, "a pulse or an edge at t = 0.5031"),
        ({"envelope": "1 + (1 + ((t - 0.5031)/1e-5)^2)^-2"}, "a pulse or an edge at t = 0.5031"),
        ({"envelope": "1 + cos(t - 0.5031)^1e9"}, "a pulse or an edge at t = 0.5031"),
        ({"envelope": "arctan(tan(7*t))"}, "jumps at t = 0.224399"),
        ({"envelope": "sqrt(exp(7j*t))"}, "jumps at t = 0.448798"),
        ({"envelope": "log(exp(7j*t))"}, "jumps at t = 0.448798"),
        ({"envelope": "cos(400*t)"}, "the envelope varies too fast"),
    ],
)
def test_warnings_of_fixed_steps(scheme, changes, message):
    with pytest.warns(zf.AccuracyWarning) as caught:
        zf.solve(START, 1, 0.01, scheme, model=replace(PUMP, **changes))
    assert any(message in str(each.message) for each in caught)


def test_switches_that_change_nothing_get_no_warning():
    for envelope in ("where(t < 5, 1, t % 0.13)", "abs(t - 0.333)^2", "t > 0", "t < 1", "sin(t)/t", 0):
        zf.solve(START, 1, 0.01, "etd4", model=replace(PUMP, envelope=envelope))


@pytest.mark.parametrize(
    "envelope", ["1/sqrt(1 + 2j*(t - 0.333))", "arctan((t - 0.333)/(1 + t))", "1/(1 + (4*t - 2)^2)", "1 + sin(t)^24"]
)
def test_smooth_envelopes_are_integrated_without_a_warning(envelope):
    formula, model = Formula("a", envelope, ["t"]), zf.Model(pump=1.0, envelope=envelope)
    integral = quad(lambda t: formula(np.float64(t)), 0, 1, complex_func=True)[0]
    for steps in ({"tau": 0.005}, {"tol": 1e-8}):
        end = zf.solve(zf.State(GRID), 1, scheme="etd4", model=model, **steps)
        assert end.E.mean() == pytest.approx(-1j * integral, abs=1e-8)


@both_schemes
def test_automatic_steps_see_every_pulse(scheme):
    """From rest, where nothing else would keep the steps short."""

    def end_of(envelope, **steps):
        model = zf.Model(pump=np.ones(32), envelope=envelope)
        return zf.solve(zf.State(GRID, 0), 20, scheme=scheme, model=model, **steps).E.mean()

    assert end_of("1e-3 + exp(-((t - 13)/0.02)^2)", tol=1e-6) == pytest.approx(-0.02j * (1 + np.sqrt(np.pi)), rel=1e-5)
    assert end_of("1e-6 + sech((t - 13)/1e-5)", tol=1e-6) == pytest.approx(-1e-5j * (2 + np.pi), rel=1e-5)
    assert end_of("1e-3 + 2^(-((t - 13)/1e-4)^2)", tol=1e-6) == pytest.approx(-0.020212893j, rel=1e-5)
    assert end_of("max(0, 0.01 - abs(t - 13))", tol=1e-6) == pytest.approx(-1e-4j, rel=1e-5)
    with pytest.warns(zf.AccuracyWarning, match="does not list"):
        assert end_of("13 < t < 13.001", tol=1e-6) == pytest.approx(-1e-3j, rel=1e-5)


def test_automatic_steps_see_a_short_pulse_of_a_forcing():
    model = zf.Model(forcing_E="1e-3 + exp(-((t - 5.00317)/1e-4)^2)")
    end = zf.solve(zf.State(GRID), 10, tol=1e-6, model=model)
    assert end.E.mean() == pytest.approx(-1j * (0.01 + 1e-4 * np.sqrt(np.pi)), rel=1e-5)


@given(st.floats(-20, 20), st.sampled_from(["abs", "floor", "sign", "3 % ", "0.3 < ", "round", "angle"]))
def test_the_branches_at_their_own_time_are_the_formula(t, outer):
    formula = Formula("a", f"{outer}(1.37 + clip(t, -3, max(t/2, 1)) * where(t > 2, -t % 0.7, min(t, cos(t))))", ["t"])
    t = np.float64(t + 0.012345)
    assert Branches(formula.tree)(t, t) == pytest.approx(formula(t), abs=1e-12)


@pytest.mark.parametrize("outer", ["sqrt(Z)", "log(Z)", "log10(Z)", "Z^0.3", "angle(Z)", "arctan2(imag(Z), real(Z))"])
def test_a_branch_continues_smoothly_across_a_cut(outer):
    formula = Formula("a", outer.replace("Z", "(2*exp(1j*t))"), ["t"])
    t = np.linspace(3, 3.3, 31)
    values, is_before = Branches(formula.tree)(t, np.float64(3)), t < np.pi
    assert values[is_before] == pytest.approx(formula(t[is_before]))
    assert abs(np.diff(values, 2)).max() < 1e-4 < 0.1 < abs(values - formula(t))[-1]


def test_deeply_nested_switches_take_no_longer_than_their_formula():
    envelope = "clip(abs(sqrt(" * 25 + "t" + " + 1j)), 0, 9)" * 25
    end = zf.solve(zf.State(GRID), 0.02, 0.01, model=zf.Model(pump=1.0, envelope=envelope))
    assert end.E.mean() == pytest.approx(-0.02j * np.sqrt((1 + np.sqrt(5)) / 2))  # the root of a⁴ = a² + 1


def test_times_in_si_units_and_a_sweep(tmp_path):
    plasma = zf.Plasma(2e11, 2000, 1000, 22)
    case = {
        "plasma": vars(plasma),
        "grid": {"shape": 32},
        "initial": {"E": "0.1*cos(x)"},
        "model": {
            "clamp": 0.7,
            "envelope": "t % (0.3*ms) < 100*us",
            "jumps": {"period": "0.3*ms", "at": [0, "100*us"]},
        },
        "time": {"tau": "20*us", "end": "1*ms"},
        "output": {"every": "100*us"},
    }
    means = [abs(state.E.mean()) for state in zf.run(case, tmp_path / "run")]
    assert means == pytest.approx([0.7, 0.7, 0, 0, 0.7, 0, 0, 0.7, 0, 0, 0.7], abs=1e-12)
    del case["output"]
    rows = zf.sweep(case | {"sweep": {"halvings": 3}}, tmp_path / "sweep")
    assert rows[1]["order"] == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"envelope": "t < 1"}, "multiplies pump and clamp"),
        ({"clamp": 1, "jumps": [1]}, "give envelope too"),
        ({"clamp": 1, "envelope": lambda t: t}, "formula in quotes"),
        ({"clamp": 1, "envelope": "x*t"}, "depends on t alone"),
        ({"clamp": 1, "envelope": "1/(1 + abs(E)^2)"}, "depends on t alone"),
        ({"clamp": 1, "envelope": "sin(5*kHz*t)", "plasma": zf.Plasma(2e11, 2000, 1000)}, "angular frequency"),
        ({"clamp": 1, "envelope": "exp(1j*t) > 0"}, "compares complex"),
        ({"clamp": 1, "envelope": "log(t - 1)"}, "not finite at the start"),
        ({"clamp": 1, "envelope": "t", "jumps": [1, np.nan]}, "each time in jumps"),
        ({"clamp": 1, "envelope": "t", "jumps": {"every": 1}}, "period = 10"),
        ({"clamp": 1, "envelope": "t", "jumps": {"period": 0}}, "period"),
        ({"clamp": 1, "envelope": "t", "jumps": {"period": 1e-12}}, "too short to tell the jumps apart"),
        ({"clamp": 1, "envelope": "t % 1e-12 < 5e-13"}, "too often"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        zf.solve(START, 1, 0.01, model=zf.Model(**arguments))
