"""Findings about the grid and the box. Every entry point gives them, with the remedy that helps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zakfast as zf
from tests.support import gives, same_bits, withholds
from zakfast.simulation.monitor import Monitor


def by_simulation(start, end, tau, folder, **options):
    sim = zf.Simulation(start, tau, "etd4", **options)
    sim.step(round(end / tau))
    return sim.state


def by_run(start, end, tau, folder, model=None, **options):
    case = {"initial": start, "time": {"scheme": "etd4", "tau": tau, "end": end}, "solver": options}
    return zf.run(case | ({"model": model} if model else {}), folder, overwrite=True)[-1]


ENTRIES = {
    "solve": lambda start, end, tau, folder, **options: zf.solve(start, end, tau, "etd4", **options),
    "states": lambda start, end, tau, folder, **options: [*zf.states(start, [end], tau, "etd4", **options)][-1],
    "Simulation": by_simulation,
    "run": by_run,
}


@pytest.fixture(params=ENTRIES)
def solve(request, tmp_path):
    return lambda start, end, tau, **options: ENTRIES[request.param](start, end, tau, tmp_path, **options)


def strong_wave(points):
    grid = zf.Grid(points)
    return zf.State(grid, E=2 * np.exp(np.cos(grid.x[0])))


def white(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def test_a_grid_that_the_solution_outgrows(solve):
    with gives("coarse-grid", r"Use a finer grid\. \[", also=["drift"]):
        coarse = solve(strong_wave(16), 0.7, 1e-3)
    with withholds("coarse-grid"):
        fine = solve(strong_wave(128), 0.7, 1e-3)
    assert abs(coarse.E - fine.E[::8]).max() > 0.05 * abs(fine.E).max()


def test_a_lack_of_resolution_that_has_passed_by_the_end(solve):
    """A brief source of short waves, which are then damped."""
    grid = zf.Grid(32)
    model = zf.Model(forcing_E="exp(-(t - 3)^2)*cos(15*x)", damping_E=lambda k: 5.0 * (k > 8), coupling=0)
    with gives("coarse-grid"):
        end = solve(zf.State(grid, E=0.01), 20.0, 1e-3, model=model)
    assert abs(end.E - 0.01).max() < 1e-12


def test_a_standing_wave_whose_harmonics_skip_the_highest_modes():
    def end(points):
        grid = zf.Grid(points)
        return zf.solve(zf.State(grid, E=2 * np.cos(6 * grid.x[0])), 0.2, 1e-3, "etd4")

    with gives("coarse-grid", "above half of the cut-off"):
        coarse = end(18)
    with withholds("coarse-grid"):
        fine = end(90)
    assert abs(coarse.u - fine.u[::5]).max() > 0.5 * abs(fine.u).max()


def test_one_short_wave_needs_no_harmonics():
    grid = zf.Grid(18)
    with withholds("coarse-grid"):
        zf.solve(zf.State(grid, E=2 * np.exp(6j * grid.x[0])), 0.2, 1e-3, "etd4")


def test_a_forgotten_origin(solve):
    def start(origin):
        grid = zf.Grid(256, 20.0, origin)
        return zf.State(grid, E=np.exp(-(grid.x[0] ** 2)))

    with gives("not-periodic", "initial E .* between x = 0 and 20.*origin"):
        solve(start(0.0), 1e-3, 1e-4)
    with withholds("not-periodic"):
        solve(start(-10.0), 1e-3, 1e-4)


@pytest.mark.parametrize("dealias", [False, True])
@pytest.mark.parametrize(
    ("shape", "field", "values", "axis"),
    [
        ((65536,), "E", lambda x: 1 + 0.02 * x, "x"),  # its tail is small on so many points, but its energy is wrong
        ((64,), "E", lambda x: np.exp(2.5j * x), "x"),
        ((64,), "u", lambda x: (x - np.pi) ** 2, "x"),  # a kink
        ((64,), "ut", lambda x: x - x.mean(), "x"),
        ((16, 32), "u", lambda x, y: np.cos(x) * y, "y"),
        ((8, 1, 32), "E", lambda x, y, z: np.exp(-z * z) + 0 * x, "z"),
    ],
)
def test_every_kind_of_edge_is_named(shape, field, values, axis, dealias):
    grid = zf.Grid(shape)
    with gives("not-periodic", f"initial {field} .* between {axis} = "):
        zf.Simulation(zf.State(grid, **{field: values(*grid.x)}), 1e-4, "etd4", dealias=dealias)


def test_a_narrow_pulse_across_the_edge_is_periodic():
    grid = zf.Grid(64)
    with gives("coarse-grid"):
        zf.Simulation(zf.State(grid, E=np.exp(100 * (np.cos(grid.x[0]) - 1))), 1e-4, "etd4")


def test_a_resumed_run_still_blames_the_edge(tmp_path):
    case = {"grid": {"shape": 64}, "initial": {"E": "x"}, "time": {"scheme": "etd4", "tau": 1e-4, "end": 1e-3}}
    with gives("not-periodic"):
        zf.run(case, tmp_path)
    with gives("not-periodic"):
        zf.resume(tmp_path, set={"time.end": 2e-3})


def test_weak_white_noise_is_a_seed(solve):
    grid = zf.Grid(256, 40.0)
    with withholds("coarse-grid"):
        solve(zf.State(grid, E=1 + 0.01 * white(256)), 0.1, 1e-3)


@given(
    seed=st.integers(0, 1000),
    shape=st.sampled_from([(128,), (1000,), (32, 24), (12, 12, 16)]),
    field=st.sampled_from(["E", "u", "ut"]),
    dealias=st.booleans(),
)
def test_a_seed_may_lie_in_any_field(seed, shape, field, dealias):
    noise = white(shape, seed)
    start = zf.State(zf.Grid(shape), **{"E": 0.3} | {field: 0.3 * (field == "E") + 0.01 * (noise - noise.mean())})
    with withholds("coarse-grid"):
        zf.solve(start, 1e-3, 1e-5, "etd4", dealias=dealias)


@pytest.mark.parametrize(
    "rest",
    [
        lambda x: 0.1 * np.cos(120 * x),  # a wave near the cut-off
        lambda x: 10 * np.exp(-((60 * (x - 3)) ** 2)),  # a spike
        lambda x: 30 * white(256, 1),  # strong noise
        lambda x: np.fft.ifft(256 * np.exp(7j * white(256, 1)) / (1 + abs(np.fft.fftfreq(256, 1 / 256)) ** 1.5)) * 50,
    ],
)
def test_noise_hides_nothing_else(rest):
    grid = zf.Grid(256)
    with gives("coarse-grid", "smooth them first"):
        zf.Simulation(zf.State(grid, E=1 + 0.01 * white(256) + rest(grid.x[0])), 1e-5, "etd4")


@pytest.mark.parametrize("scheme", ["trig2", "etd4", "uniform"])
@pytest.mark.parametrize("precision", ["double", "single"])
def test_dealiasing_that_drops_a_small_part_of_the_start(scheme, precision):
    grid = zf.Grid((32, 4))
    x = grid.x[0]
    options = {"tau": 1e-3, "scheme": scheme, "dealias": True, "precision": precision}
    with gives("dealiased-start", "initial E .* 1% of its variation"):
        zf.Simulation(zf.State(grid, E=np.cos(x) + 0.1005 * np.cos(12 * x)), **options)
    with withholds("dealiased-start"):
        zf.Simulation(zf.State(grid, E=np.cos(x) + 0.1 * np.cos(4 * x), u=np.cos(x), ut=np.sin(x)), **options)


def test_dealiasing_that_drops_a_source():
    grid = zf.Grid(32)
    with gives("dealiased-term", "pump has wavenumbers"):
        zf.Simulation(zf.State(grid), 1e-3, model=zf.Model(pump=np.cos(11 * grid.x[0])), dealias=True)
    with withholds("dealiased-term"):
        zf.Simulation(zf.State(grid), 1e-3, model=zf.Model(pump=np.cos(10 * grid.x[0])), dealias=True)


def test_a_box_that_holds_no_light():
    """The Langmuir wave has k = 1, and the longest light has k = 1/4."""
    grid = zf.Grid((32, 32), 8 * np.pi)
    start = zf.State(grid, (0.01 * np.exp(1j * grid.x[0]), 0))
    with gives("box-without-light", "light is 5 times as long"):
        zf.Simulation(start, 1e-3, model=zf.Model(field="electromagnetic", alpha=400, damping_T=0.2))
    with withholds("box-without-light"):
        zf.Simulation(start, 1e-3, model=zf.Model(field="electromagnetic", alpha=4, damping_T=0.2))
        zf.Simulation(start, 1e-3, model=zf.Model(field="electromagnetic", alpha=400))


def pulse(points, height=2.0, **fields):
    grid = zf.Grid(points, 20.0, -10.0)
    x = grid.x[0]
    return zf.State(grid, E=height * np.exp(-x * x / 4), **{name: f(x) for name, f in fields.items()})


DAMPED = zf.Model(damping_E=lambda k: 0.06 * k * k, damping_u=lambda k: 0.5 * k)


def test_a_lack_of_resolution_that_passes_early(solve):
    with gives("coarse-grid", also=["drift"]):
        coarse = solve(pulse(64, 4.0), 7.0, 0.005, model=DAMPED)
    with withholds("coarse-grid"):
        fine = zf.solve(pulse(512, 4.0), 7.0, 0.002, "etd4", model=DAMPED)
    assert abs(coarse.E - fine.E[::8]).max() > 0.1 * abs(fine.E).max()


def test_automatic_steps_are_checked_on_the_way_and_stay_as_they_are(monkeypatch):
    def stepped():
        sim = zf.Simulation(pulse(64, 4.0), tol=1e-6, model=DAMPED)
        sim.step(600)
        return sim

    with gives("coarse-grid"):
        zf.solve(pulse(64, 4.0), 10.0, tol=1e-6, model=DAMPED)
    with gives("coarse-grid"):
        checked = stepped()
    monkeypatch.setattr(Monitor, "_check", lambda *_: None)
    assert same_bits(checked.state, stepped().state)


@pytest.mark.parametrize("size", [0.01, 0.03, 0.1])
def test_noise_does_not_excuse_a_solution_that_outgrows_the_grid(size):
    start = pulse(64)
    start.E += size * (white(64) + 1j * white(64, 1))
    with gives("coarse-grid"):
        zf.solve(start, 4.0, 0.002, "etd4")


def test_an_edge_explains_only_a_tail_like_its_own():
    with gives("coarse-grid", "Use a finer grid", also=["not-periodic"]):
        zf.solve(pulse(64, u=lambda x: 3e-3 * x), 4.0, 0.002, "etd4")
    for field in ("u", "ut"):
        with withholds("coarse-grid", also=["not-periodic"]):
            zf.solve(pulse(64, 0.3, **{field: lambda x: 0.01 * (x - x.mean())}), 4.0, 0.002, "etd4")


def grown_by_solve(start, folder, model=None):
    return zf.solve(start, 1e-4, tol=1e-5, max_shape=256, model=model)


def grown_from_files(start, folder, model=None):
    """The first grid is coarser than the files."""
    np.savez(folder / "start.npz", E=start.E)
    grid = {"shape": 16, "length": 20.0, "origin": start.grid.origin[0], "max_shape": 256}
    case = {"grid": grid, "initial": {"file": str(folder / "start.npz"), "resample": True}}
    if model:
        np.savez(folder / "model.npz", pump=model.pump)
        case["model"] = {"file": str(folder / "model.npz")}
    return zf.run(case | {"time": {"tol": 1e-5, "end": 1e-4}}, folder / "run", overwrite=True)


def grown_by_run(start, folder, model=None):
    case = {"initial": start, "grid": {"max_shape": 256}, "time": {"tol": 1e-5, "end": 1e-4}}
    return zf.run(case | ({"model": model} if model else {}), folder, overwrite=True)


@pytest.mark.parametrize("grow", [grown_by_solve, grown_from_files, grown_by_run])
@pytest.mark.parametrize("name", ["initial E", "pump"])
def test_a_growing_grid_judges_arrays_on_their_own_points(tmp_path, grow, name):
    def run(origin, width):
        grid = zf.Grid(64, 20.0, origin)
        f = np.exp(-((grid.x[0] / width) ** 2))
        grow(zf.State(grid, E=f * (name != "pump")), tmp_path, zf.Model(pump=f) if name == "pump" else None)

    with gives("not-periodic", f"the {name} is not periodic"):
        run(0.0, 1.0)
    with gives("coarse-grid", f"64 points .* do not resolve the {name}.* Sample it more finely"):
        run(-10.0, 0.3)
    with withholds("coarse-grid"):
        run(-10.0, 1.0)


@pytest.mark.parametrize(("shape", "max_shape"), [((64,), 256), ((16, 8), (64, 8))])
def test_a_growing_grid_keeps_all_of_a_noisy_start(shape, max_shape):
    grid = zf.Grid(shape)
    noise = white(shape[0]).reshape(grid.x[0].shape)
    with withholds("dealiased-start", also=["coarse-grid"] * (len(shape) > 1)):
        zf.Simulation(zf.State(grid, E=1 + 0.03 * noise), tol=1e-4, dealias=True, max_shape=max_shape)


@pytest.mark.parametrize(
    ("term", "formula"),
    [
        ("forcing_E", "cos(60*x)"),
        ("forcing_E", "exp(-(x - 3.1)^2/0.01^2)"),
        ("forcing_E", "cos(x) + cos(64*x - t)*(t > 5)"),
        ("forcing_E", "E*cos(60*x)"),
        ("forcing_u", "sin(32*x)"),
    ],
)
def test_a_forcing_with_detail_between_the_points(term, formula):
    def begin(points, **options):
        zf.Simulation(zf.State(zf.Grid(points), E=0.1), tol=1e-5, model=zf.Model(**{term: formula}), **options)

    with gives("aliased-formula", f"{term} has detail between the 64 points along x.* finer grid"):
        begin(64)
    with withholds("aliased-formula"):
        begin(2048)
        begin(64, max_shape=2048)


def test_a_forcing_whose_shape_changes():
    def solve(mode):
        model = zf.Model(forcing_E=f"0.01*sin(x*(1 + {mode - 1}*(t > 0.1)))")
        zf.solve(zf.State(zf.Grid(32), E=0.1), 0.2, tol=1e-5, model=model)

    with gives("aliased-formula"):
        solve(30)
    with withholds("aliased-formula"):
        solve(2)


def test_a_profile_that_multiplies_a_field_may_have_edges():
    start = zf.State(zf.Grid((8, 64)))
    with withholds("aliased-formula"):
        zf.Simulation(start, 1e-3, model=zf.Model(forcing_E="-1j*E*(y > 5)"))
    with gives("aliased-formula", "along y"):
        zf.Simulation(start, 1e-3, model=zf.Model(forcing_E="-1j*(y > 5)"))


@pytest.mark.parametrize("key", ["initial.E", "initial.u", "model.pump", "model.background"])
def test_the_formulas_of_a_case_are_tried_between_the_points(tmp_path, key):
    def run(mode):
        case = {"grid": {"shape": 32}, "initial": {"E": 0.1}, "time": {"tau": 1e-3, "end": 1e-3}}
        zf.run(case, tmp_path, set={key: f"0.1*cos({mode}*x)"}, overwrite=True)

    with gives("aliased-formula", f"{key} has detail"):
        run(30)
    with withholds("aliased-formula"):
        run(2)


@pytest.mark.parametrize("shape", [(24, 20), (32, 32), (40, 1)])
@pytest.mark.parametrize("is_inside", [lambda x, y: x < 3, lambda x, y: (x - 3) ** 2 + (y - 1) ** 2 < 3])
def test_a_jump_on_few_points_is_no_noise(shape, is_inside):
    grid = zf.Grid(shape)
    with gives("coarse-grid"):
        zf.Simulation(zf.State(grid, E=0.1 * is_inside(*grid.x)), 1e-4, "etd4")
