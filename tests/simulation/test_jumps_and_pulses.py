"""Jumps and pulses of forcings and of the envelope. A uniform E is the integral of its drive, which gives the truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import i0e

import zakfast as zf
from tests.model.test_forcing import standard_start
from tests.support import ORDERS, assert_same_run, distance, gives, withholds
from zakfast.simulation.control import automatic

GRID = zf.Grid(8)
ROOT_OF_PI = np.sqrt(np.pi)
SWITCHED = zf.Model(forcing_E="(t < 0.375)*cos(x)", forcing_u="where(t < 0.25, 0, sin(x)*min(t, 0.5))")
LISTED = replace(SWITCHED, jumps=[0.25, 0.375, 0.5])
both_schemes = pytest.mark.parametrize("scheme", ["etd4", "adams"])
both_drives = pytest.mark.parametrize("drive", ["envelope", "forcing_E"])


def integral(text, end, drive="forcing_E", start=1.0, jumps=None, **options):
    """Of the formula `text` from 0 to `end`, as a run finds it."""
    model = zf.Model(**{drive: f"1j*({text})"}, pump=1.0 if drive == "envelope" else None, jumps=jumps)
    return zf.solve(zf.State(GRID, start), end, model=model, **{"scheme": "etd4"} | options).E.mean().real - start


@both_schemes
@pytest.mark.parametrize(
    ("text", "area"),
    [
        ("500*(3.7 < t < 3.702)", 1),
        ("1e6*(t > 3.7 & t < 3.700001)", 1),
        ("1e4*((t - 3.7)^2 < 0.25e-8)", 1),
        ("1e4*heaviside(0.25e-8 - (t - 3.7)^2, 0)", 1),
        ("1e4*floor(0.5 + 0.5*cos(t - 3.7) + 0.0625e-8)", 1),
        ("1e4*(t % 3 < 1e-4)", 2),
        ("1e4*(3.7 < t + 0*x < 3.7001)", 1),
        ("1e3/(1 + 0*x + ((t - 3.7)/1e-3)^2)^2", np.pi / 2),
        ("1e-5/hypot(t - 3.7, 1e-5)^2", np.pi - 1e-5 / 3.7 - 1e-5 / 1.3),
        ("tanh((t - 3.7)/1e-13)", -2.4),
    ],
)
def test_automatic_steps_find_a_short_pulse_however_it_is_written(scheme, text, area):
    with withholds("short-pulse"):
        assert integral(text, 5, scheme=scheme, tol=1e-5) == pytest.approx(area, abs=1e-4)  # tol × time × |E|


@both_schemes
def test_automatic_steps_find_the_tip_of_a_parabola(scheme):
    """One step integrates it exactly, but not the mass that it adds."""
    with withholds("short-pulse", also=["drift"]):
        assert integral("0.75e12*max(0, 1e-8 - (t - 3.7)^2)", 5, scheme=scheme, tol=1e-5) == pytest.approx(1)


def test_automatic_steps_follow_a_pulse_that_is_rough_with_rounding():
    found = integral("exp(1e7*(cos(t - 5) - 1))", 6, start=0.0, scheme="adams", tol=1e-6)
    assert found == pytest.approx(2 * np.pi * i0e(1e7), rel=1e-5)


def test_steps_that_stall_end_the_run(monkeypatch):
    monkeypatch.setattr(automatic, "MOST_CRAWLS", 200)
    with pytest.raises(zf.BlowUpError, match="stall at t = 4.9999.*forcing_E is too steep"):
        integral("exp(1e12*(cos(t - 5) - 1))", 6, start=0.0, tol=1e-6)


@both_schemes
@pytest.mark.parametrize("period", [1e-8, 1e-12])
def test_jumps_that_are_too_many_to_land_on_are_refused(scheme, period):
    with pytest.raises(ValueError, match="too often"):
        integral(f"t % {period} < {period / 2}", 1, scheme=scheme, tol=1e-4)


@both_schemes
def test_forcings_keep_the_full_order_across_listed_jumps(scheme):
    truth = standard_start()
    for end, f_E, f_u in [(0.25, "cos(x)", 0), (0.375, "cos(x)", "sin(x)*t"), (0.5, 0, "sin(x)*t"), (1, 0, "sin(x)/2")]:
        truth = zf.solve(truth, end, 1 / 2048, "etd4", model=zf.Model(forcing_E=f_E, forcing_u=f_u))
    with withholds("unlisted-jump"):
        ends = [zf.solve(standard_start(), 1, 1 / n, scheme, model=LISTED) for n in (80, 160)]
        for model in (LISTED, SWITCHED):
            assert distance(zf.solve(standard_start(), 1, scheme=scheme, tol=1e-8, model=model), truth) < 1e-7
    assert np.log2(distance(ends[0], truth) / distance(ends[1], truth)) > ORDERS[scheme] - 0.3


@both_schemes
@pytest.mark.parametrize("steps", [{"tau": 0.0125}, {"tol": 1e-6}])
def test_a_resume_at_the_jump_of_a_forcing_is_exact(tmp_path, scheme, steps):
    time = {"scheme": scheme, "end": 0.75, **steps}
    case = {"initial": standard_start(), "model": LISTED, "time": time, "output": {"every": 0.25}}
    zf.run(case, tmp_path / "whole")
    zf.run(case, tmp_path / "parts", set={"time.end": 0.25})
    zf.resume(tmp_path / "parts", set={"time.end": 0.75})
    assert_same_run(tmp_path / "whole", tmp_path / "parts")


@both_schemes
@both_drives
def test_a_straddled_jump_is_reported_only_if_its_error_can_matter(scheme, drive):
    def error(height, **changes):
        options = {"jumps": [0.5049], "tau": 0.01, "scheme": scheme} | changes
        return abs(integral(f"{height}*(t > 0.5049)", 1, drive, **options) - height * 0.4951)

    with gives("straddled-jump", f"{drive}'s jump at t = 0.5049, so the result may be off by 0.003"):
        assert error(1) > 1e-3
    with withholds("straddled-jump"):
        assert error(0.01) < 1e-4
    with gives("straddled-jump"):
        assert error(0.01, start=0.01) > 1e-3 * 0.01


def test_the_errors_of_many_straddled_jumps_add_up():
    model = zf.Model(forcing_E="0.01j*(t % 0.1 < 0.0449)", jumps={"period": 0.1, "at": [0, 0.0449]})
    with gives("straddled-jump"):
        *_, end = zf.states(zf.State(GRID, 1), np.arange(1, 21) / 10, 0.01, "etd4", model=model)
    assert abs(end.E.mean() - 1 - 0.01 * 20 * 0.0449) > 5e-4


@pytest.mark.parametrize(
    "terms",
    [
        lambda a: {"forcing_u": f"{a}*(t > 0.5049)*cos(x)"},
        lambda a: {"forcing_E": f"{a}*(t > 0.5049)*rho*E"},
        lambda a: {"forcing_E": f"{a}*(t > 0.5049)*exp(-4*(x - 3)^2)"},
        lambda a: {"clamp": 0.7, "envelope": f"1 + {a}*(t > 0.5049)"},
    ],
    ids=["sound", "nonlinear", "narrow", "clamp"],
)
def test_the_estimate_follows_the_error_of_each_kind_of_drive(terms):
    def error(height):
        model = zf.Model(**terms(height), jumps=[0.5049])
        ends = [zf.solve(standard_start(), 1, model=model, **steps) for steps in ({"tau": 0.01}, {"tol": 1e-8})]
        return distance(*ends)

    with gives("straddled-jump", also=["drift"]):
        assert error(1) > 2e-4
    with withholds("straddled-jump"):
        assert error(0.005) < 5e-5


def test_a_straddled_jump_of_a_clamp_is_reported_for_the_fast_sound_that_it_starts():
    grid = zf.Grid(16)
    E = 0.02 + 0.002 * np.cos(grid.x[0])
    start = zf.State(grid, E, np.mean(E**2) - E**2)
    model = zf.Model(epsilon=1 / 256, clamp=0.02, envelope="1 - 0.5*(t > 0.05049)", jumps=[0.05049])
    with gives("straddled-jump"):
        end = zf.solve(start, 0.1, 0.001, "etd4", model=model)
    assert abs(end.u - zf.solve(start, 0.1, 1e-5, "etd4", model=model).u).max() > 1e-3 * abs(end.u).max()


@both_schemes
def test_an_unlisted_jump_of_a_forcing_is_reported_if_its_error_can_matter(scheme):
    with gives("unlisted-jump", "forcing_E jumps at t = 0.5031,"):
        assert integral("1e3*(0.5031 < t < 0.5032)", 1, tau=0.01, scheme=scheme) == 0
    with gives("unlisted-jump", "forcing_E has a kink at t = 0.5031,"):
        integral("max(0, 1e3*(t - 0.5031))", 1, tau=0.01, scheme=scheme)
    with withholds("unlisted-jump"):
        assert integral("0.01*(t > 0.5031)", 1, tau=0.01, scheme=scheme) == pytest.approx(0.004969, abs=1e-4)


def test_a_one_step_scheme_steps_up_to_an_unlisted_jump_of_a_forcing():
    with withholds("unlisted-jump"):
        assert integral("t > 0.5", 1, tau=0.01) == pytest.approx(0.5, abs=1e-13)


@both_drives
def test_a_pulse_that_no_step_can_follow_is_reported(drive):
    with gives("short-pulse", f"{drive} has a pulse or an edge at t = 0.5031 that is far shorter than tau"):
        integral("1e5*sech((t - 0.5031)/1e-5)", 1, drive, tau=0.01)
    with gives("short-pulse", "than the shortest automatic step", also=["drift"]):
        integral("1e11*exp(-((t - 0.5031)/1e-11)^2)", 1, drive, tol=1e-6)
    with withholds("short-pulse"):
        assert integral("exp(-((t - 0.5031)/0.05)^2)", 1, drive, tau=0.005) == pytest.approx(0.05 * ROOT_OF_PI)


@both_drives
def test_an_oscillation_that_is_too_fast_for_the_step_is_reported(drive):
    with gives("fast-forcing", f"{drive} varies too fast"):
        assert integral("cos(400*pi*t)", 1, drive, tau=0.01) == pytest.approx(1)  # the right value is 0
    with withholds("fast-forcing"):
        assert integral("cos(4*pi*t)", 1, drive, tau=0.01) == pytest.approx(0, abs=1e-8)


def test_a_phase_that_single_precision_loses_is_reported():
    def error(text, t):
        start, model = zf.State(GRID, t=t), zf.Model(forcing_E=f"1e-3*{text}")
        ends = [zf.solve(start, t + 0.1, 0.01, "etd4", model=model, precision=each) for each in ("single", "double")]
        return abs(ends[0].E - ends[1].E).max() / abs(ends[1].E).max()

    with gives("lost-phase", "forcing_E may be off by", also=["aliased-formula", "coarse-grid", "drift"]):
        assert error("cos(x*t)", 1e6) > 0.01
    with withholds("lost-phase", also=["aliased-formula", "coarse-grid"]):
        assert max(error("cos(x*t)", 7.9), error("cos(x - t + u)", 1e6), error("(x < t)", 7.0)) < 1e-4
