"""A command that fails before its first step leaves the folder as it was."""

import shutil

import pytest

import zakfast as zf
from tests.support import ROOT, small_case
from zakfast.simulation.stepping.stepper import Stepper

UNSTABLE = small_case(time={"scheme": "strang", "tau": 0.1})
UNRESOLVED = small_case(initial={"E": "where(x < 6, 1, 0)"})


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def fails_and_changes_nothing(folder, error, command, *arguments, **options):
    before = contents(folder)
    with pytest.raises(error):
        command(*arguments, **options)
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["snapshots/step_0000000020.nc", "checkpoint.h5", "diagnostics.csv", "final.nc"])
def test_a_resume_that_meets_a_damaged_file(tmp_path, name):
    zf.run(small_case(), tmp_path)
    (tmp_path / name).write_text("t\nnonsense\n")
    (tmp_path / ".lock").unlink()
    fails_and_changes_nothing(tmp_path, ValueError, zf.resume, tmp_path, set={"time.end": 1.0})


def test_a_resume_of_a_stored_run_to_an_earlier_time(tmp_path):
    out = shutil.copytree(ROOT / "tests/samples/v1/trig2", tmp_path / "out")
    fails_and_changes_nothing(tmp_path, ValueError, zf.resume, out, set={"time.end": 1e-9})


@pytest.mark.filterwarnings("error::zakfast.AccuracyWarning")
@pytest.mark.parametrize("out", ["old", "new/run"])
@pytest.mark.parametrize("case", [UNSTABLE, UNRESOLVED])
def test_a_run_whose_warning_is_an_error(tmp_path, case, out):
    zf.run(small_case(), tmp_path / "old")
    fails_and_changes_nothing(tmp_path, zf.AccuracyWarning, zf.run, case, tmp_path / out, overwrite=True)


@pytest.mark.parametrize("out", ["old", "new/run"])
def test_a_run_from_a_state_that_runs_out_of_memory(tmp_path, monkeypatch, out):
    case = {"initial": zf.run(small_case(), tmp_path / "old")[0], "time": {"tau": 0.01, "end": 0.1}}

    def refuse(*_):
        raise MemoryError

    monkeypatch.setattr(Stepper, "__init__", refuse)
    fails_and_changes_nothing(tmp_path, MemoryError, zf.run, case, tmp_path / out, overwrite=True)


def test_a_sweep_from_a_state_with_a_bad_step(tmp_path):
    case = {"initial": zf.State(zf.Grid(8), 1), "time": {"tau": 0.1, "end": 0.2}, "sweep": {"tau": [-1]}}
    fails_and_changes_nothing(tmp_path, ValueError, zf.sweep, case, tmp_path / "new/sweep")


def test_a_sweep_that_would_overwrite_its_own_start(tmp_path):
    out = shutil.copytree(ROOT / "tests/samples/v1/sweep", tmp_path / "out")
    case = {"initial": {"file": min(out.glob("runs/*"))}, "time": {"tau": 0.1, "end": 1.0}, "sweep": {"tau": [0.1]}}
    before = contents(out)
    with pytest.raises(ValueError, match="overwriting would remove"):
        zf.sweep(case, out, overwrite=True)
    assert contents(out) == before
