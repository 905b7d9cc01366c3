import h5py
import numpy as np
import pytest
import scipy.io
import xarray

import zakfast as zf
from tests.support import case_file, distance, noise, same_bits, small_case
from zakfast.cases import casefile
from zakfast.cases.case import parse
from zakfast.cases.problem import Problem


def matlab73(path, **fields):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, f in fields.items():
            f = np.atleast_2d(f).T
            data = np.rec.fromarrays([f.real, f.imag], names="real,imag") if np.iscomplexobj(f) else f
            file.create_dataset(name, data=data).attrs["MATLAB_class"] = np.bytes_("double")


def hdf5(path, **fields):
    with h5py.File(path, "w") as file:
        file.update(fields)


def netcdf(path, engine, E, u, ut):
    """With the axes in the order (z, y, x), as is usual there."""
    fields = {"E_real": E.real, "E_imag": E.imag, "u": u, "ut": ut}
    xarray.Dataset({name: (list("xyz"[: f.ndim][::-1]), f.T) for name, f in fields.items()}).to_netcdf(
        path, engine=engine
    )


WRITERS = {
    "a.npz": np.savez,
    "b.npz": lambda path, E, u, ut: np.savez_compressed(path, e=np.asfortranarray(E), n=u.astype(">f8"), nt=ut),
    "a.h5": hdf5,
    "a.mat": lambda path, **fields: scipy.io.savemat(path, fields),
    "b.mat": matlab73,
    "a.nc": lambda path, **fields: netcdf(path, "netcdf4", **fields),
    "b.nc": lambda path, **fields: netcdf(path, "scipy", **fields),
}


def start_of(folder, name, shape, **more):
    case = case_file(folder, small_case(shape, initial={"file": name, **more}))
    return Problem(parse(casefile.read(case))).start()


@pytest.mark.parametrize("shape", [(8,), (6, 6), (4, 4, 5)], ids=str)
@pytest.mark.parametrize("name", WRITERS)
def test_each_kind_of_file(tmp_path, name, shape):
    state = noise(shape)
    WRITERS[name](tmp_path / name, E=state.E, u=state.u, ut=state.ut)
    assert same_bits(start_of(tmp_path, name, shape), state)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"E": np.ones(9)}, r"K\+1"),
        ({"E": np.ones(8), "x": np.linspace(0, 12, 8)}, r"K\+1"),
        ({"E": np.ones(16)}, "initial.resample"),
        ({"E": np.array([{}] * 8)}, "pickled"),
        ({"field": np.ones(8)}, "no E, only field"),
        ({"E": np.ones(8), "density": np.ones(8)}, "no u, only E, density"),
        ({"E_real": np.ones(8)}, "E_imag"),
        ({"E": np.full(8, np.nan)}, "NaN"),
        ({"E": 1, "u": np.full(8, 1j)}, "must be real"),
    ],
)
def test_bad_arrays(tmp_path, fields, words):
    np.savez(tmp_path / "a.npz", **fields)
    with pytest.raises(ValueError, match=f"a.npz.*{words}"):
        start_of(tmp_path, "a.npz", (8,))


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short(tmp_path, name):
    WRITERS[name](tmp_path / name, E=np.ones(99, complex), u=np.ones(99), ut=np.ones(99))
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-300])
    with pytest.raises(ValueError, match=name):
        start_of(tmp_path, name, (99,))


def test_formulas_fill_in_and_data_can_be_resampled(tmp_path):
    np.savez(tmp_path / "a.npz", E=np.sin(zf.Grid(8).x[0]))
    fine = zf.Grid(12)
    start = start_of(tmp_path, "a.npz", (12,), u=2, resample=True)
    assert distance(start, zf.State(fine, np.sin(fine.x[0]), 2)) < 1e-15


def test_a_new_run_starts_from_a_snapshot_on_another_grid_with_another_scheme(tmp_path):
    old = zf.run(small_case(), tmp_path / "old")[-1]
    case = {
        "grid": {"shape": [36, 30]},
        "initial": {"file": tmp_path / "old"},
        "time": {"scheme": "etd4", "tau": 0.05, "end": 0.3},
    }
    new = zf.run(case, tmp_path / "new")
    assert new.times.tolist() == [0.2, 0.3]
    assert same_bits(new[-1], zf.solve(zf.resample(old, (36, 30)), 0.3, 0.05, "etd4"))
    with pytest.raises(ValueError, match="another box"):
        zf.run(case, tmp_path / "other", set={"grid.length": 3})


def test_counts_called_N_and_nt_are_no_fields(tmp_path):
    np.savez(tmp_path / "a.npz", E=np.ones(8), N=8, nt=1000)
    assert same_bits(start_of(tmp_path, "a.npz", (8,)), zf.State(zf.Grid(8), 1))
