"""A kernel runs with the values that it sees now, however it comes by them, and never with cached earlier ones."""

import sys
from functools import partial
from types import ModuleType, SimpleNamespace

import numba
import numpy as np
import pytest

import zakfast as zf
from tests.support import call
from zakfast.engine import Field, Kernel, kernel
from zakfast.engine.compiler.ingredients import ingredients
from zakfast.equations.system import System

STRENGTH = 1.0
START = zf.State(zf.Grid(8), E=0.5)


def from_closure(value):
    return lambda: value


def from_default(value):
    return lambda strength=value: strength


def from_keyword(value):
    return lambda *, strength=value: strength


def global_strength():
    return STRENGTH


def from_global(value):
    globals()["STRENGTH"] = value
    return global_strength


def from_attribute(value):
    def helper():
        return helper.strength

    helper.strength = value
    return helper


def from_module(value):
    settings = ModuleType("settings")
    settings.strength = value
    return lambda: settings.strength


def from_import(value):
    from_global(value)

    def helper():
        from sys import modules

        return modules[__name__].STRENGTH

    return helper


def from_container(wrap, unwrap):
    def helper_for(value):
        box = wrap(value)
        return lambda: unwrap(box)

    return helper_for


HELPERS = {
    "closure": from_closure,
    "default": from_default,
    "keyword default": from_keyword,
    "global": from_global,
    "attribute of a function": from_attribute,
    "module": from_module,
    "import": from_import,
    "partial": lambda value: partial(lambda x: x, value),
    "bound method": lambda value: np.float64(value).item,
    "list in a dict": from_container(lambda x: {"a": [x]}, lambda box: box["a"][0]),
    "long array": from_container(lambda x: (np.where(np.arange(2000) == 999, x, 0),), lambda box: box[0][999]),
    "object": from_container(lambda x: SimpleNamespace(x=x), lambda box: box.x),
}


@pytest.mark.parametrize("source", HELPERS)
def test_a_kernel_takes_its_present_constants(monkeypatch, source):
    """A uniform E turns at the rate of its cubic term."""
    monkeypatch.setitem(globals(), "STRENGTH", 1.0)  # so that it is restored

    @kernel
    def strengthen(N: Field) -> None:
        for j in range(N.size):
            N[j] = N[j] * helper()

    def evaluation(system, stage, lowered=None, plain=System.evaluation):
        return [*plain(system, stage, lowered), strengthen.on(f"N{stage.results}_hat")]

    monkeypatch.setattr(System, "evaluation", evaluation)
    for strength in (2.0, 3.0):
        helper = HELPERS[source](strength)
        end = zf.solve(START, 0.1, 0.01, "etd4", model=zf.Model(cubic=1.0))
        assert np.angle(end.E) == pytest.approx(np.full(8, 0.1 * strength * 0.5**2), rel=1e-7)


def test_values_that_compare_equal_but_compute_otherwise_differ():
    values = [0, 0.0, -0.0, False, 0j, np.float32(0), np.int32(0), np.zeros(1), np.zeros((1, 1)), (0,), [0], "0"]
    keys = {ingredients(from_closure(value)) for value in values}
    assert len(keys) == len(values) and None not in keys


def test_the_options_of_a_compiled_helper_count():
    plain, fast = (from_closure(numba.njit(fastmath=flag)(global_strength)) for flag in (False, True))
    assert ingredients(plain) != ingredients(fast)


def test_helpers_may_call_each_other():
    def even(n):
        return n == 0 or odd(n - 1)

    def odd(n):
        return n > 0 and even(n - 1)

    assert None is not ingredients(even) != ingredients(odd)


def our_functions():
    from zakfast.engine.assembly import hooks
    from zakfast.engine.fft import rocket
    from zakfast.engine.programs import interpreter
    from zakfast.equations import phi
    from zakfast.model.terms.relaxation import quasilinear

    modules = [module for name, module in sorted(sys.modules.items()) if name.startswith("zakfast.")]
    kernels = {each.function for module in modules for each in vars(module).values() if isinstance(each, Kernel)}
    of_numba = [interpreter.work, rocket._in_double, *hooks.COPIES[64], phi._of_numbers, phi._of_matrices]
    of_numba += [quasilinear.before, quasilinear.after]
    return sorted([*kernels, *of_numba], key=lambda function: (function.__module__, function.__qualname__))


def test_all_our_own_code_can_be_cached_and_has_the_same_key_in_every_process():
    functions = our_functions()
    assert len(functions) > 50
    assert [function for function in functions if ingredients(function) is None] == []
    script = f"from {__name__} import *; print([ingredients(each) for each in our_functions()])"
    first, second = (call(sys.executable, "-c", script, env={"PYTHONHASHSEED": seed}).stdout for seed in "12")
    assert first == second and " at 0x" not in first
