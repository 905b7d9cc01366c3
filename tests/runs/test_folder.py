import shutil
import tracemalloc

import h5py
import numpy as np
import pytest
import xarray

import zakfast as zf
from tests.support import assert_same_run, distance, same_bits, small_case
from zakfast.storage import files


@pytest.mark.parametrize("shape", [(40,), (24, 20), (1, 24), (16, 1, 18), (16, 18, 20)], ids=str)
def test_snapshots_are_what_solve_gives_at_the_nearest_whole_step(tmp_path, shape):
    start = zf.initial.random(zf.Grid(shape, 12.0), 0, amplitude=0.05, k_max=1.2)
    run = zf.run(small_case(shape, initial=start, time={"end": 0.105}, output={"every": 0.033}), tmp_path)
    assert run.status == "finished"
    assert run.times == pytest.approx([0, 0.03, 0.07, 0.1, 0.105], abs=1e-15)
    assert run.diagnostics["t"] == pytest.approx([0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.105], abs=1e-15)
    assert distance(run[0], start) < 1e-14
    assert all(same_bits(state, zf.solve(start, state.t, 0.01)) for state in list(run)[1:])
    assert same_bits(zf.load(tmp_path), run[-1])
    assert run.diagnostics["energy"][-1] == pytest.approx(zf.energy(run[-1]))


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_other_programs_open_a_snapshot(tmp_path, engine):
    run = zf.run(small_case(), tmp_path)
    path, end = tmp_path / "snapshots/step_0000000020.nc", run[-1]
    with xarray.open_dataset(path, engine=engine) as data:
        assert np.array_equal(data.E_real + 1j * data.E_imag, end.E)
        assert (data.u.dims, float(data.t), data.y.values.tolist()) == (("x", "y"), 0.2, end.grid.x[1].ravel().tolist())
        assert [data.attrs[name] for name in ("format_version", "scheme", "tau", "precision")] == [
            1,
            "trig2",
            0.01,
            "double",
        ]
    with h5py.File(path) as file:
        assert np.array_equal(file["ut"], end.ut)
    data = run.to_xarray(slice(1, None))
    assert data.E.shape == (4, 24, 20)
    assert np.array_equal(data.E.sel(t=0.2), end.E)


def test_chosen_fields_on_a_thinned_grid(tmp_path):
    whole = zf.run(small_case(), tmp_path / "whole")
    thin = zf.run(small_case(output={"fields": ["n"], "thin": 4}), tmp_path / "thin")
    assert np.array_equal(thin.field("u", 2), whole[2].u[::4, ::4])
    assert list(thin.to_xarray()) == ["u"]
    assert same_bits(zf.load(thin.path), whole[-1])
    with pytest.raises(ValueError, match="holds no E"):
        thin[2]


def test_results_are_replaced_only_on_request_and_the_user_s_files_stay(tmp_path):
    zf.run(small_case(), tmp_path)
    mine = [tmp_path / "notes.txt", tmp_path / "snapshots/mine.nc"]
    for path in mine:
        path.write_text("mine")
    with pytest.raises(ValueError, match="--overwrite"):
        zf.run(small_case(), tmp_path)
    with pytest.raises(ValueError, match="not finite"):
        zf.run(small_case(initial={"E": "1/x"}), tmp_path, overwrite=True)
    with pytest.raises(ValueError, match="overwriting would remove"):
        zf.run(small_case(initial={"file": tmp_path}, time={"end": 1}), tmp_path, overwrite=True)
    assert len(zf.Run(tmp_path)) == 5
    assert len(zf.run(small_case(time={"end": 0.05}), tmp_path, overwrite=True)) == 2
    assert all(path.read_text() == "mine" for path in mine)


def test_a_case_file_of_the_user_s_is_never_replaced(tmp_path):
    (tmp_path / "case.toml").write_text(zf.example("smooth"))
    with pytest.raises(ValueError, match="in the way"):
        zf.run(tmp_path / "case.toml", tmp_path, overwrite=True)
    assert (tmp_path / "case.toml").read_text() == zf.example("smooth")


def test_a_folder_in_use_is_refused_but_can_be_read(tmp_path):
    zf.run(small_case(), tmp_path, walltime=1e-6)
    with files.locked(tmp_path):
        for attempt in (lambda: zf.resume(tmp_path), lambda: zf.run(small_case(), tmp_path, overwrite=True)):
            with pytest.raises(ValueError, match="in use"):
                attempt()
        assert zf.load(tmp_path).t == 0.02


def test_the_stored_case_repeats_the_run(tmp_path):
    zf.run(small_case(), tmp_path / "a")
    zf.run(tmp_path / "a/case.toml", tmp_path / "b")
    assert_same_run(tmp_path / "a", tmp_path / "b")


def test_a_state_and_a_model_from_python_are_stored_and_the_folder_can_move(tmp_path):
    grid = zf.Grid((24, 20), (12.0, 11.0))
    start = zf.initial.random(grid, 0, amplitude=0.1, k_max=1.2)
    model = zf.Model(0.9, 0.1, lambda k: np.where(k > 1, np.sin(k) ** 2, 0), 0.2, 0.1 * start.E, 2.0)
    case = {"initial": start, "model": model, "time": {"scheme": "etd4", "tau": 0.01, "end": 0.1}}
    assert zf.run(case, tmp_path / "a", walltime=1e-6).status == "stopped"
    shutil.move(tmp_path / "a", tmp_path / "b")
    assert same_bits(zf.resume(tmp_path / "b")[-1], end := zf.solve(start, 0.1, 0.01, "etd4", model=model))
    assert zf.energy(zf.load(tmp_path / "b")) == zf.energy(end)


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"initial": {"E": "0.1*(x < 6)"}, "output": {"drift_limit": 9}}, ["does not resolve"]),
        ({"output": {"drift_limit": 1e-12}}, ["mass has drifted"]),
        ({"initial": {"ut": 1}}, ["ut has a mean"]),
        (
            {"model": {"pump": 1}, "time": {"scheme": "etd4"}, "output": {"drift_limit": 1e-15}},
            ["mass balance has drifted"],
        ),
    ],
)
def test_each_warning_comes_once(tmp_path, tables, expected):
    with pytest.warns(zf.AccuracyWarning) as caught:
        zf.run(small_case(**tables), tmp_path)
    assert all(words in str(warning.message) for words, warning in zip(expected, caught, strict=True))


def test_memory_stays_flat_over_ten_times_the_steps_and_snapshots(tmp_path):
    peaks = []
    for n, end in enumerate((0.01, 0.1, 1.0)):
        tracemalloc.start()
        zf.run(small_case((128, 128), time={"end": end}, output={"every": 0.02}), tmp_path / str(n))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.15 * peaks[1]
