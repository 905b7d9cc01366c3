"""A user's Python function of k means what it returns for all modes at once, at the start of the run."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zakfast as zf
from tests.support import distance, gives, noise, recorded, same_bits, withholds
from zakfast.model.functions import reading

WEAK = 1e-9  # so small an amplitude that the equations are linear
# Each depends on the other modes in its own way, but for the first.
OF_ARRAY = [
    lambda k: np.cos(k),
    lambda k: (k / abs(k).max()) ** 8,
    lambda k: k**2 / (k**2).sum(),
    lambda k: 1.0 * (k > 0.9 * k.max()),
    lambda k: np.minimum(k, np.quantile(k, 0.9)),
    lambda k: k / k.size,
    lambda k: k / k[k > 0].min(),
]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(reading, "BLOCK_POINTS", 16)


def modes_of(grid):
    k = np.broadcast_arrays(*grid.k)
    return np.sqrt(sum(each**2 for each in k)), k


def weak_start(shape):
    start = noise(shape)
    return zf.State(start.grid, E=WEAK * start.E)


def exponent(start, end):
    """The rate at which each mode of E has grown, in a run of unit length."""
    return np.log(abs(np.fft.fftn(end.E) / np.fft.fftn(start.E)))


@pytest.mark.parametrize("block", [16, 2**16])
@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.integers(5, 12), min_size=1, max_size=3), st.sampled_from(OF_ARRAY), st.integers(0, 2))
def test_a_function_gives_what_it_gives_for_all_modes_at_once(block, shape, function, axis):
    grid = zf.Grid(shape, [3.0, 4.0, 5.0][: len(shape)])
    _, k = modes_of(grid)
    model = zf.Model(damping_E=function, growth=lambda *k: function(k[axis % len(k)]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "BLOCK_POINTS", block)
        model = model.read_on([grid])
    distinct = np.sqrt(np.unique(sum(each**2 for each in k)))
    np.testing.assert_allclose(model.in_force("damping_E")(distinct), function(distinct), rtol=1e-13)
    np.testing.assert_allclose(model.in_force("growth")(*k), function(k[axis % len(k)]), rtol=1e-13)


@pytest.mark.parametrize(("shape", "dealias"), [((12, 10), True), ((400, 380), False)])
def test_rates_that_are_scaled_by_the_grid(shape, dealias):
    start = weak_start(shape)
    length, (_, ky) = modes_of(start.grid)
    model = zf.Model(damping_E=lambda k: 3 * (k / k.max()) ** 2, growth=lambda kx, ky: ky / ky.max())
    with recorded():  # white noise fills the grid
        end = zf.solve(start, 1.0, 0.5, "etd4", model=model, dealias=dealias)
    is_kept = abs(np.fft.fftn(end.E)) > 1e-9 * WEAK
    expected = ky / ky.max() - 3 * (length / length.max()) ** 2
    assert is_kept.mean() > 0.3
    np.testing.assert_allclose(exponent(start, end)[is_kept], expected[is_kept], atol=1e-7)


def test_the_tables_of_real_fields_and_a_run_folder(tmp_path, small_blocks):
    start = zf.resample(noise((4, 4)), (16, 14))
    start.ut -= start.ut.mean()
    length = np.sqrt(np.unique(sum(each**2 for each in start.grid.k)))

    def model_with(top, mean):
        sound = {"damping_u": lambda k: k / top(k), "dispersion_u": lambda k: k + mean(k)}
        return zf.Model(
            **sound, noise_u=lambda k: 1e-20 * k / top(k), coupling=lambda kx, k: (kx**2 + k) / top(k), seed=1
        )

    model, plain = model_with(np.max, np.mean), model_with(lambda _: length.max(), lambda _: length.mean())
    expected = zf.solve(start, 0.02, 0.01, "etd4", model=plain)
    assert distance(zf.solve(start, 0.02, 0.01, "etd4", model=model), expected) < 1e-13
    end = zf.run({"initial": start, "model": model, "time": {"tau": 0.01, "end": 0.02}}, tmp_path)[-1]
    assert distance(end, expected) < 1e-13
    assert zf.energy(start, model) == pytest.approx(zf.energy(start, plain), rel=1e-13)


def test_a_spectrum_may_be_normalised_or_hold_an_array():
    grid = zf.Grid((301, 299))
    start = zf.initial.from_spectrum(grid, E=lambda k: 2 * np.exp(-k / 50) / np.exp(-k / 50).sum())
    assert np.mean(abs(start.E) ** 2) == pytest.approx(2, rel=1e-12)
    mask = np.random.default_rng(0).random(grid.shape)
    start = zf.initial.from_spectrum(grid, E=lambda k: mask)
    np.testing.assert_allclose(abs(np.fft.fft2(start.E, norm="forward")) ** 2, mask, atol=1e-12)


def test_a_function_for_flat_arrays_and_one_that_is_not_of_k_alone():
    start = weak_start((6, 4))
    model = zf.Model(damping_E=lambda k: np.array([min(float(each), 1) for each in k]))
    end = zf.solve(start, 1.0, 0.5, "etd4", model=model)
    np.testing.assert_allclose(exponent(start, end), -np.minimum(modes_of(start.grid)[0], 1), atol=1e-9)
    with pytest.raises(ValueError, match=r"different values to modes with the same \|k\|"):
        zf.solve(start, 1.0, 0.5, "etd4", model=zf.Model(damping_E=lambda k: np.arange(24.0).reshape(6, 4)))


def test_a_function_that_goes_mode_by_mode_needs_no_whole_array():
    grid = zf.Grid((128, 128, 128))
    tracemalloc.start()
    zf.Model(damping_E=lambda k: 0.1 + (k / 40) ** 8).read_on([grid])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * grid.size


def changeable():
    """A Model, and the dict on which all its functions depend."""
    now = {"H": 0.1}
    rates = {"damping_u": lambda k: now["H"] * k, "growth": lambda kx: now["H"] * np.sin(kx)}
    return zf.Model(**rates, dispersion_E=lambda k: k**2 + now["H"] * k**3), now


def two_waves(points=32):
    grid = zf.Grid(points)
    return zf.State(grid, E=0.5 + 0.4 * np.exp(1j * grid.x[0]))


@pytest.mark.parametrize("options", [{"tau": 0.01}, {"tol": 1e-7}, {"tol": 1e-7, "max_shape": 64}], ids=str)
def test_a_later_change_does_not_reach_a_run(options):
    ends = []
    for later in (0.1, 5.0):
        model, now = changeable()
        sim = zf.Simulation(two_waves(8 if "max_shape" in options else 32), scheme="etd4", model=model, **options)
        now["H"] = later
        sim.step(20)
        sim.tau = 0.005
        sim.state = sim.state
        sim.step(5)
        ends.append((sim.state, zf.energy(sim.state), sim.diagnostics()))
    assert same_bits(ends[0][0], ends[1][0])
    assert ends[0][1:] == ends[1][1:]
    assert ends[0][0].grid.size > 8


def test_a_state_keeps_the_values_and_the_users_model_is_read_again():
    (model, now), (unchanged, _) = changeable(), changeable()
    half = zf.solve(two_waves(), 0.1, 0.01, "etd4", model=model)
    expected = zf.solve(half, 0.2, 0.01, "etd4", model=unchanged)
    now["H"] = 0.5
    with gives("changed-function", "old values are used"):
        assert same_bits(zf.solve(half, 0.2, 0.01, "etd4", model=half.model), expected)
    with gives("changed-function", "old values are used"):
        zf.Simulation(half, 0.01, "etd4", model=model).model = half.model
    renewed = zf.solve(half, 0.2, 0.01, "etd4", model=replace(half.model))
    assert same_bits(renewed, zf.solve(half, 0.2, 0.01, "etd4", model=model))
    assert distance(zf.solve(half, 0.2, 0.01, "etd4", model=model), expected) > 1e-3


def test_a_run_folder_is_told_of_old_values(tmp_path):
    model, now = changeable()
    half = zf.solve(two_waves(), 0.1, 0.01, "etd4", model=model)
    case = {"initial": half, "model": half.model, "time": {"tau": 0.01, "end": 0.2}}
    with withholds("changed-function"):
        zf.run(case, tmp_path / "same")
    now["H"] = 0.5
    with gives("changed-function", "old values are used"):
        zf.run(case, tmp_path / "changed")


def test_a_function_that_is_scaled_by_the_grid_is_read_again_on_a_coarser_one():
    end = zf.solve(two_waves(64), 0.01, 0.01, "etd4", model=zf.Model(damping_E=lambda k: 2 * (k / k.max()) ** 2))
    start = zf.State(grid := zf.Grid(8), E=WEAK * np.exp(2j * grid.x[0]))
    assert abs(zf.solve(start, 1.0, 0.1, "etd4", model=end.model).E) == pytest.approx(WEAK * np.exp(-0.5), abs=1e-20)


def inverse_but_for_the_first(k):
    values = np.zeros_like(k)
    values[1:] = 1 / k[1:]
    return values


def uniform_but_for_the_first(kx, ky):
    values = np.full_like(kx, 0.1)
    values[0] = 0
    return values


@pytest.mark.parametrize("block", [16, 2**16])
@pytest.mark.parametrize("shapes", [[(8, 6)], [(8, 6), (16, 12)]])
def test_a_function_may_count_on_flat_arrays_that_begin_with_zero(monkeypatch, block, shapes):
    monkeypatch.setattr(reading, "BLOCK_POINTS", block)
    grids = list(map(zf.Grid, shapes))
    model = zf.Model(damping_E=inverse_but_for_the_first, growth=uniform_but_for_the_first).read_on(grids)
    length, k = modes_of(grids[-1])
    np.testing.assert_allclose(model.in_force("damping_E")(length), 1 / np.where(length > 0, length, np.inf))
    np.testing.assert_array_equal(model.in_force("growth")(*k), 0.1 * (length > 0))


def test_a_function_may_count_on_rising_distinct_lengths():
    model = zf.Model(damping_E=lambda k: np.gradient(k**2, k)).read_on([zf.Grid(8)])
    np.testing.assert_allclose(model.in_force("damping_E")(np.arange(5.0)), [1, 2, 4, 6, 7])


def test_another_grid_needs_the_function_again():
    model, now = changeable()
    end = zf.solve(two_waves(), 0.1, 0.01, "etd4", model=model)
    energy = zf.energy(end)
    with withholds("changed-function"):
        assert zf.energy(zf.resample(end, 64)) == pytest.approx(energy)
        now["H"] = 0.5
        assert zf.energy(zf.resample(end, 16)) == pytest.approx(energy)
    with gives("changed-function", "dispersion_E has changed"):
        zf.energy(zf.resample(end, 64))


def test_a_function_of_all_modes_is_refused_on_several_grids(tmp_path):
    model = zf.Model(damping_E=lambda k: (k / k.max()) ** 8)
    with pytest.raises(ValueError, match="damping_E does not go mode by mode"):
        zf.solve(two_waves(), 0.1, tol=1e-6, max_shape=64, model=model)
    case = {"initial": two_waves(), "model": model, "time": {"tau": 0.01, "end": 0.1}, "sweep": {"K": [32, 64]}}
    with pytest.raises(ValueError, match="no single meaning"):
        zf.sweep(case, tmp_path)


def test_a_function_that_is_too_large_for_a_table_is_watched(monkeypatch, small_blocks):
    model, now = changeable()
    expected = zf.solve(two_waves(), 0.1, 0.01, "etd4", model=model)
    monkeypatch.setattr(reading, "LARGE_TABLE", 0)
    monkeypatch.setattr(reading, "ENTRIES_A_POINT", 0)
    end = zf.solve(two_waves(), 0.1, 0.01, "etd4", model=model)
    assert same_bits(end, expected)
    now["H"] = 0.5
    with pytest.raises(ValueError, match="dispersion_E has changed"):
        zf.energy(end)


def test_changing_an_array_reaches_neither_the_model_nor_a_result():
    background = np.ones(32)
    model = zf.Model(background=background)
    background[:] = 5
    end = zf.solve(two_waves(), 0.1, 0.01, "etd4", model=model)
    model.background[:] = 7
    assert zf.energy(end) - zf.energy(end, zf.Model()) == pytest.approx(zf.mass(end))


def test_the_values_travel_with_a_state():
    end = zf.solve(two_waves(), 0.1, 0.01, "etd4", model=zf.Model(dispersion_E=np.square, damping_u=lambda k: k))
    arrived = pickle.loads(pickle.dumps(end))
    assert arrived.model.in_force("dispersion_E") is not np.square
    assert zf.energy(arrived) == zf.energy(end)


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ({"damping_E": lambda ky: ky**2}, r"ky gets \|k\|"),
        ({"damping_u": lambda k2: k2}, r"k2 gets \|k\|"),
        ({"damping_E": lambda t: t}, r"t gets \|k\|"),
        ({"damping_E": lambda k, k_y=0: k + k_y}, "k_y gets no wavenumber"),
        ({"growth": lambda ky, kx: kx}, "ky gets kx"),
        ({"growth": lambda kx, k: k}, "k gets ky"),
        ({"growth": lambda kx, rate=0.1: rate * kx}, "rate gets ky in the place of its default"),
    ],
)
def test_a_name_that_contradicts_its_position(term, words):
    with gives("misleading-name", words):
        zf.Simulation(zf.State(zf.Grid((8, 8)), E=1), 0.01, "etd4", model=zf.Model(**term))


def test_names_that_contradict_nothing_and_get_the_signed_wavenumber():
    start = weak_start((9,))
    for growth in (lambda k: k, lambda q: q, lambda kx, ky=0, rate=1: rate * kx + ky):
        with withholds("misleading-name", also=["coarse-grid"]):  # the start fills every mode
            model = replace(zf.Model(damping_E=lambda q, rate=0.5: rate * q), growth=growth)
            end = zf.solve(start, 1.0, 0.5, "etd4", model=model)
        np.testing.assert_allclose(exponent(start, end), start.grid.k[0] - 0.5 * abs(start.grid.k[0]), atol=1e-9)
