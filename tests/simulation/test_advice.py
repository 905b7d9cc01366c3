"""Each piece of advice is given where it is true, and following it helps."""

import warnings

import numpy as np
import pytest

import zakfast as zf
from tests.support import ORDERS, small_case
from zakfast.cases.case import parse
from zakfast.cases.problem import Problem
from zakfast.cases.python_objects import read_case
from zakfast.schemes import SCHEMES
from zakfast.simulation.monitor import Monitor
from zakfast.simulation.options import Options


def findings_before(start, options):
    found = []
    Monitor(found.append).check_setup(start, options)
    return found


def soliton_error(scheme, epsilon=1.0, tau=0.002, length=32 * np.pi):
    """The relative error of E at t = 1, for one problem in units that give its box this length."""
    unit = length / (32 * np.pi)
    grid, model = zf.Grid(512, length), zf.Model(epsilon=epsilon * unit)
    start, exact = (zf.initial.soliton(grid, 0.5 / unit, 0.15 / unit, t=t, model=model) for t in (0, unit**2))
    end = zf.solve(start, unit**2, tau * unit**2, scheme, model=model)
    return abs(end.E - exact.E).max() / abs(exact.E).max()


@pytest.mark.filterwarnings("ignore:the mass has more than doubled")
@pytest.mark.parametrize("scheme", ORDERS)
def test_the_unit_of_length_matters_to_the_schemes_that_warn_of_it(scheme):
    usual = soliton_error(scheme, tau=0.01)
    if SCHEMES[scheme].weaknesses.has_elliptic_solve:
        with pytest.warns(zf.AccuracyWarning, match="unit of length.*'etd4'"):
            assert soliton_error(scheme, tau=0.01, length=0.2) > 100 * usual
        assert soliton_error(scheme, tau=0.01, length=1000) < 2 * usual
    else:
        assert soliton_error(scheme, tau=0.01, length=0.02) < 2 * usual


def test_a_narrow_soliton_in_a_box_of_usual_length_is_warned_of():
    B, model = 400.0, zf.Model(epsilon=1 / 800)
    start, exact = (zf.initial.soliton(zf.Grid(16384), B, 0.3 * B, t=t, model=model) for t in (0, 0.25 / B**2))
    with pytest.warns(zf.AccuracyWarning, match="unit of length"):
        end = zf.solve(start, exact.t, exact.t / 100, model=model)
    assert abs(end.E - exact.E).max() / abs(exact.E).max() > 50 * soliton_error("trig2", tau=0.01)


def test_a_deep_but_wide_potential_is_no_cause_for_doubt():
    grid = zf.Grid(32)
    for start in (zf.State(grid, 1, u=1000 * np.cos(grid.x[0])), zf.State(grid, 30, u=-900)):
        assert findings_before(start, Options.checked(1e-5, "trig2")) == []


def test_runs_and_resumes_warn_of_the_unit_of_length(tmp_path):
    case = small_case(grid={"length": 0.02}, initial={"E": 1}, time={"tau": 1e-7, "end": 2e-7})
    with pytest.warns(zf.AccuracyWarning, match="unit of length"):
        zf.run(case, tmp_path)
    with pytest.warns(zf.AccuracyWarning, match="unit of length"):
        zf.resume(tmp_path, set={"time.end": 4e-7})


@pytest.mark.parametrize("name", [line.split()[0] for line in zf.example().splitlines()])
def test_no_built_in_case_is_in_doubt(tmp_path, name):
    problem = Problem(parse(read_case(name, None, tmp_path)[0]))
    options = Options.checked(0.01, "trig2") if not problem.planning_options.model.is_vector else problem.options()
    assert findings_before(problem.start(), options) == []


@pytest.mark.parametrize("scheme", ["trig2", "trig4"])
def test_a_blow_up_from_fast_sound_names_epsilon_and_a_scheme_that_works(scheme):
    with pytest.raises(zf.BlowUpError, match=r"epsilon.*τ/ε = 2.05.*smaller tau.*'etd4'") as caught:
        soliton_error(scheme, 1 / 1024)
    assert "grid" not in str(caught.value)
    assert soliton_error("etd4", 1 / 1024) < 1e-8


def test_strang_is_uniform_in_epsilon_and_recommends_no_scheme_that_is_not():
    assert soliton_error("strang", 1 / 1024) < 2 * soliton_error("strang")
    with warnings.catch_warnings(record=True, action="always") as caught:
        soliton_error("strang", 1 / 64, tau=0.02)
    (message,) = (str(warning.message) for warning in caught)
    assert "'etd4'" in message
    assert "trig" not in message
