"""A system of three fields, built by hand, is solved in a run folder, stored, resumed, recorded and plotted.

iA_t = −ΔA + nA + B/2,    iB_t = −ΔB/2 + A/2,    n_t = Δn/10 + |A|² − n
"""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import zakfast as zf
from tests.support import ROOT
from zakfast.cases.run_settings import OutputSettings, RunSettings
from zakfast.equations.builder import SystemBuilder
from zakfast.equations.fields import SystemField
from zakfast.equations.graph import squared_size, values_of
from zakfast.equations.linear import FirstOrder
from zakfast.equations.rates import Rates
from zakfast.equations.sources import Source
from zakfast.equations.system import System
from zakfast.runs.driver import Driver, Watch
from zakfast.runs.stopping import Stop
from zakfast.simulation.options import Options, Sampling
from zakfast.storage import checkpoints
from zakfast.storage.folder import Folder

NAMES, GRID, TAU, END = ("A", "B", "n"), zf.Grid((24, 18)), 0.01, 0.4
X, Y = np.broadcast_arrays(*GRID.x)
START = zf.State._of(
    GRID,
    {"A": 0.3 * np.exp(1j * X) + 0.1 * np.sin(Y), "B": 0.4j * np.exp(1j * (Y - X)), "n": 0.3 + 0.1 * np.cos(X)},
    0.0,
)
OUTPUT = OutputSettings(every=0.1, diagnostics_every=0.05)
MODES, POINT = np.array([[j, 0] for j in range(-2, 3)]), (5, 2)
SAMPLING = Sampling(0.0, 2 * TAU, MODES, np.array([POINT]), NAMES)


class ThreeFields(SystemBuilder):
    def system_on(self, grid, components=0, cutoff=None):
        fields = SystemField.named("A"), SystemField.named("B"), SystemField.named("n", is_real=True)
        (A,), (B,), (n,) = map(values_of, fields)
        blocks = [
            FirstOrder("A", fields[0], lambda k: k.k2, Rates("A")),
            FirstOrder("B", fields[1], lambda k: k.k2 / 2, Rates("B")),
            FirstOrder("n", fields[2], None, Rates("n", [lambda k: k.k2 / 10 + 1])),
        ]
        terms = [-1j * (n * A + B / 2), -0.5j * A, squared_size([A])]
        sources = [
            Source(f"the term of {field.name}", field, [term]) for field, term in zip(fields, terms, strict=True)
        ]
        return System(grid, cutoff, fields, blocks, sources)


def reference(times, start=START):
    """The fields at these times as [field][time][x][y], from SciPy."""
    k2 = sum(k**2 for k in GRID.k)

    def rate(_, flat):
        A, B, n = y = flat.reshape(3, *GRID.shape)
        lap = np.fft.ifft2(-k2 * np.fft.fft2(y))
        return np.ravel([1j * (lap[0] - n * A - B / 2), 0.5j * (lap[1] - A), lap[2] / 10 + abs(A) ** 2 - n])

    first = np.ravel(list(start.fields.values()))
    solution = solve_ivp(rate, (0, END), first, "DOP853", np.minimum(times, END), max_step=0.004, rtol=1e-11).y
    return dict(zip(NAMES, np.moveaxis(solution.reshape(3, *GRID.shape, -1), -1, 1), strict=True))


class StopsOnce(Stop):
    """It is due when it is asked for the second time."""

    asked = 0

    def is_due(self, needed=0.0):
        self.asked += 1
        return self.asked == 2


def drive(out, stop=None, end=END, output=OUTPUT, **options):
    """Start the run in the folder `out`, or resume it from its checkpoint. It must give no warning."""
    options = Options.checked(**{"tau": TAU, "scheme": "etd4"} | options, model=ThreeFields())
    options = replace(options, sampling=SAMPLING).for_run(GRID, 0)
    folder, watch = Folder(out), Watch(stop or Stop(), lambda finding: pytest.fail(finding.message))
    reached = (folder.status() or {}).get("reached")
    driver = Driver(folder, RunSettings(GRID, options, START.t, end, output), watch, reached)
    if folder.checkpoint.exists():
        driver.restore(checkpoints.read_record(folder.checkpoint))
    else:
        out.mkdir()
        folder.case.touch()
        driver.start(START)
    driver.drive(driver.recorder())
    return zf.Run(out)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return drive(tmp_path_factory.mktemp("three_fields") / "out")


def test_its_snapshots_and_diagnostics_hold_the_solution(run):
    assert run.status == "finished" and run.times == pytest.approx([0, 0.1, 0.2, 0.3, END])
    dataset, last = run.to_xarray(), zf.load(run.path)
    assert tuple(dataset) == tuple(last.fields) == NAMES and last.infos == START.infos and last.model is None
    for name, expected in reference(run.times).items():
        np.testing.assert_allclose(dataset[name], expected, atol=1e-9)
        assert np.array_equal(run.field(name), last.fields[name]) and np.array_equal(
            run[1].fields[name], dataset[name][1]
        )
    exact = reference(run.diagnostics["t"])
    np.testing.assert_allclose(run.diagnostics["mass"], GRID.volume * np.mean(abs(exact["A"]) ** 2, (1, 2)), 1e-8)
    np.testing.assert_allclose(run.diagnostics["max_abs_n"], abs(exact["n"]).max((1, 2)), 1e-8)


def test_its_records_hold_the_solution(run):
    assert tuple(run.probes) == NAMES and len(run.probes.t) == 21
    for name, expected in reference(run.probes.t.values).items():
        power = np.mean(abs(np.fft.fft2(expected, norm="forward")) ** 2, axis=0)
        np.testing.assert_allclose(run.probes[name][:, 0], expected[:, *POINT], atol=1e-9)
        np.testing.assert_allclose(run.spectrum(name), np.fft.fftshift(power), atol=1e-10)
        np.testing.assert_allclose(run.spectrum(name, during=(0, None)), power[*MODES.T], atol=1e-10)
    assert run.spectrogram("n").dims == ("t", "omega")


def test_it_says_what_it_lacks(run):
    for read in (run.spectrum, lambda: run.field("E")):
        with pytest.raises(ValueError, match="Choose from A, B, n"):
            read()
    with pytest.raises(ValueError, match="no plasma"):
        run.to_xarray(si=True)
    with pytest.raises(ValueError, match="no case"):
        zf.resume(run.path)


@pytest.mark.parametrize("options", [{}, {"scheme": "adams"}, {"tau": None, "tol": 1e-7}], ids=str)
def test_it_is_stopped_and_resumed_bitwise(tmp_path, options):
    unbroken, stopped = drive(tmp_path / "a", **options), drive(tmp_path / "b", StopsOnce(), **options)
    assert stopped.status == "stopped" and 0 < zf.load(stopped.path).t < END
    resumed = drive(stopped.path, **options)
    assert resumed.to_xarray().identical(unbroken.to_xarray()) and resumed.probes.identical(unbroken.probes)
    assert all(resumed.spectrum(name).identical(unbroken.spectrum(name)) for name in NAMES)
    assert (resumed.path / "diagnostics.csv").read_text() == (unbroken.path / "diagnostics.csv").read_text()


@pytest.mark.parametrize("options", [{"tau": TAU}, {"tol": 1e-7}], ids=str)
def test_a_field_that_another_feeds_may_pass_through_zero(options):
    """Its source does not vanish with it, so the quotient of the two is no rate that could limit the step."""
    start = START._replaced({"B": 0.2j * np.cos(X - Y), "n": 0.1 * np.cos(X)})
    end = zf.solve(start, END, scheme="etd4", model=ThreeFields(), **options)
    np.testing.assert_allclose(end.fields["B"], reference([END], start)["B"][0], atol=1e-6)


def test_its_output_may_leave_out_fields_and_points(run, tmp_path):
    lean = drive(tmp_path / "out", output=replace(OUTPUT, fields=["n"], thin=2))
    assert list(lean.to_xarray()) == ["n"] and np.array_equal(lean.field("n"), run.field("n")[::2, ::2])
    assert np.array_equal(zf.load(lean.path).fields["B"], run.field("B"))
    with pytest.raises(ValueError, match="holds no A"):
        lean[0]


def test_it_is_plotted(run):
    drawn = zf.figures(run.path)
    assert {"fields", "spectra", "invariants", "mean_spectrum", "k_omega"} <= drawn.keys()
    for picture in ("fields", "spectra", "mean_spectrum", "k_omega"):
        texts = " ".join(axes.get_title() + axes.get_ylabel() for axes in drawn[picture].axes)
        assert all(name in texts for name in "AB") and "E" not in texts
    assert "<img" in run._repr_html_() and "<img" in run[-1]._repr_html_()
    assert all(path.stat().st_size for path in zf.plot(run.path))


def test_a_stored_run_opens_and_goes_on(run, tmp_path):
    """Never make this sample again. It is the run above until t = 0.1."""
    old = zf.Run(shutil.copytree(ROOT / "tests/samples/v4/three_fields", tmp_path / "out"))
    assert old.times.tolist() == [0, 0.1] and len(old.probes.t) == 6
    extended = drive(old.path)
    for name in NAMES:
        np.testing.assert_allclose(extended.to_xarray()[name], run.to_xarray()[name], atol=1e-13)
        np.testing.assert_allclose(extended.probes[name], run.probes[name], atol=1e-13)
        np.testing.assert_allclose(extended.spectrum(name), run.spectrum(name), atol=1e-15)


def test_records_with_a_changed_list_of_fields_are_refused(run, tmp_path):
    out = shutil.copytree(run.path, tmp_path / "out")
    with h5py.File(out / "records/mean.h5", "r+") as file:
        file.attrs["fields"] = "complex A, real B, real n"
    with pytest.raises(ValueError, match="checksum of its attributes"):
        zf.Run(out).spectrum("B")
