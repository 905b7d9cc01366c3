"""The quantities of the real astropy and pint, whose sizes are compared with their definitions."""

import math
from functools import cache

import astropy.units as au
import numpy as np
import pint
import pytest
import xarray

import zakfast as zf
from tests.support import gives, withholds
from zakfast.cases import casefile

TABLE = {"density": 2e11, "Te": 2000, "Ti": 1000, "ion_mass": 22}
PLASMA = zf.Plasma(**TABLE)
SECOND, METRE = 1 / 9.537345e-4, 1 / 1.311047  # in the model's units


@cache
def registry():
    return pint.UnitRegistry(system="cgs")  # the user's choice of a system must not matter


def of_pint(value, unit):
    return registry().Quantity(value, unit)


both = pytest.mark.parametrize("quantity", [au.Quantity, of_pint])


@both
@pytest.mark.parametrize(
    ("unit", "size"),
    [
        ("micron", 1e-6 * METRE), ("angstrom", 1e-10 * METRE), ("au", 149597870700 * METRE), ("day", 86400 * SECOND),
        ("km / hour", METRE / SECOND / 3.6), ("deg / s", math.pi / 180 / SECOND), ("percent", 0.01),
    ],
)  # fmt: skip
def test_any_unit_that_the_library_knows_is_converted(quantity, unit, size):
    assert PLASMA.to_model(quantity(3, unit)) == pytest.approx(3 * size, rel=1e-6)


@both
def test_a_plasma_a_case_and_a_state_take_them(quantity):
    plasma = zf.Plasma(quantity(2e8, "1 / liter"), quantity(1.380649e-13, "erg"), 1000)
    assert (plasma.density, plasma.Te) == pytest.approx((2e11, 1000))
    stated = casefile.read({"plasma": TABLE, "time": {"end": quantity(0.5, "hour")}})
    assert stated["time"]["end"] == "1800.0*s"
    assert zf.State(zf.Grid(4), u=quantity(np.full(4, 3), "percent")).u[0] == pytest.approx(0.03)


def test_pint_within_xarray():
    lengths = xarray.DataArray(of_pint(np.ones(2), "inch"), dims="x")
    assert PLASMA.to_model(lengths).values == pytest.approx(0.0254 * METRE, rel=1e-6)


@both
def test_hertz_are_an_angular_frequency_only_with_an_angle(quantity):
    model = zf.Model(plasma=PLASMA, clamp=1, pump_frequency=quantity(5, "rad * kHz"))
    assert model.pump_frequency == pytest.approx(5e3 / SECOND, rel=1e-6)
    with pytest.raises(ValueError, match="angular frequency"):
        zf.Model(plasma=PLASMA, clamp=1, pump_frequency=quantity(5, "kHz"))


def test_a_unit_that_is_no_multiple_of_an_si_unit_is_refused():
    for Te in (2000 * au.deg_C, of_pint(2000, "degC"), of_pint(4000, "degF")):
        with pytest.raises(ValueError, match="convert it to K"):
            zf.Plasma(2e11, Te, 1000)
    with pytest.raises(ValueError, match="convert it to m"):
        zf.Plasma(5 * au.dex(au.cm**-3), 2000, 1000)
    with pytest.raises(ValueError, match="convert it to V/m"):
        zf.Model(plasma=PLASMA, clamp=of_pint(1, "statV / cm"))
    assert PLASMA.magnetised(of_pint(0.5, "gauss"), 0, 0).B[0] == pytest.approx(5e-5)


@both
def test_a_percent_of_density_is_not_taken_for_a_share_of_the_plasma(quantity):
    with gives("ignored-unit", "0.01 of the model's unit"):
        zf.Model(plasma=PLASMA, background=quantity(np.ones(4), "percent"))
    with withholds("ignored-unit"):
        zf.Model(plasma=PLASMA, background=quantity(np.ones(4), ""))


@both
@pytest.mark.parametrize("key", ["cubic", "noise_E", "noise_u"])
@pytest.mark.parametrize("unit", ["V**2 / (m * s)", "V / (m * Hz**(1/2))"])
def test_the_unit_of_noise_or_cubic_is_never_dropped_silently(quantity, key, unit):
    value = quantity(2.0, unit)
    with gives("ignored-unit", f"{key} is in .*Give it with no unit"):
        zf.Model(plasma=PLASMA, **{key: value})
    with pytest.raises(TypeError, match=f"{key}.* cannot be converted"):
        zf.Model(**{key: value})
    with pytest.raises(ValueError, match=f"{key} is in .* does not convert"):
        casefile.read({"plasma": TABLE, "model": {key: value}})


@both
def test_the_unit_of_a_function_or_a_table_of_noise_is_named(quantity, tmp_path):
    model = zf.Model(plasma=PLASMA, noise_E=lambda k: quantity(1e-9 + 0 * k, "V**2 / (m * s)"))
    with gives("ignored-unit", r"noise_E\(k\) is in"):
        zf.Simulation(zf.State(zf.Grid(8)), 0.01, "etd4", model=model)
    (tmp_path / "a.csv").write_text("k,noise_E [V^2/m/s]\n0,0\n9,0\n")
    case = {"plasma": TABLE, "grid": {"shape": 8}, "initial": {"E": 1}, "model": {"file": tmp_path / "a.csv"}}
    with gives("ignored-unit", "noise_E is in"):
        zf.run(case | {"time": {"scheme": "etd4", "tau": 0.01, "end": 0}}, tmp_path / "out")
