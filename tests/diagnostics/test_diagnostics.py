import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zakfast as zf
from tests.support import distance, noise, recorded

shapes = st.lists(st.integers(1, 12), min_size=1, max_size=3).map(tuple)


def test_values_by_hand():
    grid = zf.Grid((16, 8))
    x, y = grid.x
    state, volume = zf.State(grid, 2 * np.exp(3j * x), 0.5, np.cos(2 * y)), 4 * np.pi**2
    assert zf.mass(state) == pytest.approx(4 * volume)
    assert zf.energy(state) == pytest.approx(volume * (36 + 2 + 1 / 8 + 1 / 16))
    assert zf.energy(state, zf.Model(epsilon=2, cubic=1)) == pytest.approx(volume * (36 + 2 - 8 + 1 / 8 + 1 / 4))
    assert zf.sobolev_norm(grid, state.E + 1, 2) == pytest.approx(np.sqrt(volume * (4 * 81 + 1)))
    assert zf.sobolev_norm(grid, state.ut, -1) == pytest.approx(np.sqrt(volume / 8))


def test_a_mean_of_ut_is_left_out_of_the_energy_and_said():
    with pytest.warns(zf.AccuracyWarning, match="mean"):
        assert zf.energy(zf.State(zf.Grid(8), ut=3)) == 0


@given(shapes, st.integers(0, 99))
def test_parseval(shape, seed):
    state = noise(shape, seed)
    assert zf.sobolev_norm(state.grid, state.E) ** 2 == pytest.approx(zf.mass(state))


@given(shapes, st.integers(0, 9), st.integers(0, 99))
def test_resampling_up_and_down_again_changes_nothing(shape, more, seed):
    state = noise(shape, seed)
    assert distance(zf.resample(zf.resample(state, [n + more for n in shape]), shape), state) < 1e-13


def test_the_nyquist_mode_is_resampled_as_a_cosine():
    coarse, fine = zf.Grid(8, origin=1.0), zf.Grid(21, origin=1.0)
    make = lambda grid: zf.State(grid, *[np.cos(4 * (grid.x[0] - 1)) + np.sin(3 * grid.x[0])] * 3)  # noqa: E731
    assert distance(zf.resample(make(coarse), 21), make(fine)) < 1e-14
    assert distance(zf.resample(make(fine), 8), make(coarse)) < 1e-14


def momenta(E, u, ut):
    start = zf.State(zf.Grid(E.shape), E, u, ut - ut.mean())
    with recorded():  # the data are rough on purpose
        row = zf.Simulation(start, 1e-4).diagnostics()
    return np.array([row[f"momentum_{axis}"] for axis in "xyz"[: E.ndim]])


@pytest.mark.parametrize("shape", [(8,), (8, 6), (6, 7), (4, 2, 6)], ids=str)
def test_momentum_follows_mirrors_and_swapped_axes_also_with_nyquist_modes(shape):
    start = noise(shape)
    fields = start.E, start.u, start.ut
    found = momenta(*fields)
    assert momenta(*(f.T for f in fields)) == pytest.approx(found[::-1])
    assert momenta(*(f[::-1] for f in fields)) == pytest.approx(found * [-1, 1, 1][: len(shape)])


def test_a_nyquist_mode_has_momentum_only_along_the_other_axis():
    grid = zf.Grid((8, 6))
    x, y = grid.x
    E, u, ut = (np.cos(4 * x) * wave for wave in (np.exp(2j * y), np.cos(y), 17 * np.sin(y)))
    # On the grid, cos(4x)² = 1. The flow with u_t = −∇·V has V_y = cos(4x) cos(y).
    assert momenta(E, u, ut) == pytest.approx([0, grid.volume * (2 + 0.5)], abs=1e-12)
