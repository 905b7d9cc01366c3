import numpy as np
import pytest

import zakfast as zf
from tests.support import same_bits


def test_coordinates_broadcast_and_leave_out_the_end_point():
    grid = zf.Grid((4, 3), length=(2.0, 6.0), origin=-1.0)
    x, y = grid.x
    assert x.tolist() == [[-1], [-0.5], [0], [0.5]]
    assert y.tolist() == [[-1, 1, 3]]
    assert np.allclose(zf.Grid(5, 3.0).k[0], 2 * np.pi * np.fft.fftfreq(5, 3 / 5))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (((),), "1, 2 or 3"),
        (((2,) * 4,), "1, 2 or 3"),
        ((0,), "at least 1"),
        ((2.5,), "whole"),
        ((8, -1), "positive"),
        ((8, np.nan), "finite"),
        ((8, 10**400), "finite"),
        (((8, 8), (1, 2, 3)), "3 values for 2 axes"),
        (("8",), "real number"),
    ],
)
def test_bad_grids(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        zf.Grid(*arguments)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"E": np.zeros((6, 4))}, "transpose"),
        ({"E": np.zeros((5, 7))}, "K\\+1"),
        ({"E": np.zeros(6)}, "has shape"),
        ({"u": 1j}, "must be real"),
        ({"ut": np.where(np.eye(4, 6), np.nan, 0)}, r"NaN.*\(0, 0\)"),
        ({"E": "x"}, "numbers"),
        ({"E": [[1], [1, 2]]}, "differ in length"),
        ({"t": np.inf}, "finite"),
    ],
)
def test_bad_fields(fields, words):
    with pytest.raises((ValueError, TypeError), match=words):
        zf.State(zf.Grid((4, 6)), **fields)


def read_only(values):
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        lambda f: f.astype(int),
        lambda f: f.astype("f4"),
        lambda f: f.astype(">f8"),
        np.asfortranarray,
        lambda f: np.repeat(f, 2, axis=1)[:, ::2],
        read_only,
    ],
)
def test_any_kind_of_array_gives_the_same_bits_and_is_left_alone(form):
    grid, values = zf.Grid((4, 6)), np.arange(24.0).reshape(4, 6) % 3
    given = form(values.copy())
    start = zf.State(grid, given, given, given)
    assert same_bits(zf.solve(start, 0.02, 0.01), zf.solve(zf.State(grid, values, values, values), 0.02, 0.01))
    assert np.array_equal(given, values)
    assert np.array_equal(start.E, values)


def test_a_grid_too_large_says_what_it_needs():
    with pytest.raises(ValueError, match=r"needs 29\.1 TiB"):
        zf.State(zf.Grid((10_000,) * 3))


def test_every_public_name_exists():
    assert all(getattr(zf, name) for name in zf.__all__)
    with pytest.raises(AttributeError):
        _ = zf.nothing
