"""A user's function beside the built-in schemes."""

import time
from functools import partial

import pytest

import zakfast as zf
from tests.support import cli, gives, withholds
from zakfast.storage import results

CASE = {"grid": {"shape": 16}, "initial": {"E": "0.3*cos(x)"}, "time": {"tau": 0.03, "start": 1, "end": 1.25}}


def swept(out, *schemes, halvings=0, **options):
    return zf.sweep(CASE | {"sweep": {"scheme": list(schemes), "halvings": halvings}}, out, **options)


def mine(start, tau, steps, model, scheme="strang"):
    end = zf.solve(start, start.t + steps * tau, tau=tau, scheme=scheme, model=model)
    start.E[:], start.t = 0, -1  # which must harm no other run
    return end


def idle(start, tau, steps, model):
    start.t += steps * tau
    return start


def test_it_is_measured_as_a_built_in_scheme_is(tmp_path):
    rows = swept(tmp_path, "strang", mine, halvings=1)
    assert [row["scheme"] for row in rows] == ["strang", "strang", "mine", "mine"]
    for built_in, own in zip(rows[:2], rows[2:], strict=True):
        assert all(own[name] == built_in[name] for name in ("status", "steps", "reference"))
        for name in ("error_E", "error_ut", "order", "energy_drift"):
            assert own[name] == (built_in[name] and pytest.approx(built_in[name], rel=1e-3))
        assert own["seconds"] > 0
    assert zf.load(tmp_path / "runs" / rows[2]["run"]).t == 1.25
    cli("plot", tmp_path)
    with pytest.raises(ValueError, match="mine is a Python function"):
        zf.sweep(tmp_path / "case.toml", tmp_path)
    assert results.read(tmp_path) == rows


@pytest.mark.parametrize("overwrite", [False, True])
def test_its_runs_are_never_reused(tmp_path, overwrite):
    (first,) = swept(tmp_path, lambda *given: mine(*given))
    (second,) = swept(tmp_path, lambda *given: idle(*given), overwrite=overwrite)
    assert first["run"] == second["run"]
    assert second["error_E"] > 100 * first["error_E"]


def test_a_failure_is_a_row(tmp_path):
    failing = {
        "raised ZeroDivisionError": lambda *_: 1 / 0,
        "raised TypeError": lambda start: start,
        "blow-up": lambda start, *_: zf.State(start.grid, start.E * 1e300 * 1e300),
        "wrong type": lambda start, *_: start.E,
        "wrong grid": lambda *_: zf.State(zf.Grid(16, 1.0), t=1.24),
        "wrong time": lambda start, *_: start,
        "ok": idle,
    }
    with gives("solver-failed", "the solver lambda"):
        rows = swept(tmp_path, *failing.values())
    assert [row["status"] for row in rows] == list(failing)
    assert [row["error_E"] is not None for row in rows] == [False] * 6 + [True]
    assert "test_own_solvers.py: division by zero" in rows[0]["warnings"]
    with withholds("solver-failed"):
        swept(tmp_path / "working", idle)


def test_names_differ_and_calls_do_not_overlap(tmp_path):
    active, seen = [], []

    def trig2(*given, theta=0):
        active.append(theta)
        time.sleep(0.02)
        seen.append(len(active))
        active.pop()
        return idle(*given)

    rows = swept(tmp_path, trig2, partial(trig2, theta=0.5), lambda *a: trig2(*a), lambda *a: trig2(*a))
    assert [row["scheme"] for row in rows] == ["trig2_2", "trig2(theta=0.5)", "lambda", "lambda_2"]
    assert seen == [1] * 8


def test_as_the_scheme_of_the_case(tmp_path):
    case = CASE | {"time": CASE["time"] | {"scheme": idle}}
    rows = zf.sweep(case | {"sweep": {"epsilon": [1, 0.5]}}, tmp_path)
    assert [(row["scheme"], row["status"]) for row in rows] == [("idle", "ok")] * 2
    with pytest.raises(ValueError, match="needs a fixed step"):
        zf.sweep(case | {"sweep": {"tol": [1e-3]}}, tmp_path)
