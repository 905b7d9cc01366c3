"""reference_error bounds the reference's true error, also beside waves that are much faster than the rows' steps."""

import re

import numpy as np
import pytest

import zakfast as zf
from tests.support import gives, withholds

pytestmark = pytest.mark.filterwarnings("ignore:.*(drifted|step):zakfast.AccuracyWarning")
GRID = zf.Grid(64, 16.0, -8.0)
(X,) = GRID.x
PULSE, END = np.exp(-(X**2) / 2), 0.125


def sound(amplitude):
    """It crosses the box in every step of an unrefined reference."""
    return zf.State(GRID, PULSE, amplitude * PULSE**0.5 - PULSE**2), zf.Model(epsilon=2.0**-13)


def light():
    start = zf.State(GRID, [0 * X, 0.1 * np.exp(2j * np.pi * X / 16), 0 * X], 1 + 0 * X)
    return start, zf.Model(field="electromagnetic", alpha=1e5)


def faint_short_wave():
    grid = zf.Grid(256)
    return zf.State(grid, 0.1 * np.cos(grid.x[0]) + 2e-5 * np.exp(100j * grid.x[0]), 1), zf.Model()


def drive():
    return zf.State(GRID, PULSE), zf.Model(pump=100.0, pump_frequency=4096 * np.pi)


def case_of(start, model, **sweep):
    time = {"scheme": "etd4", "end": END}
    return {"initial": start, "model": model, "time": time, "sweep": {"tau": 1 / 64} | sweep}


@pytest.mark.parametrize(
    ("start", "model"),
    [sound(1), sound(1e-4), sound(0), light(), faint_short_wave(), drive()],
    ids=["sound", "faint sound", "slaved sound", "light", "faint short wave", "drive"],
)
def test_the_reference_s_error_is_bounded(tmp_path, start, model):
    (row,) = zf.sweep(case_of(start, model), tmp_path)
    reference, truth = (
        zf.load(tmp_path / "runs" / row["reference"]),
        zf.solve(start, END, 2.0**-19, "etd4", model=model),
    )
    differences = {2: reference.E - truth.E, 1: reference.u - truth.u, 0: reference.ut - truth.ut}
    assert sum(zf.sobolev_norm(start.grid, f, s) for s, f in differences.items()) <= row["reference_error"]


def test_a_reference_step_of_the_user_s_that_is_too_long_gives_no_bound(tmp_path):
    with pytest.warns(zf.AccuracyWarning) as caught:
        (row,) = zf.sweep(case_of(*sound(1), reference_tau=1 / 512), tmp_path)
    (step,) = re.findall(r"resolve sound.*reference_tau = (\S+)\.", str(caught[0].message))
    assert row["error_E"] > 0 and row["reference_error"] is None
    with withholds("unchecked-reference", also=["drift", "long-step"]):
        assert zf.sweep(case_of(*sound(1), reference_tau=step), tmp_path)[0]["reference_error"] > 0


def test_a_wave_too_fast_to_resolve_brings_a_warning(tmp_path):
    with gives("unchecked-reference", "does not resolve sound", also=["drift", "long-step"]):
        (row,) = zf.sweep(case_of(sound(1)[0], zf.Model(epsilon=1e-9)), tmp_path)
    assert row["reference_error"] is None


def test_stiff_modes_that_are_empty_cost_nothing(tmp_path):
    start = zf.State(GRID, [PULSE, 0 * X, 0 * X], -(PULSE**2))
    table = zf.sweep(case_of(start, zf.Model(field="electromagnetic", alpha=1e6)), tmp_path, dry_run=True)
    assert table[0]["tau"] == 1 / 512
