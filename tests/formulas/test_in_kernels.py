"""Every function of the language, compiled, against NumPy."""

import ctypes
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zakfast as zf
from zakfast.engine import run_in_numpy
from zakfast.engine.compiler import loops
from zakfast.engine.compiler.instructions import Place, address
from zakfast.engine.compiler.vectors import vector_bytes
from zakfast.equations.in_time.stages import NOW, Stage
from zakfast.equations.lowering import PointKernels
from zakfast.formulas import FUNCTIONS, Formula, Names

GRID = zf.Grid(64)
REAL_ONLY = {
    "arctan2",
    "hypot",
    "minimum",
    "maximum",
    "min",
    "max",
    "mod",
    "heaviside",
    "clip",
    "cbrt",
    "floor",
    "ceil",
}
ARGUMENTS = {1: ["E", "u"], 2: ["u, x - 3", "x - 3, u", "E, u", "u, E"], 3: ["u, x - 3, 1", "E, u, E*x"]}
OPERATORS = [
    "E/u + u/E - 1/(E + x)", "+E - -u", "u % (x - 3)", "E^3 + E^-2 + E^0 + u^5", "abs(E)^4 + abs(E)^3 + abs(u)^-1.5",
    "u^0.3", "E^1.5 + 2^E + 2^u", "(0 < u <= x) + 2*(u > 1) + 4*(u >= 0)", "(E == 0) + 2*(E != u)",
    "((u > 0) & E) + 2*(u | (x > 3))", "exp(300*u)", "rho*e^u", "sin(2*pi*(x - 3*t)/7) + 2*cos(-t + x^2)",
    "exp(1j*(x - t) - (x + t)/3)", "exp(-(x - t)^2)", " + ".join(f"sin({n}*x)*cos(t/{n})*E" for n in range(1, 30)),
]  # fmt: skip


def loop_of(kernel, bits):
    slots = [
        loops.Slot(role.__name__, name[0].isupper(), True)
        for name, role in zip(kernel.names, kernel.roles, strict=True)
    ]
    return loops.FusedLoop(((kernel.function, tuple(range(len(slots)))),), tuple(slots), bits)


def compiled(kernel, values, bits):
    """Run `kernel` on `values`, as the engine would."""
    dtype, lanes = np.dtype(f"f{bits // 8}"), 8 * vector_bytes() // bits
    arrays, are_complex = {}, []
    for name in kernel.names:
        is_complex = name[0].isupper()
        value = np.asarray(values.get(name, np.zeros(GRID.size)))
        parts = [value.real, value.imag][: 1 + is_complex]
        arrays[name] = np.stack([part.reshape(-1, lanes if value.ndim else 1) for part in parts], 1).astype(dtype)
        are_complex.append(is_complex)
    records = np.array([[Place.FIXED, address(array)] for array in arrays.values()])
    places = np.zeros(2 * len(Place), np.int64)
    places[Place.LANES] = lanes
    loop = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)(loops.address_of(loop_of(kernel, bits)))
    loop(GRID.size // lanes, address(records), address(places), 0)
    out = arrays[kernel.names[0]]
    values[kernel.names[0]] = (out[:, 0] + 1j * out[:, 1] if are_complex[0] else out[:, 0]).ravel()


def kernels_of(system):
    """Those that give N on the points for the system's only forcing."""
    (forcing,) = system.forcings
    points = PointKernels()
    last = points.kernel(forcing.name, {"N": points.tree(forcing.values[0])})
    return Stage("", "", NOW).filled([*points.kernels, last])


def values_of_forcing(text, E, u, bits):
    """−i times the forcing `text`: as its kernels give it in NumPy, and compiled."""
    system, t = zf.Model(forcing_E=text).system_on(GRID), np.array([0.7])
    kernels = kernels_of(system)
    given = {"E": E, "u": u, "N": np.zeros(GRID.size, complex), NOW.scalar("weight"): 1.0}
    given |= system.scalars() | {name: load() for name, load in system.fixed_fields.items()}
    given |= {NOW.scalar(name): value[0] for name, value in system.scalars_at(t, t).items()}
    in_numpy = dict(given)
    run_in_numpy(kernels, in_numpy)
    for kernel in kernels:
        compiled(kernel, given, bits)
    return in_numpy, given


@np.errstate(all="ignore")
def check(text, bits):
    random = np.random.default_rng(0)
    u, real, imag = random.uniform(-3, 3, (3, GRID.size)).astype("f4").astype(float)
    u[:4], E = (0, 1, -1, 2.5), np.where(np.arange(GRID.size) == 5, 0, real + 1j * imag)
    expected = -1j * Formula("f", text.replace("e^", "exp(1)^"), ["x", "t", "E", "u", "rho"])(
        GRID.x[0], 0.7, E, u, abs(E) ** 2
    )
    in_numpy, given = values_of_forcing(text, E, u, bits)
    is_finite = abs(expected) < (1e300 if bits == 64 else 1e38)
    assert is_finite.sum() > 8
    assert np.allclose(in_numpy["N"][is_finite], expected[is_finite], 1e-13, 1e-13), text
    assert np.allclose(given["N"][is_finite], expected[is_finite], *[1e-13 if bits == 64 else 3e-5] * 2), text
    assert not np.isfinite(given["N"][~np.isfinite(expected)]).any(), text


@pytest.mark.parametrize("bits", [64, 32])
def test_functions(bits):
    refused = set()
    for name, (_, arity) in FUNCTIONS.items():
        for arguments in ARGUMENTS[arity]:
            try:
                check(f"{name}({arguments})", bits)
            except ValueError as error:
                assert "E" in arguments and "complex" in str(error)
                refused.add(name)
    assert refused == REAL_ONLY


@pytest.mark.parametrize("bits", [64, 32])
def test_operators_and_rewritten_forms(bits):
    for text in OPERATORS:
        check(text, bits)


def extreme_numbers(random, bits):
    """Of any size and sign, with many zeros of both signs, which put complex numbers on the branch cuts."""
    widest = 300 if bits == 64 else 36
    exponents = random.uniform(-1, 1, GRID.size) * random.choice([1, 3, 10, widest], GRID.size)
    sizes = np.where(random.random(GRID.size) < 0.3, random.choice([0, 0, 0, 1, 2], GRID.size), 10**exponents)
    return (sizes * random.choice([-1.0, 1.0], GRID.size)).astype(f"f{bits // 8}").astype(float)


def sech_in_long_double(z):
    large = abs(z.real) > 1000
    return np.where(large, 0, 1 / np.cosh(np.where(large, 0, z).astype(np.clongdouble))).astype(complex)


EXTREME = [
    *(f"{name}({'u, real(E), imag(E)'.rsplit(', ', 3 - arity)[0]})" for name, (_, arity) in FUNCTIONS.items()),
    *(f"{name}(E)" for name, (_, arity) in FUNCTIONS.items() if arity == 1 and name not in REAL_ONLY),
    "u/E", "1/E", "E/conj(E)", "E**-2", "u**-3", "E**0.25", "E/abs(E)",
]  # fmt: skip


@pytest.mark.parametrize("bits", [64, 32])
@settings(max_examples=3, deadline=None)
@given(seed=st.integers(0, 2**32))
@np.errstate(all="ignore")
def test_extreme_arguments_give_the_values_of_numpy(bits, seed):
    """An error may be as large as rounding the arguments would make it."""
    random, info = np.random.default_rng(seed), np.finfo(f"f{bits // 8}")
    for text in EXTREME:
        u, E = extreme_numbers(random, bits), np.empty(GRID.size, complex)
        E.real, E.imag = extreme_numbers(random, bits), extreme_numbers(random, bits)
        formula = Formula("f", text, ["E", "u"], Names(functions={"sech": (sech_in_long_double, 1)}))
        expected, allowed = formula(E, u), 1e4 * info.tiny
        if text.startswith(("E**0.25", "sech(E")):  # they round a product on the way
            allowed = allowed + abs(formula(E * (1 + 8 * info.eps), u * (1 + 8 * info.eps)) - expected)
        if text.startswith(("sin", "cos", "log1p(E", "expm1(E")):  # near their zeros the error is not relative
            allowed = allowed + 4 * info.eps
        if text == "sinc(E)":  # it rounds πE
            allowed = allowed + 8 * info.eps * np.cosh(np.pi * E.imag)
        found = 1j * values_of_forcing(text, E, u, bits)[1]["N"].astype(complex)
        is_wrong = ~(abs(found - expected) <= 300 * info.eps * abs(expected) + allowed)
        is_wrong &= (abs(expected) < info.max / 4) & np.isfinite(allowed)
        if text == "sinc(E)":  # its sine overflows first, in NumPy too
            is_wrong &= abs(np.sin(np.pi * E)) < info.max / 4
        assert not is_wrong.any(), (text, E[is_wrong], u[is_wrong], found[is_wrong], expected[is_wrong])


ON_A_CUT = {
    "1 - (u + 0j)": lambda u: 1 - (u + 0j),
    "-(u + 0j)": lambda u: -(u + 0j),
    "conj(u + 0j) + 1": lambda u: np.conj(u + 0j) + 1,
    "-conj(u + 0j)": lambda u: -np.conj(u + 0j),
    "1 - (u + 0j)^2": lambda u: 1 - (u + 0j) ** 2,
    "-2*(u + 0j)": lambda u: -2 * (u + 0j),
    "(u + 0j)/-2": lambda u: (u + 0j) / -2,
    "3/(u + 0j)": lambda u: 3 / (u + 0j),
    "1j*u": lambda u: 1j * u,
    "u*1j*1j": lambda u: u * 1j * 1j,
}


@pytest.mark.parametrize("inner", ON_A_CUT)
def test_arguments_on_a_branch_cut_take_the_side_that_numpy_takes(inner):
    u, names = np.linspace(-4.1, 4.3, GRID.size), ["sqrt", "log", "arcsin", "arctan", "arccosh", "angle"]
    text = " + ".join(f"{n + 1}*{name}({inner})" for n, name in enumerate(names)) + f" + ({inner})^0.3"
    z = ON_A_CUT[inner](u)
    expected = sum((n + 1) * getattr(np, name)(z) for n, name in enumerate(names)) + z**0.3
    assert Formula("f", text, ["u"])(u) == pytest.approx(expected)
    assert 1j * values_of_forcing(text, u + 0j, u, 64)[1]["N"] == pytest.approx(expected)


def test_complex_sech_of_a_large_argument_vanishes_in_numpy_too():
    assert Formula("f", "sech(x + 1j)", ["x"])(np.array([-1e3, 0, 1e3])) == pytest.approx([0, 1 / np.cos(1), 0])


def test_threads_that_compile_one_kernel_at_once_share_its_code():
    """Code that lost the race would be freed while its thread still ran it."""
    (kernel,) = kernels_of(zf.Model(forcing_E="sinh(E)*cbrt(u) - E^7").system_on(GRID))
    with ThreadPoolExecutor(4) as pool:
        addresses = set(pool.map(lambda _: loops.address_of(loop_of(kernel, 64)), range(4)))
    assert len(addresses) == 1
