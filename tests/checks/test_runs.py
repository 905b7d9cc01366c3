"""Findings that only a run in a folder can have, and what `resume` says."""

import os

import pytest

import zakfast as zf
from tests.runs.test_radar import radar_case
from tests.support import case_file, cli, gives, small_case, withholds
from zakfast.errors.findings import Finding
from zakfast.host import machine
from zakfast.storage import findings


def test_a_record_that_begins_after_the_end(tmp_path):
    with gives("late-record"):
        zf.run(small_case(record={"start": 0.3}), tmp_path / "late")
    with withholds("late-record"):
        zf.run(small_case(record={"start": 0.2}), tmp_path / "last")


def test_samples_that_are_too_rare_for_a_forcing(tmp_path):
    case = {"grid": {"shape": 16}, "initial": {"E": 0}, "time": {"tau": 0.001, "end": 0.5}}
    case["record"] = {"every": 0.1, "k_max": 1}
    with gives("aliased-records", "frequencies up to [45]"):
        zf.run(case | {"model": {"forcing_E": "0.1*exp(1j*(x - 50*t))"}}, tmp_path / "fast")
    with withholds("aliased-records"):
        zf.run(case | {"model": {"forcing_E": "0.1*exp(1j*(x - 20*t))"}}, tmp_path / "slow")


def test_a_radar_that_the_box_or_the_model_does_not_suit(tmp_path):
    with gives("radar-mismatch"):
        zf.run(radar_case(record={"radar": "450 MHz"}), tmp_path / "a")
    with gives("radar-refracted"):
        zf.run(radar_case(1e7), tmp_path / "b")
    with gives("radar-kinetic"):
        zf.run(radar_case(plasma={"density": 1e10}, time={"tau": 1e-5, "end": 1e-4}), tmp_path / "c")
    with withholds("radar-mismatch"), withholds("radar-refracted"), withholds("radar-kinetic"):
        zf.run(radar_case(record={"radar": "432 MHz"}), tmp_path / "d")


def test_more_threads_than_a_pinned_process_has_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(machine, "cores", lambda: 1)
    with gives("too-many-threads"):
        zf.run(small_case(solver={"threads": 2}), tmp_path / "two")
    with withholds("too-many-threads"):
        zf.run(small_case(solver={"threads": 1}), tmp_path / "one")


def test_changes_to_a_finished_run(tmp_path):
    zf.run(small_case(), tmp_path)
    with gives("finished-run"):
        zf.resume(tmp_path, set={"output.every": 0.1})
    with withholds("finished-run"):
        zf.resume(tmp_path)


def test_resume_says_from_which_time_it_continues(tmp_path):
    zf.run(case_file(tmp_path, small_case()), tmp_path / "out")
    done = cli("resume", tmp_path / "out", "--set", "time.end=0.25")
    assert "continuing from t = 0.2, its checkpoint, to t = 0.25" in done.stderr


@pytest.mark.parametrize(("version", "name"), [("v3", "own_solver"), ("v4", "findings")])
def test_stored_findings_have_their_codes(version, name, request):
    (path,) = (request.config.rootpath / "tests/samples" / version / name).rglob("warnings.json")
    (found,) = findings.read(path)
    assert found == Finding("coarse-grid", found.message) and "does not resolve" in found.message
