"""Formulas in the model's numbers, and the table [exact]."""

import numpy as np
import pytest

import zakfast as zf
from tests.support import gives, withholds
from zakfast.cases import casefile
from zakfast.cases.case import parse
from zakfast.cases.problem import Problem

CASE = {
    "grid": {"shape": 16},
    "initial": {"E": "0.3*cos(x)", "ut": "sin(x)/epsilon"},
    "time": {"scheme": "trig2", "tau": "epsilon/16", "end": 0.25},
}
WAVE = {"E": "exp(1j*(x - t))", "u": "0", "ut": "0"}
MANUFACTURED = {
    "grid": {"shape": 16},
    "exact": {"E": "exp(1j*(x - 3*t))", "u": "cos(x - t/epsilon)", "ut": "sin(x - t/epsilon)/epsilon"},
    "model": {"forcing_E": "(2 - cos(x - t/epsilon)) * exp(1j*(x - 3*t))"},
    "time": {"scheme": "etd4", "tau": 0.05, "start": 1, "end": 1.5},
    "sweep": {"epsilon": [1, 0.5], "halvings": 1},
}


def test_each_epsilon_has_its_own_data_steps_and_reference(tmp_path):
    rows = zf.sweep(CASE | {"sweep": {"epsilon": [0.5, 0.25], "halvings": 1, "reference_tau": "epsilon/256"}}, tmp_path)
    assert [row["tau"] for row in rows] == [1 / 32, 1 / 64, 1 / 64, 1 / 128]
    assert [row["order"] and round(row["order"]) for row in rows] == [None, 2, None, 2]
    assert "tau0.001953" in rows[0]["reference"] and "tau0.0009766" in rows[2]["reference"]
    grid = zf.Grid(16)
    start = zf.State(grid, E=0.3 * np.cos(grid.x[0]), ut=4 * np.sin(grid.x[0]))
    end = zf.solve(start, 0.25, tau=1 / 128, scheme="trig2", model=zf.Model(epsilon=0.25))
    assert np.allclose(zf.load(tmp_path / "runs" / rows[3]["run"]).u, end.u, 0, 1e-13)


def test_other_numbers_follow_a_swept_one(tmp_path):
    sweep = {"epsilon": [0.5, 0.25], "tau": ["epsilon/8"], "K": ["8/epsilon"], "cubic": ["2*epsilon"], "scheme": "etd4"}
    rows = [row for row in zf.sweep(CASE | {"sweep": sweep}, tmp_path, dry_run=True) if row["role"] == "row"]
    assert {(row["tau"], row["K"], row["model.cubic"]) for row in rows} == {(1 / 16, 16, 1.0), (1 / 32, 32, 0.5)}


def test_set_and_resume(tmp_path):
    zf.run(CASE, tmp_path / "a", set={"model.epsilon": 0.5, "time.end": "epsilon/4"})
    whole = zf.run(CASE, tmp_path / "b", set={"model.epsilon": 0.5})[-1]
    assert np.array_equal(zf.resume(tmp_path / "a", set={"time.end": "epsilon/2"})[-1].u, whole.u)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": {"epsilon": "2*cubic", "cubic": "epsilon"}}, "form a circle"),
        ({"model": {"epsilon": "epsilon/2"}}, "form a circle"),
        ({"model": {"epsilon": "alpha"}}, "set model.alpha"),
        ({"exact": {"E": "1", "u": "0"}}, "lacks ut"),
        ({"exact": WAVE | {"u": "q"}}, "exact.u"),
        ({"exact": WAVE | {"E": ["1", "1", "1"]}}, "exact.E must be one formula"),
        ({"exact": WAVE, "sweep": {"exact.u": [0, 1]}}, "cannot be swept"),
    ],
)
def test_bad_input(tmp_path, change, message):
    with pytest.raises(ValueError, match=message):
        zf.sweep(CASE | {"sweep": {"halvings": 1}} | change, tmp_path)


def test_a_manufactured_solution(tmp_path):
    rows = zf.sweep(MANUFACTURED, tmp_path)
    assert {row["reference"] for row in rows} == {"exact"}
    assert [row["order"] and round(row["order"]) for row in rows] == [None, 4, None, 4]


def test_a_wrong_solution_warns_and_its_correction_repeats_no_run(tmp_path):
    case = CASE | {"initial": {"E": "exp(1j*x)", "u": 0, "ut": 0}, "sweep": {"halvings": 1}}
    with gives("wrong-exact", "does not solve"):
        wrong = zf.sweep(case | {"exact": WAVE | {"E": "exp(1j*(x + t))"}}, tmp_path)
    with gives("wrong-exact", "exact.u differs from the initial u"):
        zf.sweep(case | {"exact": WAVE | {"u": 1}}, tmp_path, set={"sweep.halvings": 0})
    with withholds("wrong-exact"):
        right = zf.sweep(case | {"exact": WAVE}, tmp_path)
    assert [row["seconds"] for row in right] == [row["seconds"] for row in wrong]
    assert right[0]["error_E"] < 1e-10 < 1 < wrong[0]["error_E"]


def test_the_exact_solution_of_kgs(tmp_path):
    end = zf.run("kgs", tmp_path, set={"time.end": 1.0, "output.every": 1.0})[-1]
    exact = Problem(parse(casefile.read("kgs"))).exact_at(1.0)
    assert all(abs(getattr(end, name) - getattr(exact, name)).max() < 1e-5 for name in ("E", "u", "ut"))
