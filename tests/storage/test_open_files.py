"""Files that the user's own process has open are read as usual."""

import contextlib
from functools import partial

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

import zakfast as zf
from tests.support import same_bits, small_case
from zakfast.storage import hdf

OPENERS = {
    "h5py": h5py.File,
    "h5py to write": partial(h5py.File, mode="r+"),
    "h5py with a strict lock": partial(h5py.File, locking=True),
    "h5py with no lock": partial(h5py.File, locking=False),
    "h5py swmr": partial(h5py.File, swmr=True),
    "netCDF4": netCDF4.Dataset,
    "xarray netcdf4": partial(xr.open_dataset, engine="netcdf4"),
    "xarray h5netcdf": partial(xr.open_dataset, engine="h5netcdf", phony_dims="sort"),
}


@pytest.mark.parametrize("opener", OPENERS)
def test_a_run_whose_files_are_open_is_read_and_resumed(tmp_path, opener):
    short = zf.run(small_case(time={"end": 0.1}), tmp_path / "a")[-1]
    long = zf.run(small_case(), tmp_path / "b")[-1]
    snapshots = sorted(tmp_path.glob("a/snapshots/*.nc"))
    with contextlib.ExitStack() as stack:
        for path in (*snapshots, tmp_path / "a/checkpoint.h5"):
            stack.enter_context(OPENERS[opener](path))
        assert same_bits(zf.load(tmp_path / "a"), short)
        assert same_bits(zf.resume(tmp_path / "a", set={"time.end": 0.2})[-1], long)
        branch = zf.run(small_case(initial={"file": snapshots[-1]}), tmp_path / "c")
        np.testing.assert_allclose(branch[0].E, short.E, atol=1e-14)


def test_a_run_whose_snapshot_is_open_is_drawn(tmp_path):
    zf.run(small_case(), tmp_path)
    with xr.open_dataset(max(tmp_path.glob("snapshots/*.nc")), engine="h5netcdf"):
        zf.plot(tmp_path)
    assert (tmp_path / "fields.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("locking", [None, True, False, "best-effort"])
def test_what_the_owner_has_not_flushed_is_read_and_its_file_stays_open(tmp_path, locking):
    with h5py.File(tmp_path / "data.h5", "w", locking=locking) as theirs:
        u = theirs.create_dataset("u", data=np.zeros(4))
        theirs.flush()
        u[:] = 7
        with hdf.reading(tmp_path / "data.h5") as ours:
            assert list(ours["u"]) == [7] * 4
        assert list(u) == [7] * 4
