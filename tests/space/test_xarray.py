import numpy as np
import pytest
import xarray

import zakfast as zf
from tests.support import noise, same_bits, small_case

STATE = noise((6, 6))
GRID = STATE.grid
U = xarray.DataArray(STATE.u, {"x": GRID.line(0), "y": GRID.line(1)}, ("x", "y"))
SAME = {
    "transposed": U.T,
    "no coordinates": U.T.drop_vars(["x", "y"]),
    "no names": xarray.DataArray(STATE.u),
    "variable": U.T.variable,
    "shuffled": U.isel(x=[3, 0, 5, 1, 4, 2]),
    "next period": U.assign_coords(x=U.x + GRID.length[0]),
    "numbered": U.assign_coords(x=np.arange(6), y=np.arange(1.0, 7)),
    "other dimensions": U.T.rename(x="i", y="j").assign_coords(x=("i", U.x.data), y=("j", U.y.data)),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_field(name):
    assert np.array_equal(zf.State(GRID, u=SAME[name]).u, STATE.u)


def test_a_missing_axis_is_repeated():
    assert np.array_equal(zf.State(GRID, u=U.isel(x=2)).u, np.tile(STATE.u[2], (6, 1)))


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (U.assign_coords(x=2 * U.x), "another box"),
        (U.assign_coords(x=np.arange(6.0)), "another box"),
        (U.isel(y=slice(4)), "cropped"),
        (U.assign_coords(y=U.y**2), "unevenly"),
        (U.assign_coords(x=U.x + 0.5), "origin to 0.5"),
        (U.assign_coords(x=np.linspace(0, GRID.length[0], 6)), r"K\+1|\(5, 6\)"),
        (U.rename(y="time"), "6 values of time"),
        (U.expand_dims(run=2), "select one"),
        (U.where(U > 0), "NaN"),
        (U.where(U > 0, 9.969209968386869e36), "missing values"),
    ],
)
def test_refusals(array, words):
    with pytest.raises(ValueError, match=words):
        zf.State(GRID, u=array)


def test_ends_that_differ_are_refused():
    with pytest.raises(ValueError, match="differs by 4"):
        zf.State(zf.Grid(4), u=xarray.DataArray(np.arange(5.0), {"x": np.linspace(0, 2 * np.pi, 5)}))


def test_numbers_that_may_be_indices_or_positions_are_refused():
    with pytest.raises(ValueError, match="indices or positions"):
        zf.State(zf.Grid(4, 4.0, -2.0), u=xarray.DataArray(np.arange(4.0), {"x": np.arange(4)}))


@pytest.mark.filterwarnings("ignore:the grid does not resolve")
def test_a_norm_and_a_pump(tmp_path):
    assert zf.sobolev_norm(GRID, U.T, 1) == pytest.approx(zf.sobolev_norm(GRID, STATE.u, 1), rel=1e-14)
    plain, labelled = zf.Model(pump=STATE.u), zf.Model(pump=U.T)
    end = zf.solve(STATE, 0.02, 0.01, "etd4", model=plain)
    assert same_bits(zf.solve(STATE, 0.02, 0.01, "etd4", model=labelled), end)
    case = {"initial": STATE, "model": labelled, "time": small_case()["time"] | {"end": 0.02, "scheme": "etd4"}}
    assert same_bits(zf.run(case, tmp_path)[-1], end)
