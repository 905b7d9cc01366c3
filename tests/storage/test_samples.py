"""Files that earlier releases wrote must open, whole. Never make these samples again."""

import json
import shutil

import h5py
import numpy as np
import pytest

import zakfast as zf
from tests.support import ROOT, distance
from zakfast.cases.tables import given_model
from zakfast.storage import checkpoints, findings, folder, records, results
from zakfast.storage.snapshots import variables

START = zf.initial.random(zf.Grid((8, 6), 12.0), 0, amplitude=0.05, k_max=0.8)


def copy_of(name, tmp_path, version="v1"):
    return shutil.copytree(ROOT / "tests/samples" / version / name, tmp_path / name)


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
        assert list(new)[: len(old)] == list(old)
        assert {name: new[name] for name in old} == pytest.approx(old, abs=1e-12)
        assert new["warnings"] is None


@pytest.mark.filterwarnings("ignore::zakfast.AccuracyWarning")
@pytest.mark.parametrize("field", ["electrostatic", "electromagnetic"])
def test_a_run_of_a_vector_field_opens_and_can_be_extended(tmp_path, field):
    """The first has noise. The second has the history of adams, a plasma and records."""
    old = zf.Run(copy_of(field, tmp_path, "v2"))
    assert (old.status, old.times.tolist(), old[-1].E.shape) == ("finished", [0, 0.1], (2, 8, 6))
    assert old.diagnostics["mass"][-1] == pytest.approx(zf.mass(old[-1]))

    unbroken = zf.run(old.path / "case.toml", tmp_path / "unbroken", set={"time.end": 0.2})
    extended = zf.resume(old.path, set={"time.end": 0.2})
    assert distance(extended[-1], unbroken[-1]) < 1e-12


@pytest.mark.filterwarnings("ignore::zakfast.AccuracyWarning")
def test_stored_records_open_and_go_on(tmp_path):
    old = zf.Run(copy_of("electromagnetic", tmp_path, "v2"))
    np.testing.assert_allclose(old.probes.t, 0.02 * np.arange(6))
    np.testing.assert_allclose(old.probes.u[-1], old[-1].u[2, 1])
    mean_mass = (zf.mass(old[0]) + zf.mass(old[-1])) / 2
    assert old.spectrum("E").sum() * 12**2 == pytest.approx(mean_mass, rel=1e-3)

    unbroken = zf.run(old.path / "case.toml", tmp_path / "unbroken", set={"time.end": 0.2})
    extended = zf.resume(old.path, set={"time.end": 0.2})
    for omega in (False, True):
        np.testing.assert_allclose(extended.spectrum("E", omega=omega), unbroken.spectrum("E", omega=omega), atol=1e-15)


def test_stored_records_with_checksums_open_and_are_checked(tmp_path):
    old = zf.Run(copy_of("records", tmp_path, "v4"))
    np.testing.assert_allclose(old.probes.u[-1], old[-1].u[2, 1])
    assert old.spectrum("E").sum() * 12**2 == pytest.approx(zf.mass(old[0]), rel=1e-6)
    with h5py.File(old.path / "records/mean.h5", "r+") as file:
        file["E"][0, 0] = 1
    with pytest.raises(ValueError, match="checksum of E"):
        old.spectrum("E")


def test_a_run_of_other_fields_opens_without_a_case(tmp_path):
    old = zf.Run(copy_of("three_fields", tmp_path, "v4"))
    end = zf.load(old.path)
    assert (old.times.tolist(), list(end.fields), list(old.probes)) == ([0, 0.1], ["A", "B", "n"], ["A", "B", "n"])
    for name, values in end.fields.items():
        assert old.probes[name][-1, 0].item() == pytest.approx(values[5, 2])
    assert old.spectrum("A").sum() * end.grid.volume == pytest.approx(old.diagnostics["mass"].mean(), rel=1e-3)
    assert zf.plot(old.path)
    with pytest.raises(ValueError, match="no case to resume"):
        zf.resume(old.path)


def test_a_sweep_with_norms_and_protected_text_opens(tmp_path):
    out = copy_of("sweep", tmp_path, "v3")
    stored = results.read(out)
    assert [row["initial.u"] for row in stored] == ["-0.1*cos(x)"] * 2
    assert f"{stored[1]['order_u_max']:.2f}" in zf.table(out, "u", value="error_u_max")
    for old, new in zip(stored, zf.sweep(out / "case.toml", out), strict=True):
        for name, value in old.items():
            assert new[name] == (pytest.approx(value, rel=1e-6, abs=1e-12) if isinstance(value, float) else value)


def version_of(path):
    if path.suffix == ".json":
        return json.loads(path.read_text())["format_version"]
    with h5py.File(path) as file:
        return int(np.ravel(file.attrs["format_version"])[0])


def versions_in(path):
    return {file.name: version_of(file) for file in path.rglob("*") if file.suffix in (".h5", ".nc", ".json")}


def test_every_version_of_every_format_has_a_sample():
    samples = ROOT / "tests/samples"
    sweeps = {path.with_name("status.json") for path in samples.rglob("results.csv")}
    for paths, newest in [
        (samples.rglob("*.nc"), variables.FORMAT),
        (samples.rglob("checkpoint.h5"), checkpoints.FORMAT),
        (samples.rglob("records/*.h5"), records.FORMAT),
        (samples.rglob("given_model.h5"), given_model.FORMAT),
        (samples.rglob("warnings.json"), findings.FORMAT),
        (set(samples.rglob("status.json")) - sweeps, folder.FORMAT),
        (sweeps, results.FORMAT),
    ]:
        assert set(map(version_of, paths)) == set(range(1, newest + 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "end"), [("adams", 0.2), ("uniform", 0.2), ("dispersion", 0.2), ("radar", 0.2), ("growing", 1.6)]
)
def test_a_run_opens_and_goes_on_as_if_unbroken(tmp_path, name, end):
    """The first has a drive with a jump, the third a dispersion relation from Python, the fourth a thermal start."""
    old = zf.Run(copy_of(name, tmp_path, "v3"))
    assert (old.status, len(old)) == ("finished", 2)
    assert old.diagnostics["energy"][-1] == pytest.approx(zf.energy(old[-1]), rel=1e-9, abs=0)

    unbroken = zf.run(old.path / "case.toml", tmp_path / "unbroken", set={"time.end": end})
    extended = zf.resume(old.path, set={"time.end": end})
    allowed = 1e-5 if name == "growing" else 1e-12  # automatic steps may be chosen otherwise by now
    assert distance(extended[-1], unbroken[-1]) < allowed
    assert extended.diagnostics.keys() == unbroken.diagnostics.keys()
    for column in {"mass_in", "mass_out", "tail_above_noise"} & set(unbroken.diagnostics):
        assert extended.diagnostics[column] == pytest.approx(unbroken.diagnostics[column], rel=1e-9, abs=0)
    if name == "radar":
        for line, power in unbroken.radar().items():
            np.testing.assert_allclose(extended.radar()[line], power, atol=1e-9 * float(power.max()))


def test_other_dispersion_relations_are_stored_in_versions_that_earlier_releases_refuse(tmp_path):
    """Those would overlook the relation, and resume the run or compute its energy with the Zakharov system."""
    case = {"grid": {"shape": 16}, "initial": {"E": 0.1}, "time": {"scheme": "etd4", "tau": 0.01, "end": 0.01}}
    for name, versions in {"dispersion_E": [3, 3, 2], "damping_E": [1, 1, 1]}.items():
        found = versions_in(zf.run(case | {"model": zf.Model(**{name: lambda k: k**2})}, tmp_path / name).path)
        assert [found[file] for file in ("step_0000000001.nc", "checkpoint.h5", "given_model.h5")] == versions


def test_a_newer_model_file_is_refused(tmp_path):
    out = copy_of("dispersion", tmp_path, "v3")
    with h5py.File(out / "given_model.h5", "r+") as file:
        file.attrs["format_version"] = given_model.FORMAT + 1
    with pytest.raises(ValueError, match="upgrade zakfast"):
        zf.resume(out, set={"time.end": 0.2})


@pytest.mark.filterwarnings("ignore::zakfast.AccuracyWarning")
def test_a_sweep_with_a_users_solver_and_warnings_opens_and_its_runs_are_used_again(tmp_path):
    out = copy_of("own_solver", tmp_path, "v3")
    stored, runs = results.read(out), sorted(out.glob("runs/*"))
    assert [(row["scheme"], row["status"]) for row in stored] == [("etd4", "ok"), ("mine", "ok")]
    assert "does not resolve" in stored[0]["warnings"] and "mine" in zf.table(out)
    assert [zf.load(run).t for run in runs] == [0.1, 0.1]
    again = zf.sweep(out / "case.toml", out, set={"sweep.scheme": ["etd4"]}, overwrite=False)
    assert again[0]["seconds"] == stored[0]["seconds"]
    assert again[0]["warnings"] == f"{stored[0]['warnings']} [docs/troubleshooting.md#coarse-grid]"
