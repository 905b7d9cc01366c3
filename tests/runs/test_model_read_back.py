"""A Model that comes back from a folder is that of the run, or the user is told."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

import zakfast as zf
from tests.support import ROOT, gives, same_bits, withholds

K = np.arange(17.0)
CASE = {"grid": {"shape": 32}, "initial": {"E": "0.2*cos(x)"}, "time": {"scheme": "etd4", "tau": 0.01, "end": 0.1}}
LATER = {"time.end": 0.2}


def with_file(folder, factor):
    np.savez(folder / "terms.npz", dispersion_E=np.c_[K, factor * K**2])
    return CASE | {"model": {"file": folder / "terms.npz"}}


def test_a_run_resumes_only_with_the_file_that_it_began_with(tmp_path):
    whole = zf.run(with_file(tmp_path, 1), tmp_path / "whole", set=LATER)
    zf.run(with_file(tmp_path, 1), tmp_path / "run")
    with_file(tmp_path, 2)
    with pytest.raises(ValueError, match=r"terms.npz\) has changed"):
        zf.resume(tmp_path / "run", set=LATER)
    with_file(tmp_path, 1)
    assert same_bits(zf.resume(tmp_path / "run", set=LATER)[-1], whole[-1])


def test_a_folder_without_a_checksum_resumes_and_gets_one(tmp_path):
    run = zf.run(with_file(tmp_path, 1), tmp_path / "run")
    (run.path / "model_file.json").unlink()
    assert zf.resume(run.path, set=LATER).status == "finished"
    with_file(tmp_path, 2)
    with pytest.raises(ValueError, match="has changed"):
        zf.resume(run.path, set={"time.end": 0.3})
    zf.run(CASE, run.path, overwrite=True)
    assert zf.resume(run.path, set=LATER).status == "finished"


def test_a_reader_notices_a_changed_file(tmp_path):
    run = zf.run(with_file(tmp_path, 1), tmp_path / "run")
    with withholds("changed-file"):
        assert zf.energy(run[0]) == pytest.approx(0.04 * np.pi)
    with_file(tmp_path, 2)
    for read in (lambda: run[0], lambda: zf.load(run.path)):
        with gives("changed-file", "terms.npz"):
            read()


def test_a_sweep_keeps_no_run_of_the_old_file(tmp_path):
    sweep = {"sweep": {"tau": [0.02, 0.01]}}
    old, new = (zf.sweep(with_file(tmp_path, factor) | sweep, tmp_path / "sweep") for factor in (1, 3))
    fresh = zf.sweep(with_file(tmp_path, 3) | sweep, tmp_path / "fresh")
    assert new[0]["error_E"] == fresh[0]["error_E"] != old[0]["error_E"]


@pytest.mark.parametrize("name", ["damping_E", "growth", "noise_u"])
def test_a_stored_rate_is_not_silently_used_on_other_modes(tmp_path, name):
    case = zf.run(CASE | {"model": zf.Model(**{name: lambda k: 1e-12 * k**2})}, tmp_path / "run").path / "case.toml"
    with gives("coarse-table", f"between the entries of {name}"):
        zf.run(case, tmp_path / "longer", set={"grid.length": "4*pi"})
    with gives("coarse-table", f"beyond the entries of {name}"):
        zf.run(case, tmp_path / "finer", set={"grid.shape": 64})
    with withholds("coarse-table"):
        zf.run(case, tmp_path / "coarser", set={"grid.shape": 24})


def test_a_loaded_model_knows_that_it_lacks_a_forcing_after_a_change_too(tmp_path):
    start = zf.load(zf.run(CASE | {"model": {"forcing_E": "0.1*cos(t)"}}, tmp_path).path)
    for model in (None, start.model, replace(start.model, damping_E=0.1)):
        with pytest.warns(zf.AccuracyWarning, match="computed with forcing_E"):
            zf.solve(start, 0.2, 0.01, "etd4", model=model)
    with withholds("dropped-terms"):
        zf.solve(start, 0.2, 0.01, "etd4", model=replace(start.model, forcing_E="0.1*cos(t)"))


def test_a_snapshot_alone_has_no_energy_without_its_dispersion_relation(tmp_path):
    run = zf.run(with_file(tmp_path, 1), tmp_path / "run")
    alone = min(run.path.glob("snapshots/*.nc")).rename(tmp_path / "alone.nc")
    with gives("dropped-terms", "the energy needs dispersion_E"):
        assert np.isnan(zf.energy(zf.load(alone)))


def test_the_stored_checksum_of_version_1(tmp_path):
    intact, changed = (shutil.copytree(ROOT / "tests/samples/v4/model_file", tmp_path / name) for name in "ab")
    assert abs(zf.resume(intact, set=LATER)[-1].E) == pytest.approx(0.5 * np.exp(-0.2))
    with h5py.File(changed / "given_model.h5", "r+") as file:
        file["damping_E"][0, 1] = 2
    with pytest.raises(ValueError, match="has changed"):
        zf.resume(changed, set=LATER)
