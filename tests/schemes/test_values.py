"""Errors that an independent NumPy program gave for the examples of Herr and Schratz."""

from functools import cache

import numpy as np
import pytest

import zakfast as zf

pytestmark = pytest.mark.filterwarnings("ignore:strang can go unstable")

SMOOTH = {  # steps: ‖E‖₂ and ‖u‖₁ at T = 1
    "trig1": {16: (9.76e-2, 2.03e-3), 64: (1.32e-2, 4.79e-4), 256: (3.12e-3, 1.21e-4)},
    "trig2": {16: (2.15e-2, 1.05e-3), 64: (2.01e-3, 3.38e-5), 256: (1.32e-4, 2.11e-6)},
    "strang": {16: (2.45e-2, 8.42e-4), 64: (4.07e-4, 1.76e-5), 256: (1.68e-5, 1.03e-6)},
    "etd4": {16: (2.70e-3,), 64: (4.25e-5,), 256: (2.12e-7,)},
    "trig4": {16: (2.32e-3,), 64: (3.92e-5,), 256: (1.97e-7,)},
}
SOLITON = {  # τ: the largest |E − exact| at T = 100
    "trig2": {0.1: 7.1e-2, 0.05: 1.3e-2},
    "etd4": {0.5: 4.6e-3, 0.1: 4.7e-6, 0.05: 2.7e-7},
    "trig4": {0.5: 1.5e-3, 0.1: 3.8e-7, 0.05: 8.7e-9},
}


@cache
def smooth_end(K):
    return zf.resample(zf.solve(zf.initial.smooth(zf.Grid(256)), 1, 2.0**-13, "etd4"), K)


def soliton_error(K, tau, scheme):
    grid = zf.Grid(K, 40 * np.pi, -20 * np.pi)
    return abs(zf.solve(zf.initial.soliton(grid), 100, tau, scheme).E - zf.initial.soliton(grid, t=100).E).max()


@pytest.mark.parametrize(
    ("scheme", "K"), [(s, 256) for s in SMOOTH] + [(s, K) for s in ("trig1", "trig2") for K in (1024, 8192)]
)
def test_smooth_data(scheme, K):
    truth = smooth_end(K)
    for steps, expected in SMOOTH[scheme].items():
        end = zf.solve(zf.initial.smooth(truth.grid), 1, 1 / steps, scheme)
        errors = zf.sobolev_norm(end.grid, end.E - truth.E, 2), zf.sobolev_norm(end.grid, end.u - truth.u, 1)
        assert errors[: len(expected)] == pytest.approx(expected, rel=0.006)


@pytest.mark.parametrize("K", [1024, 4096])
@pytest.mark.parametrize("scheme", SOLITON)
def test_long_soliton(scheme, K):
    for tau, expected in SOLITON[scheme].items():
        assert float(f"{soliton_error(K, tau, scheme):.1e}") == expected


@pytest.mark.parametrize(("scheme", "tau"), [("trig2", 0.5), ("trig1", 0.05)])
@pytest.mark.filterwarnings("ignore:.*#mass-doubled")  # it may be seen on the way
def test_long_steps_overflow_on_the_soliton(scheme, tau):
    with pytest.raises(zf.BlowUpError):
        soliton_error(1024, tau, scheme)


def test_strang_is_unstable_on_a_fine_grid_while_its_mass_stays_perfect():
    grid = zf.Grid(4096, 40 * np.pi, -20 * np.pi)
    start = zf.initial.soliton(grid)
    with pytest.warns(zf.AccuracyWarning, match="τ/Δx² = 53"), pytest.warns(zf.AccuracyWarning, match="too long"):
        end = zf.solve(start, 100, 0.05, "strang")
    assert abs(end.E - zf.initial.soliton(grid, t=100).E).max() > 0.01
    assert zf.mass(end) == pytest.approx(zf.mass(start), rel=1e-12)


def test_trig1_has_order_one_half_on_rough_data():
    start = zf.initial.random(zf.Grid(1024), decay=1.5, amplitude=0.5)
    truth, steps = zf.solve(start, 1, 2.0**-14, "etd4"), 2 ** np.arange(5, 10)
    ends = [zf.solve(start, 1, 1 / n, "trig1") for n in steps]
    norms = (("E", 2), ("u", 1), ("ut", 0))
    errors = [sum(zf.sobolev_norm(end.grid, getattr(end, f) - getattr(truth, f), s) for f, s in norms) for end in ends]
    assert -np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("scheme", ["trig2", "strang", "etd4", "trig4"])
def test_modulational_growth_rate(scheme):
    grid, q = zf.Grid(16, 4 * np.pi), 0.5
    start = zf.State(grid, 1 + 1e-7 * np.cos(q * grid.x[0]))
    early, late = (abs(np.fft.fft(state.u)[1]) for state in zf.states(start, [14, 20], 0.005, scheme))
    rate = np.sqrt((np.sqrt((q**2 - q**4) ** 2 + 8 * q**4) - q**2 - q**4) / 2)
    assert np.log(late / early) / 6 == pytest.approx(rate, rel=0.01)
