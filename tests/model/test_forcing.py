import numpy as np
import pytest
import xarray as xr

import zakfast as zf
from tests.model.reference import smooth_start, solved

SCHEMES = ["etd4", "adams"]
SOURCES = {"forcing_E": "0.2*cos(x)*exp(-2j*t)", "forcing_u": "0.3*cos(2*x - t)"}
NONLINEAR = {"forcing_E": "-2*abs(E)^4*E", "forcing_u": "-0.5*sin(u)"}


def standard_start():
    grid = zf.Grid(32)
    (x,) = grid.x
    return zf.State(grid, 0.6 * np.exp(np.cos(x) - 1) + 0.3j * np.sin(x), 0.2 * np.cos(2 * x), 0.1 * np.sin(x))


def distance(a, b):
    return max(abs(getattr(a, name) - getattr(b, name)).max() for name in ("E", "u", "ut"))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("steps", [{"tau": 0.005}, {"tol": 1e-9}], ids=["fixed", "automatic"])
@pytest.mark.parametrize(
    ("forcings", "expected"),
    [
        (SOURCES, [0.15567607 - 0.16816940j, -0.02296646, -0.19142199]),
        (NONLINEAR, [0.36705331 - 0.11330292j, -0.13780917, -0.28150508]),
    ],
    ids=["sources", "nonlinear"],
)
def test_values_from_a_general_ode_solver(scheme, steps, forcings, expected):
    end = zf.solve(standard_start(), 1.0, scheme=scheme, model=zf.Model(**forcings), **steps)
    assert np.allclose([end.E[0], end.u[0], end.ut[0]], expected, rtol=0, atol=2e-8)


@pytest.mark.parametrize(("scheme", "order", "tau"), [("etd4", 4, 0.05), ("adams", 6, 0.02)])
def test_a_manufactured_solution_in_2d(scheme, order, tau):
    """E = cos(2t) exp(i(x + y)) and u = sin(x - t) cos(y) + t²."""
    grid = zf.Grid((10, 8))
    x, y = grid.x

    def exact(t):
        u, ut = np.sin(x - t) * np.cos(y) + t * t, 2 * t - np.cos(x - t) * np.cos(y)
        return zf.State(grid, np.cos(2 * t) * np.exp(1j * (x + y)), u, ut, t)

    model = zf.Model(
        epsilon=0.5,
        forcing_E="(-2j*sin(2*t) - (2 + sin(x - t)*cos(y) + t^2)*cos(2*t)) * exp(1j*(x + y))",
        forcing_u="(2 - epsilon^2)*sin(x - t)*cos(y) + 2*epsilon^2",
    )
    coarse, fine = (distance(zf.solve(exact(0.3), 1.3, h, scheme, model=model), exact(1.3)) for h in (tau, tau / 2))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.35)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_balance_of_mass(scheme):
    sim = zf.Simulation(standard_start(), 0.005, scheme, model=zf.Model(forcing_E="-1j*rho*E + 0.2*cos(x - t)"))
    first = sim.diagnostics()
    sim.step(200)
    row, E, (x,) = sim.diagnostics(), sim.state.E, sim.state.grid.x
    assert abs(row["mass_in"]) > 0.05
    assert row["mass"] - first["mass"] == pytest.approx(row["mass_in"] - row["mass_out"], abs=1e-9)
    f = -1j * abs(E) ** 2 * E + 0.2 * np.cos(x - 1)
    assert row["power_in"] == pytest.approx(4 * np.pi * np.mean((E.conj() * f).imag))


@pytest.mark.parametrize("shape", [(15,), (7, 6), (3, 5, 4)])
def test_a_formula_that_is_not_finite_at_zero_leaves_the_padding_alone(shape):
    start = smooth_start(zf.Grid(shape))
    start.E += 2
    ends = [
        zf.solve(start, 0.6, 0.01, "etd4", model=zf.Model(forcing_E=text))
        for text in ("0.1*abs(E)^2/conj(E)*exp(log(abs(E)))/abs(E)", "0.1*E")
    ]
    assert distance(*ends) < 1e-13


def test_a_new_model_takes_effect_and_new_numbers_keep_the_engine():
    sim = zf.Simulation(standard_start(), 0.01, "etd4", model=zf.Model(forcing_E="0.1*cos(x)*E"))
    engines = []
    for text in ("0.1*cos(x)*E", "0.3*sin(x)*E", "0.3*sin(x) + E", "0.3j*sin(x) + E", "cos(t) + E", "sin(t) + E"):
        sim.model, before = zf.Model(forcing_E=text), sim.state
        sim.step(5)
        assert distance(sim.state, zf.solve(before, sim.t, 0.01, "etd4", model=sim.model)) < 1e-13
        engines.append(sim._integrator.stepper.backend)
    assert engines[0] is engines[1] and engines[4] is engines[5]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("E0", [0.0, 1.0])
@pytest.mark.parametrize(
    ("text", "end", "integral"),
    [
        ("exp(-((t - 30)/0.05)^2)", 40, 0.05 * np.sqrt(np.pi)),
        ("where(30 < t < 30.1, 1, 0)", 40, 0.1),
        ("t > 0.5", 2, 1.5),
        ("t^5", 1, 1 / 6),
        ("sin(64*pi*t)^2", 1, 0.5),
    ],
)
def test_automatic_steps_follow_late_abrupt_and_fast_forcings(scheme, E0, text, end, integral):
    """A uniform E is the integral of its forcing."""
    model = zf.Model(forcing_E=f"1j*({text})")
    found = zf.solve(zf.State(zf.Grid(8), E0), end, scheme=scheme, tol=1e-6, model=model).E
    assert np.allclose(found, E0 + integral, rtol=1e-5, atol=0)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_source_that_is_switched_on_is_a_pump_from_then_on(scheme):
    grid = zf.Grid(32)
    end = zf.solve(zf.State(grid), 3.0, scheme=scheme, tol=1e-6, model=zf.Model(forcing_E="(t > 1)*cos(x)"))
    assert distance(end, solved(zf.State(grid, t=1.0), 3.0, zf.Model(pump=np.cos(grid.x[0])))) < 5e-5


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_source_where_E_is_zero_needs_no_short_steps(scheme):
    start = zf.State(zf.Grid(32))
    sim = zf.Simulation(start, scheme=scheme, tol=1e-6, model=zf.Model(forcing_E="0.2*cos(x) - 0.1*rho*E"))
    while sim.t < 1:
        sim.step(1)
    assert sim.steps < 400
    expected = solved(start, sim.t, zf.Model(pump=0.2 * np.cos(start.grid.x[0]), cubic=0.1))
    assert distance(sim.state, expected) < 1e-5
    zf.solve(start, 1.0, 0.02, scheme, model=sim.model)  # and no warning


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("forcing", "words"),
    [
        ({"forcing_E": "0.1*cos(400*pi*t)"}, "forcing_E varies too fast"),
        ({"forcing_u": "exp(cos(x) - 1 - ((t - 0.1025)/0.001)^2)"}, "forcing_u varies too fast"),
    ],
)
def test_a_fixed_step_that_misses_a_forcing_is_warned_of(scheme, forcing, words):
    with pytest.warns(zf.AccuracyWarning, match=words):
        zf.solve(standard_start(), 0.2, 0.01, scheme, model=zf.Model(**forcing))


@pytest.mark.parametrize(("scheme", "rate"), [("etd4", 120), ("adams", 45)])
def test_a_forcing_that_turns_E_too_fast_is_warned_of(scheme, rate):
    with pytest.warns(zf.AccuracyWarning, match="nonlinear phase"):
        zf.solve(standard_start(), 0.2, 0.01, scheme, model=zf.Model(forcing_E=f"{rate}*E"))


def test_single_precision_keeps_the_phase_of_a_late_wave():
    start, model = standard_start(), zf.Model(forcing_E="exp(1j*(x - 3*t))", forcing_u="cos(2*x - t)")
    start.t = 1e6
    ends = [zf.solve(start, 1e6 + 1, 0.02, "etd4", model=model, precision=each) for each in ("single", "double")]
    assert distance(*ends) < 2e-5


def test_a_case_stores_its_forcings_and_resumes(tmp_path):
    case = {
        "grid": {"shape": 32},
        "initial": {"E": "0.5*exp(cos(x))"},
        "plasma": {"density": 1e11, "Te": 2000, "Ti": 1000},
        "model": {"forcing_E": "0.1*cos(x - t/ms)", "forcing_u": 0.1},
        "time": {"tau": 0.01, "end": 0.2},
    }
    whole = zf.run(case, tmp_path / "whole")
    zf.run(case, tmp_path / "parts", set={"time.end": 0.1})
    assert distance(zf.resume(tmp_path / "parts", set={"time.end": 0.2})[-1], whole[-1]) == 0
    assert whole[-1].u.mean() == pytest.approx(0.1 * 0.2**2 / 2)
    with xr.open_dataset(max((tmp_path / "whole/snapshots").glob("*.nc"))) as snapshot:
        assert snapshot.attrs["forcing_E"] == case["model"]["forcing_E"]
    with pytest.raises(ValueError, match="forcing_u"):
        zf.resume(tmp_path / "parts", set={"time.end": 0.3, "model.forcing_u": 0.2})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"forcing_u": "E*conj(E)"}, "must be real"),
        ({"forcing_u": 1j}, "must be real"),
        ({"forcing_E": "-0.1*e"}, "write E for the field"),
        ({"forcing_u": "-v"}, "cannot depend on u_t"),
        ({"forcing_E": "where(E > 0, 1, 0)"}, "compares complex"),
        ({"forcing_E": "floor(E)"}, "complex number"),
        ({"forcing_E": "cos(y)"}, "unknown name 'y'"),
        ({"forcing_E": "1/x"}, "not finite at the start, at x = 0"),
        ({"forcing_E": "sin(t)/t"}, "not finite at the start"),
        ({"forcing_E": lambda x: x}, "formula in quotes"),
        ({"forcing_E": ["1", "2"]}, "Only a vector field"),
        ({"forcing_E": ["1", "2"], "field": "electrostatic"}, "list of as many"),
        ({"forcing_E": ["E"], "field": "electrostatic"}, "use its components"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        zf.solve(standard_start(), 0.1, 0.01, "etd4", model=zf.Model(**arguments))


@pytest.mark.parametrize("steps", [{"tau": 0.01}, {"tol": 1e-6}], ids=["fixed", "automatic"])
def test_a_forcing_that_stops_being_finite_is_named(steps):
    with pytest.raises(zf.BlowUpError, match="check forcing_E"):
        zf.solve(standard_start(), 1.0, scheme="etd4", model=zf.Model(forcing_E="sqrt(0.5 - t)"), **steps)
