"""Spectra in time, and radar lines."""

from datetime import timedelta

import numpy as np
import pytest
import xarray
from scipy.signal import spectrogram, welch

import zakfast as zf
from tests.support import case_file, cli
from zakfast.cases import casefile
from zakfast.cases.case import parse
from zakfast.cases.problem import Problem
from zakfast.checks.records.aliased_records import drive_frequency
from zakfast.simulation.stepping import sampler

pytestmark = pytest.mark.filterwarnings("error")
PLASMA = {"density": 2e11, "Te": 2000, "Ti": 1000, "ion_mass": 22}
SECOND, METRE, VOLT_PER_METRE, DENSITY = 9.537345e-4, 1.311047, 0.7200211, 1.662363e7  # the model's units, in SI
OMEGA_P, DEBYE_LENGTH = 2.5229377e7, 6.900898e-3


def radar_case(frequency=430e6, **tables):
    """The radar's mode is the third."""
    case = {"plasma": PLASMA, "grid": {"shape": [16], "length": f"{3 * 299792458 / (2 * frequency)}*m"}}
    case |= {"initial": {"E": 0}, "time": {"scheme": "etd4", "tau": 0.001, "end": 0.01}, "record": {"radar": frequency}}
    return case | {name: case.get(name, {}) | table for name, table in tables.items()}


def mean_frequency(line):
    return float((line * line[line.dims[-1]]).sum() / line.sum())


@pytest.mark.parametrize("field", ["scalar", "electromagnetic"])
def test_a_wave_towards_the_radar_is_upshifted(tmp_path, field):
    k_si = 4 * np.pi * 430e6 / 299792458
    k = k_si * METRE
    E = f"2e-4*exp(1j*{k}*x) + 1e-4*exp(-1j*{k}*x)"
    initial = {"E": E, "u": f"1e-3*cos({k}*x)", "ut": f"1e-3*{k}*sin({k}*x)"}
    model = {"field": field, "dispersion_E": "k^2 + 2*kx"}
    if field != "scalar":  # light carries no charge
        initial["E"], model["alpha"] = [E, f"1e-4*exp(1j*{k}*x)", 0], 2
    run = zf.run(radar_case(initial=initial, model=model, time={"end": 3}, output={"drift_limit": 1}), tmp_path / "a")
    lines, in_time = run.radar(segment=2048), run.radar(spectrogram=True, during=("1 ms", None))
    to_density = 8.8541878e-12 * k_si / (2 * 1.602176634e-19) * VOLT_PER_METRE
    powers = {"upshifted": 2e-4 * to_density, "downshifted": 1e-4 * to_density, "ion": 0.5e-3 * DENSITY}
    for name, amplitude in powers.items():
        assert float(lines[name].sum()) == pytest.approx(amplitude**2, rel=2e-3)
        assert in_time[name].sum(f"frequency_{name}").values == pytest.approx(amplitude**2, rel=2e-3)
        assert (np.diff(lines[f"frequency_{name}"]) > 0).all()
    shifts = np.array([OMEGA_P + (k * k + 2 * k) / SECOND, -OMEGA_P - (k * k - 2 * k) / SECOND, k / SECOND]) / (
        2 * np.pi
    )
    assert [mean_frequency(lines[name]) for name in powers] == pytest.approx(shifts, abs=5)
    assert lines.wavenumber == pytest.approx(k_si) and lines.mode == 3
    assert 1e-3 < in_time.t[0] < in_time.t[-1] < 3 * SECOND


def test_the_thermal_power_of_the_three_lines(tmp_path):
    """The levels do not depend on the damping, which is strong so that a short run has many independent samples."""
    model = {"damping_E": 300, "damping_u": 50, "noise_E": "thermal", "noise_u": "thermal", "seed": 1, "coupling": 0}
    case = radar_case(930e6, initial={"E": None, "kind": "thermal"}, model=model, time={"tau": 0.001, "end": 200})
    lines = zf.run(case, tmp_path).radar()
    a2, volume = (lines.wavenumber * DEBYE_LENGTH) ** 2, (3 * 299792458 / (2 * 930e6)) ** 3
    found = [float(lines[name].sum()) * volume / 2e11 for name in ("upshifted", "downshifted", "ion")]
    assert found[:2] == pytest.approx([a2 / (2 * (1 + a2))] * 2, rel=0.02)
    assert found[2] == pytest.approx(1 / ((1 + a2) * (3 + a2)), rel=0.05)


@pytest.fixture(scope="module")
def decaying(tmp_path_factory):
    """Two damped waves of E, and sound, recorded in many files by a run that was extended."""
    case = {
        "plasma": PLASMA,
        "grid": {"shape": [16]},
        "initial": {"E": "1e-6*(exp(3j*x) + exp(-1j*x))", "u": "1e-9*cos(2*x)", "ut": "2e-9*sin(2*x)"},
        "model": {"damping_E": 0.1, "coupling": 0},
        "time": {"scheme": "etd4", "tau": 0.05, "end": 7.3},
        "record": {"start": 1, "every": 0.1, "k_max": 3, "points": [0, np.pi]},
    }
    folder = tmp_path_factory.mktemp("run")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sampler, "MOST_ROWS", 17)
        zf.run(case, folder)
        return zf.resume(folder, set={"time.end": 20})


def test_spectra_during_some_time(decaying):
    t = np.arange(50, 123) / 10
    wave, close = 1e-6 * np.exp(-9j * t - 0.1 * t), {"rel": 1e-6, "abs": 1e-20}
    mean = decaying.spectrum("E", during=(5, 12.2))
    assert mean.values == pytest.approx(np.mean(abs(wave) ** 2) * np.array([0, 0, 1, 0, 0, 0, 1]), **close)
    assert mean.samples == 73
    cycles, power = welch(wave, 10, nperseg=21, detrend=False, return_onesided=False, scaling="density")
    found = decaying.spectrum("E", omega=True, segment=21, during=(4.95, 12.25)).sel(kx=3)
    assert found.values == pytest.approx(power[np.argsort(-cycles)] * 10 / 21, **close)
    assert decaying.spectrum("u", True, during=(None, np.inf)).equals(decaying.spectrum("u", True))
    assert decaying.spectrum("E", during=("4.76 ms", "0.01164 s")).equals(mean)


def test_during_takes_labelled_times_and_timedeltas(decaying):
    plain, si = decaying.probes.t, decaying.probes_si.t
    expected = decaying.spectrum("E", during=(5, 12.2))
    in_us = (timedelta(microseconds=4760), np.timedelta64(11_640_000, "ns"))
    for during in (plain[[40, 112]], si[[40, 112]], (si[40], plain[112]), in_us):
        assert decaying.spectrum("E", during=during).equals(expected)


def test_plain_times_that_look_like_seconds_draw_a_warning(decaying, tmp_path):
    run = zf.run(radar_case(time={"end": 1}), tmp_path)
    for read in (run.radar, lambda during: run.spectrogram(si=True, during=during)):
        with pytest.warns(zf.AccuracyWarning, match='Write "0.0005 s" if you meant seconds'):
            read(during=(0.0005, None))
        for during in (("0.0005 s", None), (0, 0.5), (0.001, 0.5), (0, None)):
            read(during=during)
    run.spectrogram(during=(0.0005, None))


def test_spectrograms(decaying):
    t = np.arange(10, 201) / 10
    options = {"window": "hann", "nperseg": 32, "noverlap": 16, "detrend": False, "return_onesided": False}
    for name, mode, wave in [("E", [3], 1e-6 * np.exp(-9j * t - 0.1 * t)), ("u", -2, 0.5e-9 * np.exp(2j * t))]:
        cycles, times, power = spectrogram(wave, 10, **options)
        found, order = decaying.spectrogram(name, mode=mode, segment=32), np.argsort(-cycles)
        assert found.dims == ("t", "omega") and found.t.values == pytest.approx(1 + times)
        assert found.omega.values == pytest.approx(-2 * np.pi * cycles[order])
        assert found.values == pytest.approx(power[order].T * 10 / 32, abs=1e-6 * abs(wave[0]) ** 2)
    both, si = decaying.spectrogram("E", [3, -1]), decaying.spectrogram("E", si=True)
    assert si.values == pytest.approx(both.values * VOLT_PER_METRE**2, abs=1e-18)
    assert si.t.values == pytest.approx(both.t.values * SECOND) and si.omega.units == "rad/s"


def test_probes_in_si_units(decaying):
    plain, si = decaying.probes, decaying.probes_si
    for name, size in {"E": VOLT_PER_METRE, "u": DENSITY, "t": SECOND, "x": METRE}.items():
        assert si[name].values == pytest.approx(plain[name].values * size, rel=1e-6, abs=0)
    assert [si[name].units for name in "Eutx"] == ["V/m", "m^-3", "s", "m"]


def test_bad_times_and_modes(decaying):
    with pytest.warns(zf.AccuracyWarning, match="the samples go from t = 1 to 20"):
        decaying.spectrum("E", during=(15, 25))
    for options, words in [
        ({"during": (0.003, 0.005)}, "no sample lies"),
        ({"during": (5, 3)}, "earlier time first"),
        ({"during": (5, 5)}, "up to the 1 that lie"),
        ({"mode": [7]}, r"nearest that it kept is \[3\]"),
        ({"mode": [[1, 2]]}, "each of the 1 axes"),
        ({"mode": xarray.DataArray(3.0, attrs={"units": "rad/m"})}, "takes no wavenumbers"),
        ({"mode": 2.5}, "whole number"),
    ]:
        with pytest.raises(ValueError, match=words):
            decaying.spectrogram("E", **options)
    with pytest.raises(ValueError, match="had no radar"):
        decaying.radar()


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"record": {"radar": 930}}, "give it in hertz"),
        ({"record": {"radar": "30 MHz"}}, "too short"),
        ({"record": {"radar": "2*430*MHz"}, "solver": {"dealias": True}}, "mode 6 and dealiased.* more than 18 points"),
        ({"record": {"radar": "1.15 GHz"}}, "mode 8 and beyond the grid.* more than 16 points"),
        ({"record": {"radar": 1e300}}, "beyond the grid"),
        ({"record": {"radar": "3 m"}}, "record.radar"),
        ({"record": {"radar": "430e6 rad/s"}}, "no angular frequency"),
        ({"record": {"radar": xarray.DataArray(430e6, attrs={"units": "rad / s"})}}, "no angular frequency"),
    ],
)
def test_radars_that_are_refused(tmp_path, tables, words):
    with pytest.raises(ValueError, match=words):
        zf.run(radar_case(**tables), tmp_path)


def test_warnings_of_a_radar(tmp_path):
    with pytest.warns(zf.AccuracyWarning, match=r"needs k = 18.863 rad/m, and the box offers 18.024 rad/m \(mode 3"):
        zf.run(radar_case(record={"radar": "450 MHz"}), tmp_path / "a")
    with pytest.warns(zf.AccuracyWarning, match="will be aliased"):
        run = zf.run(radar_case(record={"every": 0.01}, time={"end": 0.1}), tmp_path / "b")
    with pytest.warns(zf.AccuracyWarning, match="shifted line are aliased"):
        run.radar()


def test_a_radar_beyond_the_fluid_model_draws_a_warning(tmp_path):
    with pytest.warns(zf.AccuracyWarning, match="sees kλ_D = 0.56"):
        zf.run(radar_case(plasma={"density": 1e10}, time={"tau": 1e-5, "end": 1e-4}), tmp_path)


@pytest.mark.parametrize(
    ("envelope", "pump_frequency", "expected"),
    [
        ("exp(-3000j*t)", 0, 3000),
        ("exp(-1000j*t)", 1000, 2000),
        ("cos(3000*t)", 0, 3000),
        ("exp(-1500j*t^2)", 0, 2900),
        ("exp(3000j*t)", 3000, None),
        ("(t % 0.01) < 0.005", 1500, None),
        ("exp(-((t - 0.5)/0.01)^2)", 0, None),
        ("0*t", 0, None),
    ],
)
def test_aliasing_counts_the_frequencies_of_an_envelope(envelope, pump_frequency, expected):
    model = {"clamp": 0.1, "envelope": envelope, "pump_frequency": pump_frequency}
    problem = Problem(parse(casefile.read(radar_case(model=model, record={"every": 0.002}))))
    options = problem.options()
    found = drive_frequency(options.sampling, options.system_on(problem.grid), 1.0)
    assert found == pytest.approx(expected, rel=0.15) if expected else found < np.pi / 0.002


def test_a_run_warns_that_its_chirp_is_aliased(tmp_path):
    model = {"clamp": 0.1, "envelope": "exp(-1.5e5j*t^2)"}
    with pytest.warns(zf.AccuracyWarning, match="will be aliased"):
        zf.run(radar_case(model=model, time={"tau": 1e-4}, record={"every": 0.002}), tmp_path)


def test_a_grid_that_grows_keeps_its_radar(tmp_path):
    initial = {"kind": "from_spectrum", "spectrum_E": "1e-8*exp(-k^2/200)", "E": None}
    case = radar_case(grid={"max_shape": 256}, initial=initial, time={"tol": 1e-6, "end": 0.1}, record={"every": 0.002})
    run = zf.run(case, tmp_path)
    to_density = 8.8541878e-12 * 18.0243 / (2 * 1.602176634e-19) * VOLT_PER_METRE
    assert run[-1].grid.size > 16
    expected = 1e-8 * np.exp(-((18.0243 * METRE) ** 2) / 200) * to_density**2
    assert float(run.radar().upshifted.sum()) == pytest.approx(expected, rel=1e-4)


@pytest.mark.xdist_group("ranks")
def test_the_same_lines_over_two_ranks(tmp_path):
    initial, model = {"kind": "thermal"}, {"field": "electrostatic"}
    case = radar_case(grid={"shape": [12, 6]}, model=model, solver={"dealias": True}) | {"initial": initial}
    done = cli("run", case_file(tmp_path, case), "--out", tmp_path / "split", ranks=2)
    assert "the box offers 18.024 rad/m (mode 3" in done.stdout + done.stderr
    assert zf.Run(tmp_path / "split").radar().identical(zf.run(case, tmp_path / "whole").radar())


def test_pictures_put_the_lines_at_their_frequencies(tmp_path):
    initial = {"E": "1e-4*exp(6j*pi*x/(1.04578764*m))", "u": "1e-4*cos(6*pi*x/(1.04578764*m))"}
    case = radar_case(initial=initial, time={"end": 1}, record={"k_max": 8})
    lines, figures = zf.run(case, tmp_path / "a").radar(), zf.figures(tmp_path / "a")
    shift, power = figures["radar"].axes[2].lines[0].get_data()
    assert shift[power.argmax()] * 1e6 == pytest.approx(float(lines.upshifted.idxmax()))
    low, high = figures["spectrogram"].axes[0].get_ylim()
    assert low < shift[power.argmax()] < high
    assert figures["k_omega"].axes[0].get_xlim()[1] < 10  # the radar's modes lie far from the others
    zf.run(case, tmp_path / "b", set={"record.radar": None})
    assert {"spectrogram", "radar"} & set(zf.figures(tmp_path / "b")) == {"spectrogram"}
