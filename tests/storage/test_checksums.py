"""A damaged snapshot is refused, and one that a program has changed is told apart from it."""

import shutil
import tempfile
import zlib
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import zakfast as zf
from tests.support import ROOT, gives, noise, same_bits, small_case, withholds
from zakfast.storage import snapshots


def flip_a_bit(path, name, share):
    """At this `share` of the way through a variable, behind the back of HDF5."""
    with h5py.File(path) as file:
        offset, size = file[name].id.get_offset(), file[name].id.get_storage_size()
    data = bytearray(path.read_bytes())
    data[offset + int(share * size) // 8 * 8] ^= 1
    path.write_bytes(data)


@given(
    st.lists(st.integers(1, 5), min_size=1, max_size=3),
    st.booleans(),
    st.sampled_from(["E_real", "E_imag", "u", "ut", "background", "t"]),
    st.floats(0, 0.999),
)
def test_any_flipped_bit_is_found(shape, is_vector, name, share):
    state = noise(shape)
    if is_vector:
        state = zf.State(state.grid, [state.E, 2 * state.E, 3 * state.E], state.u, state.ut)
    model = zf.Model(background=state.u, field="electrostatic" if is_vector else "scalar")
    with tempfile.TemporaryDirectory() as folder:
        snapshots.write_state(path := Path(folder, "a.nc"), state, {}, model)
        assert same_bits(zf.load(path), state)
        flip_a_bit(path, name, share)
        with pytest.raises(ValueError, match=f"damaged .the checksum of {name} is wrong"):
            zf.load(path)


@pytest.mark.parametrize("shape", [(2**21 + 3,), (1030, 1030)], ids=str)
def test_fields_of_several_blocks(tmp_path, shape):
    snapshots.write_state(path := tmp_path / "a.nc", state := noise(shape), {})
    assert same_bits(zf.load(path), state)
    flip_a_bit(path, "u", 0.9999)
    with pytest.raises(ValueError, match="damaged"):
        zf.load(path)


def test_every_reader_of_a_run_checks(tmp_path):
    run = zf.run(small_case(), tmp_path / "a")
    flip_a_bit(max(run.path.glob("snapshots/*.nc")), "u", 0.5)
    branch = small_case(initial={"file": run.path}, time={"end": 1})
    readers = [lambda: run[-1], lambda: run.field("u"), run.to_xarray, lambda: zf.run(branch, tmp_path / "b")]
    for read in (*readers, lambda: zf.export(run.path), lambda: zf.plot(run.path)):
        with pytest.raises(ValueError, match="damaged"):
            read()
    assert run[-2].t == pytest.approx(0.15)


def test_checksums_are_those_of_the_manual_in_a_thinned_run(tmp_path):
    zf.run(small_case(output={"thin": 2}), tmp_path)
    with h5py.File(max(tmp_path.glob("snapshots/*.nc"))) as file:
        assert list(file["checksums/u"]) == [zlib.crc32(row.tobytes()) for row in file["u"]]


@pytest.mark.parametrize("opener", [h5py.File, netCDF4.Dataset])
def test_a_change_in_place_is_read_with_a_warning(tmp_path, opener):
    snapshots.write_state(path := tmp_path / "a.nc", noise((8, 6)), {})
    with opener(path, "r+") as file:
        file["u"][2, 3] = 7
    with gives("changed-file", "was changed after"):
        assert zf.load(path).u[2, 3] == 7
    with h5py.File(path, "r+") as file:
        del file["checksums"]
    with withholds("changed-file"):
        assert zf.load(path).u[2, 3] == 7


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_a_changed_copy_has_no_checksums(tmp_path, engine):
    snapshots.write_state(tmp_path / "a.nc", state := noise((8, 6)), {})
    data = xarray.load_dataset(tmp_path / "a.nc", engine=engine)
    data.u.values *= 2
    data.to_netcdf(tmp_path / "b.nc", engine=engine)
    assert np.array_equal(zf.load(tmp_path / "b.nc").u, 2 * state.u)


def test_the_stored_sample_is_checked(tmp_path):
    path = Path(shutil.copy(ROOT / "tests/samples/v1/with_checksums.nc", tmp_path))
    assert same_bits(zf.load(path), noise((8, 6)))
    flip_a_bit(path, "ut", 0.3)
    with pytest.raises(ValueError, match="damaged"):
        zf.load(path)
