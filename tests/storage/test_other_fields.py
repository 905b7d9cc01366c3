"""Snapshots of fields other than those of the Zakharov system."""

import copy
import pickle

import h5py
import numpy as np
import pytest
import xarray

import zakfast as zf
from zakfast.space.fields import FieldInfo, fields_as_text, fields_from_text
from zakfast.space.state import checked_again
from zakfast.storage import snapshots

GRID = zf.Grid((6, 4))
# Some names differ only in their case, and one is that of a Model's profile.
INFOS = (
    FieldInfo("n", True),
    FieldInfo("N", False),
    FieldInfo("H", False, 3),
    FieldInfo("h", False),
    FieldInfo("flow", True, 3),
    FieldInfo("background", True),
)


def random_state(infos=INFOS):
    rng, fields = np.random.default_rng(0), {}
    for info in infos:
        real, imag = rng.normal(size=(2, *[info.components][: info.components], *GRID.shape))
        fields[info.name] = real if info.is_real else real + 1j * imag
    return zf.State._of(GRID, fields, 0.5)


@pytest.fixture
def path(tmp_path):
    snapshots.write_state(tmp_path / "state.nc", random_state(), {})
    return tmp_path / "state.nc"


def test_any_fields_are_read_back_bitwise(path):
    state = zf.load(path)
    assert (state.infos, state.t, state.model) == (INFOS, 0.5, None)
    for name, values in random_state().fields.items():
        assert np.array_equal(state.fields[name], values) and state.fields[name].dtype == values.dtype


def test_the_file_says_which_fields_it_has(path):
    with xarray.open_dataset(path) as dataset:
        assert dataset.attrs["format_version"] == 4
        assert dataset.attrs["fields"] == "real n, complex N, complex H[3], complex h, real flow[3], real background"
        assert set(dataset) == {"n", "N_real", "N_imag", "H_real", "H_imag", "h_real", "h_imag", "flow", "background"}
        assert dataset.flow.dims == dataset.H_imag.dims == ("component", "x", "y")
        assert np.array_equal(dataset.N_imag, random_state().fields["N"].imag)


def test_a_field_that_another_program_has_dropped_is_not_replaced_by_one_of_a_like_name(path):
    with xarray.open_dataset(path) as dataset:
        dataset.drop_vars(["N_real", "N_imag"]).to_netcdf(path.with_name("fewer.nc"), engine="h5netcdf")
        dataset.isel(component=0).to_netcdf(path.with_name("scalars.nc"), engine="h5netcdf")
    with pytest.raises(ValueError, match="holds no N"):
        zf.load(path.with_name("fewer.nc"))
    with pytest.raises(ValueError, match="H must have 3 components"):
        zf.load(path.with_name("scalars.nc"))


def test_each_field_has_its_checksum(path):
    with h5py.File(path, "r+") as file:
        file["flow"][2, 1, 1] = 0
    with pytest.warns(UserWarning, match="checksum of flow"):
        zf.load(path)


def test_other_equations_with_the_fields_of_zakharov_get_no_model(tmp_path):
    snapshots.write_state(tmp_path / "state.nc", zf.State(GRID, 1), {}, model=object())
    assert zf.load(tmp_path / "state.nc").model is None


def test_a_case_refuses_to_start_from_other_fields(path, tmp_path):
    with pytest.raises(ValueError, match="has no field 'E'"):
        zf.run({"initial": {"file": str(path)}, "time": {"tau": 0.1, "end": 1}}, tmp_path / "out")


def test_fields_that_a_snapshot_cannot_hold_are_refused(tmp_path):
    unlike = random_state([FieldInfo("A", False, 2), FieldInfo("B", True, 3)])
    with pytest.raises(ValueError, match="same number of components"):
        snapshots.write_state(tmp_path / "state.nc", unlike, {})
    with pytest.raises(ValueError, match="A_real"):
        snapshots.write_state(
            tmp_path / "state.nc", random_state([FieldInfo("A", False), FieldInfo("A_real", True)]), {}
        )


def test_a_list_of_fields_is_read_as_it_was_written():
    assert fields_from_text(fields_as_text(INFOS)) == INFOS
    with pytest.raises(ValueError, match="list of fields"):
        fields_from_text("A, n")


def test_a_state_keeps_any_fields_through_copies_and_resampling():
    state = random_state()
    back = zf.resample(zf.resample(state, (12, 10)), GRID.shape)
    for twin in (copy.deepcopy(state), pickle.loads(pickle.dumps(state)), checked_again("start", state), back):
        assert twin.infos == INFOS
        for name, values in state.fields.items():
            np.testing.assert_allclose(twin.fields[name], values, atol=1e-14)
    with pytest.raises(AttributeError, match="no field E: its fields are n, N"):
        _ = state.E


def test_the_fields_of_a_state_follow_its_attributes():
    state = zf.State(GRID, 1, 2)
    twin = copy.copy(state)
    state.E = np.zeros(GRID.shape)
    state.u *= 2
    assert list(state.fields) == ["E", "u", "ut"] and state.fields["E"] is state.E and (state.fields["u"] == 4).all()
    assert (twin.E == 1).all() and not state.infos[0].is_real
    with pytest.raises(TypeError):
        state.fields["E"] = 0
