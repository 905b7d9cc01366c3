"""Run folders whose grid grows."""

import warnings

import numpy as np
import pytest

import zakfast as zf
from tests.support import assert_same_run, case_file, cli, distance


def case(**tables):
    whole = {
        "grid": {"shape": [20, 16], "length": 10.0, "origin": -5.0, "max_shape": [200, 192]},
        "initial": {"E": "4*exp(-x^2 - y^2)"},
        "model": {"damping_E": 0.1},
        "time": {"tol": 1e-5, "end": 0.3},
        "output": {"every": 0.1},
        "record": {"every": 0.01, "modes": [[1, 0], [-2, 1]], "points": [[0, 0], [1, -1.25]]},
    }
    return whole | {name: whole.get(name, {}) | table for name, table in tables.items()}


def on_fixed_grid(tables, shape):
    return tables | {"grid": {"shape": list(shape), "length": 10.0, "origin": -5.0}}


@pytest.fixture(scope="module")
def grown(tmp_path_factory):
    return zf.run(case(), tmp_path_factory.mktemp("grown") / "out")


def test_snapshots_and_records_are_those_of_the_last_grid(grown, tmp_path):
    first, last = grown[0], grown[-1]
    assert 20 < first.grid.shape[0] < last.grid.shape[0] < 200
    assert np.allclose(first.E, 4 * np.exp(-sum(x**2 for x in first.grid.x)), rtol=0, atol=1e-13)
    fixed = zf.run(on_fixed_grid(case(), last.grid.shape), tmp_path / "fixed")
    assert abs(grown.to_xarray() - fixed.to_xarray()).E.max() < 1e-4
    assert abs(grown.probes.E - fixed.probes.E).max() < 1e-4
    for name in "Eu":
        for omega in (False, True):
            ours, theirs = (run.spectrum(name, omega).values for run in (grown, fixed))
            assert np.allclose(ours, theirs, rtol=0, atol=1e-5 * theirs.max())
    assert grown.diagnostics["mass_out"] == pytest.approx(fixed.diagnostics["mass_out"], rel=1e-5)


def test_pictures_and_export_take_every_snapshot(grown):
    assert {"fields.png", "k_t.png"} <= {path.name.replace("-", "_") for path in zf.plot(grown.path)}
    images = sorted(zf.export(grown.path).parent.glob("*.vti"))
    for state, image in zip(grown, images, strict=True):
        assert f'WholeExtent="0 {state.grid.shape[0] - 1} '.encode() in image.read_bytes()


@pytest.mark.parametrize("scheme", ["etd4", "adams"])
def test_a_run_that_stops_after_every_burst_gives_the_same_bits(tmp_path, scheme):
    tables = case(time={"scheme": scheme, "tol": 1e-4, "end": 0.3}, record={"every": 0.04, "modes": []})
    whole = zf.run(tables, tmp_path / "whole")
    run = zf.run(tables, tmp_path / "broken", walltime=1e-6)
    while run.status == "stopped":
        run = zf.resume(run.path, walltime=1e-6)
    assert whole[0].grid != whole[-1].grid
    assert_same_run(whole.path, run.path)
    assert whole.spectrum("u").equals(run.spectrum("u")) and whole.probes.equals(run.probes)


def test_ranks_grow_the_grid_as_one_process_does(grown, tmp_path):
    cli("run", case_file(tmp_path, case()), "--out", tmp_path / "out", "--set", "time.end=0.2", ranks=3)
    split = zf.resume(tmp_path / "out", set={"time.end": 0.3})
    assert max(distance(*pair) for pair in zip(split, grown, strict=True)) < 1e-9
    assert all(np.allclose(split.spectrum(name), grown.spectrum(name), 1e-6, 1e-14) for name in "Eu")


def line(**tables):
    return {"grid": {"shape": 32, "max_shape": 510}, "time": {"tol": 1e-6, "end": 0.1}} | tables


def test_a_formula_is_not_mistaken_for_its_alias(tmp_path):
    for mode in (30, 45, 90):  # the last two have a long alias on the next grid too
        start = zf.run(line(initial={"E": f"exp({mode}j*x)"}), tmp_path / f"start{mode}")[0]
        assert np.allclose(start.E, np.exp(1j * mode * start.grid.x[0])) and start.grid.size > 2 * mode
    end = zf.run(line(initial={"E": 0}, model={"pump": "exp(30j*x)"}, output={"drift_limit": 1}), tmp_path / "pump")[-1]
    assert np.allclose(end.E, (np.exp(-90j) - 1) / 900 * np.exp(30j * end.grid.x[0]), rtol=0, atol=1e-8)


def test_the_seed_of_an_instability_beyond_the_first_grid_is_kept(tmp_path):
    model = {"growth": "100*exp(-(kx - 40)^2)", "coupling": 0}
    end = zf.run(line(initial={"E": "exp(1j*x) + 1e-8*exp(40j*x)"}, model=model), tmp_path / "out")[-1]
    assert abs(np.fft.fft(end.E, norm="forward")[40]) == pytest.approx(1e-8 * np.exp(10), rel=1e-6)
    assert end.grid.size < 200


def test_python_objects_cover_the_largest_grid_and_thinning_goes_on(tmp_path):
    def problem(n):
        grid = zf.Grid(n, 10.0, -5.0)
        absorber = 1 + np.cos(np.pi * grid.x[0] / 5)
        model = zf.Model(dispersion_E=lambda k: k**2 + 1e-3 * k**4, damping_E=lambda k: 1e-3 * k**2, absorber=absorber)
        return zf.initial.gaussian(grid, amplitude=5), model

    start, model = problem(42)
    tables = line(initial=start, model=model, grid={"max_shape": 510}, output={"thin": 3, "every": 0.1})
    zf.run(tables, tmp_path / "out")
    run = zf.resume(tmp_path / "out", set={"time.end": 0.5})
    end = zf.load(run.path)
    assert run[0].grid.size < run[-1].grid.size == end.grid.size / 3
    start, model = problem(end.grid.size)
    fixed = zf.solve(start, 0.5, tol=1e-7, model=model)
    assert all(abs(f - g).max() < 1e-5 * abs(g).max() for f, g in ((end.E, fixed.E), (end.u, fixed.u)))
    assert zf.plot(run.path)


def test_the_grid_warns_only_at_its_largest(tmp_path):
    tables = line(initial={"E": "12*exp(-2*(x - pi)^2)"}, time={"tol": 1e-4, "end": 0.3})
    with warnings.catch_warnings(action="error"):
        zf.run(tables, tmp_path / "enough")
    with pytest.warns(UserWarning, match="does not resolve"):
        zf.run(tables, tmp_path / "short", set={"grid.max_shape": 40})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"grid": {"max_shape": [201, 192]}}, "needs a multiple of 10 along x"),
        ({"grid": {"max_shape": [210, 192]}, "output": {"thin": 4}}, "must divide grid.max_shape"),
        ({"grid": {"max_shape": 10**6}}, "points of max_shape"),
        ({"model": {"damping_E": "sqrt(30 - k)"}}, "damping_E"),
    ],
)
def test_refusals_leave_nothing_behind(tmp_path, tables, message):
    with pytest.raises((ValueError, MemoryError), match=message):
        zf.run(case(**tables), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_resume_refuses_thinning_that_the_grown_grid_does_not_allow(tmp_path):
    run = zf.run(line(grid={"shape": 48, "max_shape": 480}, initial={"E": "0.001*exp(13j*x)"}), tmp_path / "out")
    assert run[-1].grid.size % 48
    with pytest.raises(ValueError, match="has grown"):
        zf.resume(run.path, set={"time.end": 0.2, "output.thin": 48})
    assert zf.resume(run.path).status == "finished"


def test_a_sweep_refuses_it(tmp_path):
    with pytest.raises(ValueError, match="fixed grids"):
        zf.sweep(case(sweep={"tol": [1e-3, 1e-4]}), tmp_path / "out")
