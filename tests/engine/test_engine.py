"""The engine against plain NumPy, which shares no code with it."""

import sys
import tracemalloc
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zakfast as zf
from bench.plain import PLAIN
from tests.support import ORDERS, call, distance, noise, same_bits
from zakfast.engine.assembly import arguments
from zakfast.engine.language.program import is_modes, is_real
from zakfast.engine.memory.layout import Layout
from zakfast.engine.programs.plan import ROUND
from zakfast.simulation.stepping.stored import stored_fields

TAU = 1e-3
SHAPES = [
    (1,),
    (2,),
    (13,),
    (97,),
    (256,),
    (210,),
    (9, 7),
    (34, 22),
    (96, 40),
    (1, 12),
    (11, 6, 5),
    (8, 16, 32),
    (2, 1, 3),
]


def against_numpy(shape, scheme, seed=0, **options):
    start = noise(shape, seed, length=max(9.0, max(shape) / 4))
    plain = PLAIN[scheme](shape, start.grid.length, TAU).run(start.E, start.u, start.ut, 5)
    return distance(zf.solve(start, 5 * TAU, TAU, scheme, **options), zf.State(start.grid, *plain))


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("scheme", ORDERS)
def test_agreement_with_numpy(scheme, shape):
    assert against_numpy(shape, scheme) < 1e-11


@given(
    st.lists(st.integers(1, 26), min_size=1, max_size=3).map(tuple), st.sampled_from(list(ORDERS)), st.integers(0, 99)
)
def test_agreement_on_any_shape(shape, scheme, seed):
    assert against_numpy(shape, scheme, seed) < 1e-11


@pytest.mark.parametrize(
    "n",
    [
        48,
        60,
        63,
        100,
        125,
        128,
        192,
        243,
        343,
        512,
        1024,
        4096,
        2 * 101,
        11 * 13,
        127,
        131,
        251,
        257,
        263,
        1009,
        1019,
        2 * 131,
        4 * 11 * 11,
    ],
)
def test_agreement_at_long_sides(n):
    assert max(against_numpy(shape, "trig2") for shape in [(n,), (n, 3), (3, n), (2, n, 2)]) < 1e-11


@pytest.mark.parametrize("scheme", ORDERS)
def test_single_precision(scheme):
    assert (
        1e-9
        < max(against_numpy(shape, scheme, precision="single") for shape in [(97,), (256,), (34, 20), (8, 16, 9)])
        < 1e-4
    )
    end = zf.solve(noise((8, 8)), TAU, TAU, scheme, precision="single")
    assert (end.E.dtype, end.u.dtype) == (np.complex64, np.float32)


def test_the_error_floor_of_single_precision():
    grid = zf.Grid((64, 64), 24.0)
    start = zf.initial.periodic_soliton(grid, 0.3, direction=(1, 1))
    for scheme in ("trig2", "etd4"):
        ends = [zf.solve(start, 1, 1e-3, scheme, precision=precision) for precision in ("single", "double")]
        assert distance(*ends) < 1e-4


def test_the_other_vector_width(tmp_path):
    """This processor runs only one of the two by itself."""
    script = """
from llvmlite.binding import get_host_cpu_features
from numba.core import config
is_wide = get_host_cpu_features().get("avx512f")
config.CPU_FEATURES = "" if is_wide else "+avx512f"
from zakfast.engine.compiler.vectors import processor_features, vector_bytes
assert vector_bytes() == (32 if is_wide else 64)
config.CPU_FEATURES = None
processor_features.cache_clear()  # the width stays, and the instructions are those of this processor
from tests.engine.test_engine import SHAPES, against_numpy
assert max(against_numpy(shape, "trig2") for shape in [*SHAPES, (1024,), (256, 256)]) < 1e-11
"""
    call(sys.executable, "-c", script, env={"NUMBA_CACHE_DIR": str(tmp_path)})


@pytest.mark.parametrize("shape", [(2**17,), (300, 250), (44, 40, 48)], ids=str)
@pytest.mark.parametrize(("scheme", "step"), [("trig2", {}), ("strang", {}), ("etd4", {"tol": 1e-3})])
def test_any_number_of_threads_gives_the_same_bits(shape, scheme, step):
    start = noise(shape, length=max(shape))
    one, two, three = (zf.solve(start, 3 * TAU, TAU, scheme, threads=n, **step) for n in (1, 2, 3))
    assert same_bits(one, two)
    assert same_bits(one, three)


@pytest.mark.parametrize(("scheme", "counts"), [("trig1", (4, 3)), ("trig2", (8, 4)), ("etd4", (8, 8))])
def test_the_number_of_transforms(scheme, counts):
    passes = zf.Simulation(noise((8, 8)), TAU, scheme)._integrator.stepper.backend._plan.programs[ROUND].passes
    kinds = [is_real(name) for pass_ in passes for name in pass_.arriving]
    assert (kinds.count(False), kinds.count(True)) == counts


def test_steps_allocate_no_arrays():
    sim = zf.Simulation(noise((64, 64)), 1e-5)
    sim.step()
    tracemalloc.start()
    sim.step(50)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 64 * 64 * 4


@pytest.mark.parametrize("shape", [(60,), (13,), (10, 9), (6, 5, 8)], ids=str)
def test_stored_modes_are_in_numpy_s_order(shape):
    start = noise(shape)
    for name, field in stored_fields(zf.Simulation(start, TAU, "etd4")._integrator.stepper).items():
        assert is_modes(name)
        fft = np.fft.rfftn if is_real(name) and len(shape) > 1 else np.fft.fftn
        expected = fft({"E_hat": start.E, "u_hat": start.u, "v_hat": start.ut}[name], norm="forward")
        assert np.allclose(np.concatenate([values for _, values in field.blocks()]), expected, atol=1e-15)


@pytest.mark.parametrize("shape", [(12,), (9, 16), (6, 12, 10)], ids=str)
@pytest.mark.parametrize("scheme", ORDERS)
def test_dealiasing_keeps_two_thirds_of_every_axis(scheme, shape):
    start = noise(shape)
    numbers = np.ix_(*(abs(np.fft.fftfreq(n, 1 / n)).round() for n in shape))
    kept = sum(3 * j >= n for j, n in zip(numbers, shape, strict=True)) == 0
    end = zf.solve(start, 5 * TAU, TAU, scheme, dealias=True)
    for f in (end.E, end.u, end.ut):
        assert np.array_equal(abs(np.fft.fftn(f)) > 1e-10, kept)


def test_a_dealiased_run_has_no_aliasing():
    """Without it the coarse grid's own modes go wrong in the first step."""
    start = zf.initial.random(zf.Grid((12, 15)), 0, k_max=3.9)
    fine = zf.resample(zf.solve(zf.resample(start, 32), 1e-6, 1e-6, "etd4"), (12, 15))
    ours = zf.solve(start, 1e-6, 1e-6, "etd4", dealias=True)
    assert abs(np.fft.fft2(ours.ut - fine.ut)[:4, :5]).max() < 1e-9


@pytest.mark.parametrize("shape", [(131,), (1009,), (251, 5), (3, 257), (2, 137, 3)], ids=str)
def test_large_primes_in_single_precision(shape):
    assert against_numpy(shape, "trig2", precision="single") < 1e-4


@pytest.mark.filterwarnings("ignore:the initial .* beyond the cut-off")  # the tiniest grids keep only the mean
@given(st.lists(st.integers(1, 40), min_size=2, max_size=3), st.sampled_from(list(ORDERS)))
def test_storing_only_live_modes_changes_no_bit(shape, scheme):
    start = noise(shape, length=20.0)
    skipping = zf.solve(start, 2.5 * TAU, TAU, scheme, dealias=True)
    with mock.patch.object(Layout, "is_compact", False):
        assert same_bits(zf.solve(start, 2.5 * TAU, TAU, scheme, dealias=True), skipping)


@pytest.mark.parametrize("shape", [(210,), (34, 22), (11, 6, 5)], ids=str)
def test_the_loops_of_large_grids_change_no_bit(shape):
    """They prefetch, so they are other machine code than that of the small grids in these tests."""
    start = noise(shape, length=20.0)
    plain = zf.solve(start, 7 * TAU, TAU, "adams")
    with mock.patch.object(arguments, "NEAR_CACHE_BYTES", 0):
        assert same_bits(zf.solve(start, 7 * TAU, TAU, "adams"), plain)
