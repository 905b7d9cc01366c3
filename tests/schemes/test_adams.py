import numpy as np
import pytest

import zakfast as zf
from tests.model.reference import every_term, smooth_start, solved
from tests.support import distance, same_bits

pytestmark = pytest.mark.filterwarnings("ignore:the start is no gradient")
FIELDS = [(0, {}), (2, {"field": "electrostatic"}), (3, {"field": "electromagnetic", "alpha": 2, "damping_T": 0.2})]


@pytest.mark.parametrize(("components", "more"), FIELDS)
def test_order_six_with_every_term_and_a_last_short_step(components, more):
    grid = zf.Grid((8, 7))
    start, model = smooth_start(grid, components), every_term(grid, components, **more)
    truth = solved(start, 1.4, model)
    coarse, fine = (distance(zf.solve(start, 1.4, 1 / (n + 0.4), "adams", model=model), truth) for n in (50, 100))
    assert 5.7 < np.log2(coarse / fine) < 6.6
    assert distance(zf.solve(start, 1.4, scheme="adams", tol=1e-8, model=model), truth) < 3e-8


@pytest.mark.filterwarnings("ignore:.*longer than the whole run")
@pytest.mark.parametrize("steps", [0.5, 1, 3, 6.5])
def test_the_start_keeps_the_order(steps):
    """Over a fixed number of steps, a scheme of order 6 needs errors of order 6 at least."""
    start = smooth_start(zf.Grid(8))
    coarse, fine = (
        distance(zf.solve(start, start.t + steps * tau, tau, "adams"), solved(start, start.t + steps * tau, zf.Model()))
        for tau in (0.02, 0.01)
    )
    assert np.log2(coarse / fine) > 5.7


def test_a_soliton_is_kept_to_t_1000_whatever_the_grid():
    errors = []
    for K in (512, 2048, 8192):
        grid = zf.Grid(K, 40 * np.pi, -20 * np.pi)
        errors.append(
            abs(zf.solve(zf.initial.soliton(grid), 100, 0.1, "adams").E - zf.initial.soliton(grid, t=100).E).max()
        )
    assert errors == pytest.approx([errors[0]] * 3, rel=0.02) and errors[0] < 1e-6
    end = zf.solve(zf.initial.soliton(grid), 1000, 0.05, "adams")
    assert abs(end.E - zf.initial.soliton(grid, t=1000).E).max() < 1e-5


def test_looking_between_steps_changes_no_bit():
    grid = zf.Grid(16)
    start, model = smooth_start(grid), every_term(grid, noise_E=0.01, noise_u=0.01)
    *_, end = zf.states(start, [0.405, 0.43, 0.577, 0.8], 0.01, "adams", model=model)
    assert same_bits(end, zf.solve(start, 0.8, 0.01, "adams", model=model))


@pytest.mark.parametrize("step", [{"tau": 0.003}, {"tol": 1e-9}])
def test_the_balance_closes_to_its_order(tmp_path, step):
    grid = zf.Grid(32)
    case = {"initial": smooth_start(grid), "model": every_term(grid), "time": {"scheme": "adams", "end": 1.4} | step}
    columns = zf.run(case | {"output": {"diagnostics_every": 0.07}}, tmp_path).diagnostics
    assert np.ptp(columns["mass"] - columns["mass_in"] + columns["mass_out"]) < 1e-9 * columns["mass_out"][-1]


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("gamma", [0.1, 20, 1e5])
def test_the_balance_holds_with_stiff_damping_and_with_noise(gamma, noise):
    start = zf.State(zf.Grid(32), 0.01)
    sim = zf.Simulation(start, 0.01, "adams", model=zf.Model(damping_E=gamma, noise_E=noise, seed=0))
    sim.step(200)
    row = sim.diagnostics()
    assert row["mass"] - row["mass_in"] + row["mass_out"] == pytest.approx(zf.mass(start), abs=1e-3 * row["mass_out"])
