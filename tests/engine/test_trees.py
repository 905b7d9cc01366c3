"""A kernel that is made from trees is as good as one that is written by hand."""

import ctypes
import sys
from operator import add, lt, mul, neg, sub, truediv

import numpy as np
import pytest

from tests import support
from zakfast.engine import Field, Scalar, abs2, cross, dot, kernel
from zakfast.engine.compiler import loops
from zakfast.engine.compiler.elementary import EMITTERS
from zakfast.engine.compiler.ingredients import ingredients
from zakfast.engine.compiler.instructions import Place, address
from zakfast.engine.compiler.vectors import vector_bytes
from zakfast.engine.language.expressions import Comparisons, call, kernel_of

ROWS = 16


def from_tree(tree, target="out"):
    return kernel_of("formula", {target: tree}, {}, is_scalar=lambda name: name == "cubic")


def by_hand(formula, target):
    @kernel
    def written(out: Field, E: Field, N: Field, u: Field, a: Field, rho: Field, cubic: Scalar) -> None:
        for j in range(out.size):
            out[j] = formula(E=E[j], N=N[j], u=u[j], a=a[j], rho=rho[j], cubic=cubic)

    return written.on(out=target)


def stored_by(kernel, bits=64, padding=0):
    """The first Field of `kernel`, as [row][re, im][lane], from random arguments. `padding` lanes are not in use."""
    lanes, arrays, slots = 8 * vector_bytes() // bits, [], []
    for name, role in zip(kernel.names, kernel.roles, strict=True):
        random = np.random.default_rng(list(name.encode()))
        arrays.append(random.normal(size=(ROWS, 1 + name[0].isupper(), lanes)).astype(f"f{bits // 8}"))
        slots.append(loops.Slot(role.__name__, name[0].isupper(), is_stored=True))
    records = np.array([[Place.FIXED, address(array)] for array in arrays])
    places = np.zeros(2 * len(Place), np.int64)
    places[Place.LANES] = lanes - padding
    loop = loops.FusedLoop(((kernel.function, tuple(range(len(slots)))),), tuple(slots), bits)
    ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)(loops.address_of(loop))(ROWS, address(records), address(places), 0)
    return arrays[0]


TWINS = {
    "density": ("out", call(abs2, "E"), lambda E, **_: abs2(E)),
    "further density": ("out", call(add, "rho", call(abs2, "E")), lambda rho, E, **_: rho + abs2(E)),
    "potential": ("out", call(sub, "u", call(mul, "cubic", "rho")), lambda u, cubic, rho, **_: u - cubic * rho),
    "refraction": ("Out", call(mul, 1j, call(mul, call(neg, "u"), "E")), lambda u, E, **_: 1j * (-u * E)),
    "absorption": ("Out", call(sub, "N", call(mul, "a", "E")), lambda N, a, E, **_: N - a * E),
    "absorption of sound": ("out", call(mul, call(neg, "a"), "u"), lambda a, u, **_: -a * u),
    "i on the left": ("Out", call(add, "N", call(mul, 1j, call(mul, "u", "E"))), lambda N, u, E, **_: N + 1j * (u * E)),
    "i on the right": ("Out", call(add, "N", call(mul, call(mul, "u", "E"), 1j)), lambda N, u, E, **_: N + u * E * 1j),
    "dot": ("out", call(add, "u", call(dot, "E", "N")), lambda u, E, N, **_: u + dot(E, N)),
    "cross": ("out", call(add, "u", call(cross, "E", "N")), lambda u, E, N, **_: u + cross(E, N)),
}


@pytest.mark.parametrize("bits", [64, 32])
@pytest.mark.parametrize("name", TWINS)
def test_a_tree_gives_the_bits_of_a_written_kernel_even_in_the_padding(name, bits):
    target, tree, formula = TWINS[name]
    found, expected = (stored_by(each, bits, padding=1) for each in (from_tree(tree, target), by_hand(formula, target)))
    assert found.tobytes() == expected.tobytes()


@pytest.mark.parametrize(
    "tree", [call(truediv, 1.0, "u"), call(add, "u", "cubic"), call(np.cos, "u"), call(mul, "u", call(np.log, "a"))]
)
def test_a_tree_that_need_not_vanish_with_its_fields_stores_zero_in_the_padding(tree):
    values = stored_by(from_tree(tree), padding=1)
    assert values[..., :-1].all() and not values[..., -1].any()


def test_trees_that_differ_only_in_names_are_one_kernel():
    first, second = (from_tree(call(sub, a, call(abs2, b))).function for a, b in (("u", "E"), ("w", "F")))
    assert first == second and hash(first) == hash(second) and ingredients(first) == ingredients(second)


def test_trees_that_compute_otherwise_have_different_keys():
    trees = [call(function, "u") for function in EMITTERS]
    trees += [call(mul, "u", other) for other in (0.0, -0.0, 0j, 1.0, "u", "a", "cubic", "out")]
    trees += [call(sub, "out", "u"), call(sub, "u", "out"), call(Comparisons((lt,)), "u", "a")]
    functions = {from_tree(tree).function for tree in trees}
    keys = set(map(ingredients, functions))
    assert len(keys) == len(functions) == len(trees) and None not in keys


def with_the_c_library():
    return stored_by(from_tree(call(mul, call(np.tan, "u"), call(np.arcsinh, "E")), "Out")).tobytes().hex()


def test_another_process_takes_the_code_of_a_tree_from_the_disk(tmp_path):
    """The C library lies at another address there."""
    script = f"from {__name__} import *; print(with_the_c_library())"
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    first, second = (
        support.call(sys.executable, "-c", script, env=settings | {"PYTHONHASHSEED": seed}).stdout for seed in "12"
    )
    assert "data saved" in first and second.strip() == with_the_c_library()
