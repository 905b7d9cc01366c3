"""Values and files that carry units, and what belongs to one plasma."""

import copy
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray

import zakfast as zf
from tests.support import distance
from zakfast.cases import casefile
from zakfast.cases.case import parse
from zakfast.cases.problem import Problem
from zakfast.errors import units
from zakfast.formulas import Formula
from zakfast.model.plasma.formula_names import names_of

TABLE = {"density": 2e11, "Te": 2000, "Ti": 1000, "ion_mass": 22}
PLASMA, HOT = zf.Plasma(**TABLE), zf.Plasma(**TABLE | {"Te": 5000})
SECOND, METRE, FIELD, DENSITY = 1 / 9.537345e-4, 1 / 1.311047, 1 / 0.7200211, 1 / 1.662363e7  # in the model's units
CASE = {
    "plasma": TABLE,
    "grid": {"shape": 16, "length": "8*m"},
    "initial": {"E": "0.1*V/m"},
    "time": {"scheme": "etd4", "tau": "10*us", "end": "0.05*ms"},
}


class Astropy(np.ndarray):
    """Like astropy's Quantity, an array with a `unit`."""

    @classmethod
    def of(cls, value, unit):
        quantity = np.array(value, float).view(cls)
        quantity.unit = unit
        return quantity


class Pint:
    """Like pint's Quantity, a wrapper of a `magnitude`."""

    def __init__(self, magnitude, units):
        self.magnitude, self.units = magnitude, units


def problem(**tables):
    return Problem(parse(casefile.read(CASE | tables)))


@pytest.mark.parametrize(
    ("text", "si", "size"),
    [
        ("mV / m", "V/m", 1e-3), ("m kg / (A s3)", "V/m", 1), ("millivolt meter^-1", "V/m", 1e-3),
        ("1 / (s cm3)", "m^-3/s", 1e6), ("cm⁻³", "m^-3", 1e6), ("m**-3", "m^-3", 1), ("km s-1", "m/s", 1e3),
        ("km.s^(-1)", "m/s", 1e3), ("µs", "s", 1e-6), ("Metres", "m", 1), ("MHz", "1/s", 1e6), ("mHz", "1/s", 1e-3),
        ("cycle / s", "rad/s", 2 * math.pi), ("keV", "K", 1.160451812e7), ("min", "s", 60),
    ],
)  # fmt: skip
def test_the_spellings_of_units(text, si, size):
    assert units.size_in("it", text, si) == pytest.approx(size, rel=1e-9)


@pytest.mark.parametrize("text", ["deg_C", "1e6 m-3", "10 m", "m^0.5", "m)", "(m", "lambda_D", "m^-10"])
def test_other_units_are_unknown(text):
    assert units.parsed(text) is None


@pytest.mark.parametrize("quantity", [Astropy.of, Pint])
def test_a_plasma_converts_quantities(quantity):
    model = zf.Model(
        plasma=PLASMA, clamp=quantity(20, "mV / m"), damping_E=quantity(0.7, "kHz"),
        pump_frequency=quantity(5, "rad / ms"), background=quantity(np.arange(4), "1 / cm3"),
    )  # fmt: skip
    assert [model.clamp, model.damping_E, model.pump_frequency, model.background[1]] == pytest.approx(
        [0.02 * FIELD, 700 / SECOND, 5e3 / SECOND, 1e6 * DENSITY], rel=1e-6
    )
    start = zf.State(zf.Grid(4))
    end = zf.solve(start, quantity(20, "us"), quantity(0.01, "ms"), "etd4", model=model)
    assert distance(end, zf.solve(start, 2e-5 * SECOND, 1e-5 * SECOND, "etd4", model=model)) < 1e-6
    assert next(zf.states(start, [quantity(20, "us")], 0.01, "etd4", model=model)).t == end.t
    assert zf.Simulation(start, quantity(20, "us"), "etd4", model=model).tau == end.t
    assert PLASMA.to_model(quantity(2, "km")) == PLASMA.to_model("2 km") == pytest.approx(2e3 * METRE, rel=1e-6)
    assert PLASMA.landau_E(quantity(50 * METRE, "rad/m")) == pytest.approx(93.27138, rel=1e-5)
    assert PLASMA.beam(1e-4, quantity(4e3, "km/s"), "1e6 m/s")(10.0) == pytest.approx(8.929481)
    case = problem(
        plasma=TABLE | {"density": quantity(2e5, "cm-3")},
        grid={"shape": 4, "length": quantity(2, "km")},
        time={"tau": quantity(1, "us"), "end": 1},
    )
    assert (case.grid.length[0], case.case.time.tau) == pytest.approx((2e3 * METRE, 1e-6 * SECOND), rel=1e-6)


@pytest.mark.parametrize("quantity", [Astropy.of, Pint])
def test_a_unit_is_never_dropped_silently(quantity):
    grid, E = zf.Grid(4), quantity(np.ones(4), "V / m")
    for make in (lambda: zf.State(grid, E), lambda: zf.Model(pump=E), lambda: zf.State(grid, (E, E, E))):
        with pytest.warns(zf.AccuracyWarning, match="is in V / m"):
            make()
    with pytest.raises(TypeError, match="length is in m.*to_model"):
        zf.Grid(4, quantity(1, "m"))
    with pytest.raises(ValueError, match="cannot be converted to V/m"):
        zf.Model(plasma=PLASMA, clamp=quantity(1, "m"))
    with pytest.raises(ValueError, match="angular frequency"):
        zf.Model(plasma=PLASMA, pump_frequency=quantity(1, "kHz"))
    assert zf.State(grid, u=quantity(np.ones(4), "km / m")).u[0] == 1000


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "csv"])
def test_files_that_state_units_are_converted(tmp_path, form):
    x, start, rates = np.arange(16) * 50.0, tmp_path / "start", tmp_path / "rates"
    E = xarray.DataArray(np.arange(16.0), {"x": ("x", x, {"units": "cm"})}, attrs={"units": "mV/m"})
    if form == "csv":
        np.savetxt(start, np.c_[x, E], header="x (cm) E (mV/m)")
        rates.write_text("k,damping_E\nrad/m,1/ms\n0,0\n10,3\n")
    else:
        E.to_dataset(name="E").to_netcdf(start, format=form)
        k = ("k", [0, 10.0], {"units": "rad/m"})
        xarray.Dataset({"damping_E": ("k", [0, 3.0], {"units": "1/ms"})}, {"k": k}).to_netcdf(rates, format=form)
    case = problem(initial={"file": start}, model={"file": rates})
    right = np.arange(16) * 1e-3 * FIELD
    assert case.checked_start().E.real == pytest.approx(right, rel=1e-6)
    assert zf.State(case.grid, PLASMA.to_model(E)).E.real == pytest.approx(right, rel=1e-6)
    assert case.options().model.damping_E(5 / METRE) == pytest.approx(1500 / SECOND, rel=1e-6)
    with pytest.warns(zf.AccuracyWarning, match=r"Add a \[plasma\]"):
        bare = problem(plasma={}, grid={"shape": 4}, time={"scheme": "etd4", "tau": 1, "end": 1}, model={"file": rates})
        assert bare.options().model.damping_E(5) == 1.5


def test_units_in_formulas():
    def value(text):
        return Formula("it", text, names=names_of(PLASMA))()

    found = [value(text) for text in ("km", "cm", "mm", "ms", "us", "µs", "Hz", "kHz", "MHz", "mV/m")]
    right = [*np.multiply([1e3, 1e-2, 1e-3], METRE), *np.multiply([1e-3, 1e-6, 1e-6], SECOND)]
    assert found == pytest.approx([*right, *np.divide([1, 1e3, 1e6], SECOND), 1e-3 * FIELD], rel=1e-6)
    for text, words in (("MV", "letter case"), ("mHz", "letter case"), ("dm", "unknown unit")):
        with pytest.raises(ValueError, match=words):
            value(text)
    assert problem(model={"pump_frequency": "2*pi*kHz"}).case.model.pump_frequency == 2 * math.pi * value("kHz")
    with pytest.raises(ValueError, match="angular frequency"):
        problem(model={"pump_frequency": "95*kHz"})


@pytest.mark.parametrize("Te", ["2 eV", "2eV", "2*eV", "0.002*keV", "4*eV/2", "23209.036 K", "2.3209036e4"])
def test_temperatures_in_electronvolts(Te):
    plasma = problem(plasma=TABLE | {"Te": Te, "density": "2e5/cm^3"}).plasma
    assert (plasma.Te, plasma.density) == pytest.approx((23209.036, 2e11))
    assert zf.Plasma(2e11, "2 eV", 1000).Te == pytest.approx(23209.036)


def test_a_snapshot_keeps_its_si_units_under_another_plasma(tmp_path):
    wave = {"E": "0.1*V/m", "u": "1e-5*n0*cos(2*pi*x/(8*m))"}
    old = zf.run(CASE | {"initial": wave}, tmp_path / "old")
    case = CASE | {"plasma": HOT, "initial": {"file": old.path}, "time": CASE["time"] | {"end": "0.1*ms"}}
    before = old.to_xarray([-1], si=True)
    for n, grid in enumerate([{}, CASE["grid"]]):
        new = zf.run(case | {"grid": grid}, tmp_path / str(n))
        xarray.testing.assert_allclose(new.to_xarray([0], si=True), before, rtol=1e-9)
    assert distance(HOT.to_model(old[-1]), new[0]) < 1e-12
    restated = case | {"grid": {"length": old[-1].grid.length}}
    for make in (
        lambda: zf.run(restated, tmp_path / "restated"),
        lambda: zf.run(case | {"grid": {}, "initial": old[-1]}, tmp_path / "given"),
        lambda: zf.solve(old[-1], 0.1, 0.01, "etd4", model=zf.Model(plasma=HOT)),
    ):
        with pytest.warns(zf.AccuracyWarning, match="another plasma"):
            make()


def test_what_came_from_the_plasma_follows_it_or_warns(tmp_path):
    model = zf.Model(plasma=PLASMA, field="electromagnetic")
    assert replace(pickle.loads(pickle.dumps(model)), plasma=HOT).alpha == pytest.approx(9.88316e5 * 2 / 5, rel=1e-6)
    assert replace(replace(model, alpha=30), plasma=HOT).alpha == 30
    assert replace(model, plasma=None).alpha == PLASMA.alpha
    assert zf.run(CASE | {"model": model}, tmp_path, set={"plasma.Te": 5000})[-1].model.alpha == HOT.alpha
    with pytest.warns(zf.AccuracyWarning, match="damping_E belongs to another plasma"):
        replace(model, damping_E=PLASMA.landau_E, plasma=HOT)


def test_a_simulation_keeps_its_own_arrays_and_they_are_read_only():
    model = zf.Model(background=np.ones(8), pump=xarray.DataArray(np.ones(8), dims="x"))
    sim = zf.Simulation(zf.State(zf.Grid(8)), 0.01, "etd4", model=model)
    model.background[:] = 2  # for later runs
    assert sim.model.background[0] == 1
    changed = copy.deepcopy(sim)
    changed.model = model
    for each in (sim, copy.deepcopy(sim), changed):
        for array in (each.model.background, each.model.pump):
            with pytest.raises(ValueError, match="read-only|view"):
                array[0] = 0


def test_the_transverse_share_of_a_pump_is_reported():
    grid = zf.Grid((8, 8))
    x, y = grid.x

    def start(*pump):
        zf.Simulation(zf.State(grid), 0.01, "etd4", model=zf.Model(field="electrostatic", pump=pump))

    start(1 + np.cos(x + y), np.cos(x + y))
    with pytest.warns(zf.AccuracyWarning, match="pump is no gradient.* 0.2 of"):
        start(2 * np.cos(x) + np.cos(y), 0)


def test_packed_and_missing_values_are_read_before_their_unit_is_converted():
    attributes = {"units": "mV/m", "scale_factor": 2, "add_offset": 10, "_FillValue": -1}
    packed = xarray.DataArray([0, 5], dims="x", attrs=attributes)
    assert PLASMA.to_model(packed).values == pytest.approx([0.01 * FIELD, 0.02 * FIELD], rel=1e-6)
    with pytest.raises(ValueError, match="missing values"):
        PLASMA.to_model(packed.copy(data=[0, -1]))
