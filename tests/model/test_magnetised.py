import tomllib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zakfast as zf
from tests.model.test_vector import START
from tests.support import assert_same_run, gives, same_bits, withholds

pytestmark = pytest.mark.filterwarnings("ignore:the start is no gradient")
PLASMA = zf.Plasma(density=2e11, Te=2000, Ti=1000, ion_mass=22)
BETA = 1461.75  # at 50 µT
WEAK = 5e-5 * np.sqrt(3 / BETA)  # β = 3


def case_with(relation, **model):
    return {
        "plasma": vars(PLASMA),
        "grid": {"shape": [16, 12]},
        "initial": {"potential": "0.05*(sin(x)*cos(y) + 1j*cos(x + y))"},
        "model": {"field": "electrostatic", "dispersion_E": relation, **model},
        "time": {"tau": 0.005, "end": 0.1},
        "output": {"every": 0.05, "diagnostics_every": 0.05},
    }


def test_known_values():
    A = PLASMA.magnetised(5e-5, 0, 0)
    assert A(np.array([2.0, 0.0, 1.0, 0.0]), np.array([0.0, 2.0, 1.0, 0.0])) == pytest.approx(
        [4, 4 + BETA, 2 + BETA / 2, 0], rel=5e-6
    )
    weak = PLASMA.magnetised(5e-5 * np.sqrt(3 / A.beta), 0, 0)
    end = zf.solve(START, 1, 1e-3, "etd4", model=zf.Model(field="electrostatic", dispersion_E=weak))
    values = 0.53634624 + 0.16730997j, 0.44159395 + 0.31996268j, -0.03556198
    assert (*end.E[:, 0, 0], end.u[0, 0]) == pytest.approx(values, abs=2e-8)
    assert zf.energy(end) == pytest.approx(zf.energy(zf.solve(START, 0, 1e-3, model=end.model)), rel=1e-9)


@given(st.tuples(*[st.integers(-5, 5)] * 3).filter(any), st.lists(st.integers(-3, 3), min_size=1, max_size=3))
def test_the_angle_counts_components_that_the_grid_lacks(direction, k):
    B, whole_k = 5e-5 * np.array(direction) / np.linalg.norm(direction), np.array([*k, 0, 0][:3], float)
    cos2 = (whole_k @ B / 5e-5) ** 2 / (whole_k @ whole_k) if any(k) else 1
    assert PLASMA.magnetised(*B)(*k) == pytest.approx(whole_k @ whole_k + BETA * (1 - cos2), rel=5e-6, abs=1e-9)


def test_a_scalar_wave_in_1d_is_shifted_by_the_field_across_it():
    grid = zf.Grid(16)
    start = zf.State(grid, 0.1 * np.exp(2j * grid.x[0]))
    end = zf.solve(start, 0.5, 0.01, "etd4", model=zf.Model(dispersion_E=PLASMA.magnetised(WEAK / 2, 0, WEAK)))
    assert abs(end.E - start.E * np.exp(-0.5j * (4 + 3))).max() < 1e-6


def test_units_and_no_field():
    np.testing.assert_allclose(PLASMA.magnetised("50 uT", "0.1 G", 0).B, (5e-5, 1e-5, 0))
    assert PLASMA.magnetised(0, 0, 0)(3.0, 4.0) == 25
    for bad in ("5 m", np.nan, [1e-5, 0], 1e200):
        with pytest.raises((ValueError, TypeError), match="magnetic field"):
            PLASMA.magnetised(bad, 0, 0)


def test_a_strong_field_is_warned_of(tmp_path):
    with withholds("strong-magnetic-field"):
        PLASMA.magnetised(0, 7.1e-5, 0)  # Ω = ω_p/2 at 71.7 µT
    with gives("strong-magnetic-field", "not weak"):
        PLASMA.magnetised(0, 5.1e-5, 5.1e-5)
    with pytest.warns(zf.AccuracyWarning) as caught:
        zf.run(case_with("magnetised(1e-4, 0, 0)"), tmp_path, set={"time.end": 0})
    assert any("not weak" in str(each.message) for each in caught)


def test_refusals(tmp_path):
    with pytest.raises(ValueError, match="Langmuir waves only"):
        zf.Model(field="electromagnetic", alpha=10, dispersion_E=PLASMA.magnetised(5e-5, 0, 0))
    with pytest.raises(ValueError, match="Langmuir waves only"):
        zf.run(case_with("0.1*k^4 + magnetised(5e-5, 0, 0)", field="electromagnetic"), tmp_path)
    with pytest.raises(ValueError, match=r"needs a \[plasma\]"):
        zf.run({k: v for k, v in case_with("magnetised(5e-5, 0, 0)").items() if k != "plasma"}, tmp_path)
    with pytest.raises(ValueError, match="belongs in model.dispersion_E"):
        zf.run(case_with(None, damping_E="magnetised(5e-5, 0, 0)"), tmp_path)
    with pytest.warns(zf.AccuracyWarning, match="another plasma"):
        zf.Model(plasma=replace(PLASMA, density=3e11), dispersion_E=PLASMA.magnetised(5e-5, 0, 0))
    model = zf.Model(field="electrostatic", dispersion_E=PLASMA.magnetised(WEAK, 0, 0))
    with pytest.warns(zf.AccuracyWarning, match="another plasma than the case's"):
        zf.run(case_with(None) | {"model": model}, tmp_path / "run", set={"plasma.density": 3e11, "time.end": 0})


@pytest.mark.filterwarnings("ignore:the grid does not resolve")
def test_a_run_is_stored_resumed_and_loaded_with_its_field(tmp_path):
    case = case_with("magnetised(2e-06, 1e-06, 3e-06)")
    whole = zf.run(case, tmp_path / "whole")
    zf.run(case, tmp_path / "parts", set={"time.end": 0.05})
    assert_same_run(zf.resume(tmp_path / "parts", set={"time.end": 0.1}).path, whole.path)
    assert zf.energy(zf.load(whole.path)) == pytest.approx(whole.diagnostics["energy"][-1], rel=1e-12)

    model = zf.Model(field="electrostatic", dispersion_E=PLASMA.magnetised(2e-6, 1e-6, 3e-6))
    as_table = zf.run(case | {"model": model}, tmp_path / "table")
    by_name = zf.run(case | {"model": replace(model, plasma=PLASMA)}, tmp_path / "name")
    assert same_bits(as_table[-1], whole[-1]) and same_bits(by_name[-1], whole[-1])
    stored = tomllib.loads((by_name.path / "case.toml").read_text())
    assert stored["model"]["dispersion_E"] == case["model"]["dispersion_E"]
