"""All that the compiled code of a function depends on, as the key of a cache.

The rule is that a value is either described in full, or else no code that uses it is ever taken from a cache.
"""

import dis
import hashlib
from collections.abc import Callable, Hashable, Iterable
from enum import Enum
from functools import cache, partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from numba import types

from zakfast.engine.language.expressions import Assignments

# Their functions and classes change only with the engine's source or with a version, which the keys hold too.
LIBRARIES = ("zakfast.engine.", "numba.", "numpy.", "rocket_fft.", "math.", "cmath.", "operator.", "_operator.")
PLAIN = (type(None), bool, int, float, complex, str, bytes, range)  # their `repr` says all


class _UnknownError(Exception):
    """A value that cannot be described in full."""


def _is_library(module: Any) -> bool:
    return f"{module}.".startswith(LIBRARIES)


@cache
def _read(code: CodeType) -> tuple[str, tuple[str, ...], bool]:
    """The hash of `code`, the global names and attributes that it uses, and whether it imports.

    A comprehension or an inner function has code of its own, among the constants. That counts too.
    """
    nested = [_read(each) for each in code.co_consts if isinstance(each, CodeType)]
    constants = [each for each in code.co_consts if not isinstance(each, CodeType)]  # their repr has an address
    arguments = code.co_varnames, code.co_freevars, code.co_argcount, code.co_kwonlyargcount, code.co_flags
    text = repr([code.co_code, code.co_exceptiontable, code.co_names, arguments, constants, nested])
    names = dict.fromkeys([*code.co_names, *(name for _, theirs, _ in nested for name in theirs)])
    imports = dis.opmap["IMPORT_NAME"] in code.co_code[::2] or any(theirs for _, _, theirs in nested)
    return hashlib.sha256(text.encode()).hexdigest(), tuple(names), imports


class _Describer:
    """Describes the ingredients of one function. A function that it meets again gets a number, so recursion ends."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}

    def function(self, function: FunctionType) -> Hashable:
        if function in self._numbers:
            return self._numbers[function]
        self._numbers[function] = len(self._numbers)
        digest, names, imports = _read(function.__code__)
        if imports:
            raise _UnknownError
        own = function.__defaults__, function.__kwdefaults__, vars(function)
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        used = [(name, self.value(function.__globals__[name])) for name in names if name in function.__globals__]
        return digest, tuple(used), self._each(cells), any(own) and self._each(own)

    def _each(self, values: Iterable[Any]) -> Hashable:
        return tuple([self.value(each) for each in values])

    def value(self, value: Any) -> Hashable:
        if type(value) in PLAIN or isinstance(value, np.dtype | types.Type):
            return repr(value)
        if callable(value):
            return self._callable(value)
        if isinstance(value, ModuleType) and _is_library(value.__name__):
            return value.__name__, str(getattr(value, "__version__", ""))
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            return repr(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, Enum):
            return value.name, self.value(value.value)
        if type(value) in (tuple, list, dict):
            return type(value).__name__, self._each(value.items() if isinstance(value, dict) else value)
        raise _UnknownError

    def _callable(self, value: Any) -> Hashable:
        if hasattr(value, "py_func") and hasattr(value, "targetoptions"):  # Numba compiles it into its caller
            return self.function(value.py_func), repr(value.targetoptions), repr(value.locals)
        if type(value) is partial:
            return "partial", self._each([value.func, value.args, value.keywords])
        if isinstance(value, np.ufunc) and getattr(np, value.__name__, None) is value:
            return repr(value)
        module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", "<none>")
        if _is_library(module) and "<" not in name and not isinstance(value, MethodType):
            return module, name
        if isinstance(value, FunctionType):
            return self.function(value)
        raise _UnknownError


@cache
def _of_trees(assignments: Assignments) -> Hashable:
    """The hash of a tree kernel's description. It may be remembered, since only functions of LIBRARIES compile."""
    return hashlib.sha256(repr(_Describer().value(assignments.structure)).encode()).hexdigest()


def ingredients(function: Callable[..., Any]) -> Hashable | None:
    """The bytecode of `function`, its closure, its defaults and the globals that it names, and so for its helpers.

    For a kernel that is made from trees, it is their structure and the functions that they call.
    The `repr` of the result is the same in every process. It is None if one of those values cannot be described,
    such as an object or a module of the user's.
    """
    try:
        if isinstance(function, Assignments):
            return _of_trees(function)
        return _Describer().function(function) if isinstance(function, FunctionType) else None
    except (_UnknownError, ValueError, RecursionError):  # an empty cell, or a list that holds itself
        return None
