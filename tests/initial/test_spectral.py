"""Thermal starts and starts with a given spectrum, in Python and in a case."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zakfast as zf
from tests.support import FIELDS, assert_same_run, case_file, cli, gives, same_bits, withholds
from zakfast.cases import casefile
from zakfast.cases.case import parse
from zakfast.cases.problem import Problem
from zakfast.space.by_rows import by_rows

PLASMA = zf.Plasma(2e11, 2000, 1000, 22)
MODEL = zf.Model(plasma=PLASMA)
DAMPED = {"damping_E": "0.7 + landau_E(k)", "damping_u": "landau_u(k)"}
NOISY = DAMPED | {"noise_E": "thermal", "noise_u": "thermal"}


def modes(f, ndim=1):
    return np.fft.fftn(f, axes=range(-ndim, 0), norm="forward")


def case_with(initial, shape=(64,), **tables):
    case = {"plasma": vars(PLASMA), "grid": {"shape": list(shape), "length": 12.0}, "initial": initial}
    return case | {"time": {"scheme": "etd4", "tau": 0.001, "end": 0.1}} | tables


def start_of(case):
    return by_rows(Problem(parse(casefile.read(case))).checked_start()).whole()


def test_thermal_levels_and_statistics():
    grid = zf.Grid(2**15, 83.6751 * PLASMA.m)
    start, k = zf.initial.thermal(grid, model=MODEL, seed=1), grid.k[0][1 : 2**14]
    a2, volume = (k * PLASMA.m * 6.900898e-3) ** 2, 83.6751**3
    of_E = 2 * 1.380649e-23 * 2000 / (8.8541878e-12 * volume * (1 + a2)) / 0.7200211**2
    of_u = (2e11 / 1.662363e7) ** 2 / (2e11 * volume * (1 + a2) * (3 + a2))
    levels = {"E": of_E, "u": of_u, "ut": k**2 * of_u}
    z = np.array([modes(getattr(start, name))[1 : 2**14] / np.sqrt(levels[name]) for name in FIELDS])
    z = np.vstack([z, modes(start.E)[: 2**14 : -1] / np.sqrt(of_E)])
    assert z @ z.conj().T / len(k) == pytest.approx(np.eye(4), abs=0.03)
    assert z @ z.T / len(k) == pytest.approx(np.zeros((4, 4)), abs=0.04)
    assert (abs(z) ** 4).mean(axis=1) == pytest.approx(2, rel=0.06)


def test_the_start_is_independent_of_the_noise_with_its_seed():
    grid = zf.Grid(4096, 4000.0)
    model = zf.Model(plasma=PLASMA, noise_E=1e-20, noise_u=1e-20, seed=1)
    start, kicked = zf.initial.thermal(grid, model), zf.solve(zf.State(grid), 1e-3, 1e-3, model=model)
    assert same_bits(start, zf.initial.thermal(grid, MODEL, seed=1))
    for name in FIELDS:
        a, b = (np.exp(1j * np.angle(modes(getattr(state, name))[1:2048])) for state in (start, kicked))
        assert abs(np.mean(a * b.conj())) < 0.07


@given(st.lists(st.integers(1, 9), min_size=1, max_size=3), st.integers(0, 2**70), st.booleans())
def test_a_mode_is_the_same_on_any_grid(shape, seed, is_thermal):
    def on(grid):
        if is_thermal:
            return zf.initial.thermal(grid, MODEL, seed)
        return zf.initial.from_spectrum(grid, lambda k, kx: np.exp(kx / 9 - k / 4), 0.3, seed)

    coarse, fine = on(zf.Grid(shape, 7.0)), on(zf.Grid([n + 3 for n in shape], 7.0))
    shared = np.ix_(*(np.arange(-((n - 1) // 2), (n + 1) // 2) for n in shape))
    for name in FIELDS:
        a, b = (modes(getattr(state, name), len(shape)) for state in (coarse, fine))
        assert a[shared] == pytest.approx(b[shared], abs=1e-13 * abs(b).max())


@pytest.mark.parametrize("field", ["scalar", "electrostatic", "electromagnetic"])
def test_given_spectra_with_other_waves(field):
    grid, sound = zf.Grid((9, 7), (5.0, 8.0)), lambda k, kx: np.hypot(1, k + kx**2)
    model = zf.Model(0.25, field=field, alpha=3 if field == "electromagnetic" else None, dispersion_u=sound)
    start = zf.initial.from_spectrum(grid, lambda kx, k: np.exp(kx - k), lambda ky: np.exp(ky), model=model)
    (kx, ky), k, E = grid.k, np.hypot(*grid.k), modes(start.E, 2).reshape(-1, 9, 7)
    assert (abs(E) ** 2).sum(0) == pytest.approx(np.exp(kx - k))
    assert abs(modes(start.u, 2)) ** 2 == pytest.approx(np.cosh(ky) + 0 * kx)
    assert abs(modes(start.ut, 2)) ** 2 == pytest.approx(np.cosh(ky) * (4 * sound(k, kx)) ** 2)
    if model.is_vector:
        assert abs(kx * E[1] - ky * E[0]).max() < 1e-14


@pytest.mark.parametrize("dealias", [False, True])
def test_formulas_stand_beside_a_kind(dealias):
    tables = {"model": {"field": "electrostatic", "clamp": [1, 0, 0], "seed": 4}, "solver": {"dealias": dealias}}
    start = start_of(case_with({"kind": "thermal", "u": "cos(pi*y/6)"}, (8, 6), **tables))
    model = zf.Model(plasma=PLASMA, field="electrostatic", clamp=(1, 0, 0))
    thermal = zf.initial.thermal(start.grid, model, seed=4)
    assert start.E.shape == (3, 8, 6) and np.array_equal(start.E, thermal.E) and np.array_equal(start.ut, thermal.ut)
    assert start.u[0] == pytest.approx(np.cos(np.pi * np.arange(6) / 3))


def test_spectra_from_formulas_and_tables(tmp_path):
    start = start_of(case_with({"kind": "spectrum", "spectrum_E": "exp(-k^2)*(kx > 0)", "spectrum_u": 2, "seed": 3}))
    grid, k = start.grid, start.grid.k[0]
    assert same_bits(start, zf.initial.from_spectrum(grid, lambda k, kx: np.exp(-(k**2)) * (kx > 0), 2, 3))
    (tmp_path / "rows.csv").write_text("k,spectrum_u\n1,1\n5,5\n")
    start = start_of(case_with({"kind": "from_spectrum", "file": tmp_path / "rows.csv", "E": 3}))
    assert abs(modes(start.u)) ** 2 == pytest.approx(abs(k) * (abs(k) > 1) * (abs(k) < 5)) and (start.E == 3).all()
    np.savez(tmp_path / "signed.npz", kx=[-1, 0, 4], spectrum_E=[0, 1, 5], spectrum_v=[1, 2, 3])
    with pytest.warns(zf.AccuracyWarning, match="does not read spectrum_v"):
        start = start_of(case_with({"kind": "from_spectrum", "file": tmp_path / "signed.npz"}))
    assert abs(modes(start.E)) ** 2 == pytest.approx((1 + k) * (k > -1) * (k < 4))


@pytest.mark.parametrize(
    ("initial", "tables", "words"),
    [
        ({"kind": "thermal"}, {"plasma": {}}, "needs a plasma"),
        ({"kind": "thermal", "seed": 1.5}, {}, "whole number"),
        ({"kind": "thermal"}, {"grid": {"shape": 8, "max_shape": 64}, "time": {"tol": 1e-4, "end": 1}}, "cannot grow"),
        ({"kind": "from_spectrum"}, {}, "needs spectrum_E"),
        ({"kind": "from_spectrum", "E": "exp(-k^2)"}, {}, "formula in k as spectrum_E"),
        ({"kind": "from_spectrum", "E": 1, "spectrum_E": 1}, {}, "gives E twice"),
        ({"kind": "from_spectrum", "spectrum_E": "k^-2"}, {}, "not finite at k = 0"),
        ({"kind": "from_spectrum", "spectrum_u": "1 - k"}, {}, "must not be negative"),
    ],
)
def test_refusals(initial, tables, words):
    with pytest.raises(ValueError, match=words):
        start_of(case_with(initial, **tables))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("initial", "tables"),
    [
        ({"kind": "thermal"}, {}),
        ({"kind": "thermal"}, {"grid": {"shape": [5, 3]}}),
        ({"kind": "thermal", "u": 0}, {"solver": {"dealias": True}}),
        ({"kind": "thermal"}, {"model": NOISY | {"clamp": 0.01, "seed": 1}}),
        ({"kind": "from_spectrum", "spectrum_E": 1e-9}, {}),
        (zf.initial.thermal(zf.Grid(64, 12.0), MODEL), {}),
    ],
)
def test_noise_is_not_told_to_use_a_finer_grid(tmp_path, initial, tables):
    case = case_with(initial, **tables)
    zf.run(case, tmp_path / "resumed", set={"time.end": 0.05, "output.diagnostics_every": 0.01})
    zf.resume(tmp_path / "resumed", set={"time.end": 0.1})
    run = zf.run(case, tmp_path / "whole", set={"output.diagnostics_every": 0.01})
    assert run.diagnostics["tail"].min() > 0.01
    assert (run.path / "diagnostics.csv").read_text() == (tmp_path / "resumed/diagnostics.csv").read_text()


@pytest.mark.parametrize(
    ("initial", "model", "when"),
    [
        ({"kind": "thermal"}, {"growth": 100}, r"0\.0"),
        ({"kind": "thermal", "E": "0.01*exp(-50*(x - 6)^2)"}, {}, "0:"),
        ({"kind": "from_spectrum", "spectrum_E": "exp(-k^2/200)"}, {}, "0:"),
        ({"kind": "from_spectrum", "spectrum_E": "1e-3*exp(-(k - 30)^2)"}, {}, "0:"),
    ],
)
@pytest.mark.filterwarnings("ignore::zakfast.AccuracyWarning")
def test_real_lack_of_resolution_is_still_reported(tmp_path, initial, model, when):
    with pytest.warns(zf.AccuracyWarning, match=f"does not resolve the solution at t = {when}"):
        zf.run(case_with(initial, model=model), tmp_path, set={"time.end": 0.05})


@pytest.mark.filterwarnings("error")
def test_a_spectrum_that_misses_the_modes_in_use_draws_a_warning():
    for band in (lambda k: abs(k - 30) < 1, lambda k: abs(k - 2.5) < 0.1, lambda k: k == 8):
        with gives("empty-spectrum", "spectrum of u has no power"):
            zf.initial.from_spectrum(zf.Grid(16), u=band)
    case = case_with({"kind": "from_spectrum", "spectrum_E": "exp(-(kx - 15)^2)"}, (64, 4))
    with withholds("empty-spectrum"):
        start_of(case)
    with gives("empty-spectrum", r"spectrum of E has almost no power .* below k = 11\.2"):
        start_of(case | {"solver": {"dealias": True}})
    start_of(case_with({"kind": "from_spectrum", "spectrum_E": "k^2"}, (6, 6, 6), solver={"dealias": True}))


@pytest.mark.filterwarnings("error")
def test_a_chosen_seed_repeats_the_run_and_a_swept_one_changes_start_and_noise(tmp_path):
    case = case_with({"kind": "thermal"}, model=NOISY)
    first = zf.run(case, tmp_path / "first")
    assert_same_run(first.path, zf.run(first.path / "case.toml", tmp_path / "again").path)
    zf.sweep(case | {"sweep": {"seed": [1, 2], "K": [32, 64]}}, tmp_path / "sweep")
    cases = [casefile.read(path) for path in tmp_path.glob("sweep/**/*/case.toml")]
    assert sorted(each["model"]["seed"] for each in cases) == [1, 1, 2, 2]
    assert len({start_of(each).E[0] for each in cases}) == 4


@pytest.mark.xdist_group("ranks")
def test_the_same_start_over_three_ranks(tmp_path):
    case = case_with({"kind": "thermal"}, (10, 9), model={"field": "electrostatic"}, solver={"dealias": True})
    assert "warning" not in cli("run", case_file(tmp_path, case), "--out", tmp_path / "split", ranks=3).stderr
    assert same_bits(zf.Run(tmp_path / "split")[0], zf.run(case, tmp_path / "whole")[0])
