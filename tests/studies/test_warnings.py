"""A sweep passes on the warnings of its runs, and users' text in its picture stays text."""

import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

import zakfast as zf
from tests.support import case_file, cli, small_case
from zakfast.errors.findings import Finding
from zakfast.storage import results
from zakfast.studies import run_warnings

pytestmark = pytest.mark.filterwarnings("error")

UNRESOLVED = {
    "grid": {"shape": 16},
    "initial": {"E": "0.01 * (1 + exp(7j*x))"},
    "time": {"scheme": "etd4", "end": 0.004},
    "sweep": {"tau": [0.002, 0.001]},
}


def warnings_of(case, out, **options):
    with pytest.warns(zf.AccuracyWarning) as caught:
        table = zf.sweep(case, out, **options)
    return table, [str(each.message) for each in caught]


def test_each_kind_comes_once_also_for_runs_that_are_used_again(tmp_path):
    table, messages = warnings_of(UNRESOLVED, tmp_path)
    assert len(messages) == 1 and "and 2 more of the 3 runs: the grid does not resolve" in messages[0]
    assert all("does not resolve" in row["warnings"] for row in results.read(tmp_path))
    assert warnings_of(UNRESOLVED, tmp_path) == (table, messages)
    for path in tmp_path.glob("runs/*/warnings.json"):  # as an earlier release left the folder
        path.unlink()
    assert warnings_of(UNRESOLVED, tmp_path) == (table, messages)


def test_only_the_row_that_warned_says_so_after_stops_too(tmp_path):
    case = small_case(time={"scheme": "strang"}, output={"drift_limit": 1}, sweep={"tau": [0.1, 0.002]})
    with warnings.catch_warnings(action="ignore"):
        while "pending" in [row["status"] for row in zf.sweep(case, tmp_path, walltime=1e-6)]:
            pass
    coarse, fine = warnings_of(case, tmp_path)[0]
    assert "can go unstable" in coarse["warnings"] and fine["warnings"] is None


def test_a_changed_drift_limit_applies_to_runs_that_are_used_again(tmp_path):
    case = small_case(sweep={"tau": 0.01})
    assert "drifted" in warnings_of(case, tmp_path, set={"output.drift_limit": 1e-15})[1][0]
    assert zf.sweep(case, tmp_path)[0]["warnings"] is None


def test_a_warning_that_is_an_error_loses_no_result(tmp_path):
    with pytest.raises(zf.AccuracyWarning):
        zf.sweep(UNRESOLVED, tmp_path)
    assert [row["status"] for row in results.read(tmp_path)] == ["ok", "ok"]


@pytest.mark.xdist_group("ranks")
def test_ranks_print_a_warning_once(tmp_path):
    done = cli("sweep", case_file(tmp_path, UNRESOLVED), "--out", tmp_path / "out", ranks=2)
    assert done.stderr.count("does not resolve") == 1
    assert done.stdout.count(" !") == 2


def test_a_thousand_runs_give_a_line_for_each_code():
    found = {f"run{n}": [Finding("drift", "x" * n)] + [Finding("long-step", "y")] * (n == 7) for n in range(1, 1001)}
    assert run_warnings.summary(found) == [
        Finding("drift", "in run1 and 999 more of the 1000 runs: x"),
        Finding("long-step", "in run7: y"),
    ]


def test_names_of_files_stay_text_in_the_legend(tmp_path, monkeypatch):
    names, figures, save = ["a_$b_$c.npz", "$x^2$ 波.npz"], [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda figure, *a, **o: figures.append(figure) or save(figure, *a, **o))
    for n, name in enumerate(names, 1):
        np.savez(tmp_path / name, E=0.1 * n * np.sin(zf.Grid(16).x[0]))
    files = [str(tmp_path / name) for name in names]
    zf.sweep(UNRESOLVED | {"initial": {"file": files[0]}}, tmp_path / "out", set={"sweep.initial.file": files})
    for text, name in zip(figures[0].legends[0].texts, names, strict=True):
        shown, is_formula = text._preprocess_math(text.get_text())
        assert shown.endswith(name) and not is_formula
