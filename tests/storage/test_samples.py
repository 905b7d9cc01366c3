"""Files that earlier releases wrote must open, whole. Never make these samples again."""

import shutil

import pytest

import zakfast as zf
from tests.support import ROOT, distance
from zakfast.storage import results

START = zf.initial.random(zf.Grid((8, 6), 12.0), 0, amplitude=0.05, k_max=0.8)


def copy_of(name, tmp_path):
    return shutil.copytree(ROOT / "tests/samples/v1" / name, tmp_path / name)


@pytest.mark.filterwarnings("ignore::zakfast.AccuracyWarning")
@pytest.mark.parametrize("scheme", ["trig1", "trig2", "strang", "etd4", "trig4"])
def test_a_stopped_run_opens_and_resumes(tmp_path, scheme):
    run = zf.Run(copy_of(scheme, tmp_path))
    assert (run.status, run.times.tolist()) == ("stopped", [0])
    assert distance(run[0], START) < 1e-14
    assert run.diagnostics["energy"][0] == pytest.approx(zf.energy(START))
    assert distance(zf.resume(run.path)[-1], zf.solve(START, 0.1, 0.01, scheme)) < 1e-13


@pytest.mark.filterwarnings("ignore::zakfast.AccuracyWarning")
def test_a_finished_run_from_python_with_automatic_steps_can_be_extended(tmp_path):
    model = zf.Model(0.5, 0.1, lambda k: 0.1 * k, 0.2, START.E, 1.0)
    run = zf.resume(copy_of("given", tmp_path), set={"time.end": 0.2})
    assert run.times.tolist() == [0, 0.1, 0.2]
    assert distance(run[-1], zf.solve(START, 0.2, 1e-3, "etd4", model=model)) < 1e-8
    columns = run.diagnostics
    assert columns["mass"] - columns["mass_in"] + columns["mass_out"] == pytest.approx(zf.mass(START), rel=1e-8)


def test_a_sweep_opens_and_its_runs_are_used_again(tmp_path):
    out = copy_of("sweep", tmp_path)
    stored = results.read(out)
    assert zf.plot(out)
    for old, new in zip(stored, zf.sweep(out / "case.toml", out), strict=True):
        assert new == pytest.approx(old, abs=1e-12)
