"""Output that cannot fit on the disk is refused before it is begun."""

import os
from types import SimpleNamespace

import pytest

import zakfast as zf
from tests.runs.test_early_failures import fails_and_changes_nothing
from tests.support import gives, small_case, withholds
from zakfast.cases.case import parse
from zakfast.cases.problem import Problem
from zakfast.runs import disk


def leave_free(monkeypatch, size, files=10**9, total=10**15):
    facts = SimpleNamespace(f_frsize=1, f_blocks=total, f_bavail=size, f_files=total, f_favail=files)
    monkeypatch.setattr(os, "statvfs", lambda _: facts)


def size_of(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


@pytest.mark.filterwarnings("ignore::zakfast.AccuracyWarning")
@pytest.mark.parametrize(
    "tables",
    [{}, {"output": {"every": 1e-9, "thin": 2, "fields": ["u"]}}, {"output": {"fields": []}, "record": {"k_max": 9}}],
    ids=str,
)
def test_the_estimate_is_a_little_low(tmp_path, tables):
    case = small_case((64, 64), **tables)
    zf.run(case, tmp_path)
    assert 0.3 < disk.output_of(Problem(parse(case)), 0).size / size_of(tmp_path) < 1


@pytest.mark.parametrize("output", [{"every": 0.01}, {"fields": [], "diagnostics_every": 0.01}], ids=str)
def test_petabytes_are_refused(tmp_path, output):
    with pytest.raises(ValueError, match="needs at least .*PiB, but the disk"):
        zf.run(small_case(time={"end": 1e12}, output=output), tmp_path / "out", walltime=0.01)
    assert not (tmp_path / "out").exists()


def test_too_many_files_are_refused_but_a_disk_of_unknown_size_is_not(tmp_path, monkeypatch):
    leave_free(monkeypatch, 10**12, files=3)
    with pytest.raises(ValueError, match="has room for 3"):
        zf.run(small_case(), tmp_path)
    leave_free(monkeypatch, 0, files=0, total=0)
    assert zf.run(small_case(), tmp_path).status == "finished"


def test_the_room_of_a_replaced_run_counts(tmp_path, monkeypatch):
    zf.run(small_case(), tmp_path)
    leave_free(monkeypatch, 50_000)
    assert zf.run(small_case(), tmp_path, overwrite=True).status == "finished"
    fails_and_changes_nothing(tmp_path, ValueError, zf.run, small_case(time={"end": 2}), tmp_path, overwrite=True)


def test_an_extension_is_refused_but_a_plain_resume_only_warns(tmp_path, monkeypatch):
    zf.run(small_case(), tmp_path, walltime=1e-6)
    leave_free(monkeypatch, 1000)
    fails_and_changes_nothing(tmp_path, ValueError, zf.resume, tmp_path, set={"time.end": 2})
    with gives("disk-space", "the disk"):
        assert zf.resume(tmp_path).status == "finished"
    leave_free(monkeypatch, 10**9)
    with withholds("disk-space"):
        zf.resume(tmp_path, set={"time.end": 0.25})
