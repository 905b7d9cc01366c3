import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zakfast as zf
from tests.support import distance, noise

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
