"""Compile functions with Numba, through our cache."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core import ccallback, config

from zakfast.engine.compiler.cache import Entry, cache_folder

# For functions that only compiled code calls; they are cached as part of their callers.
inner: Callable[[Callable[..., Any]], Any] = numba.njit(
    error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True
)


def require_compiler() -> None:
    if config.DISABLE_JIT:
        raise ValueError("zakfast steps only in compiled code, but NUMBA_DISABLE_JIT is set: unset it, or set it to 0")


def _compile(target: Any, function: Callable[..., Any], *arguments: Any) -> None:
    """Call `target.compile(*arguments)`, where `target` is Numba's wrapper of `function`."""
    folder = cache_folder()
    if folder is None:
        target.compile(*arguments)
        return
    with Entry(folder, function, kind=type(target).__name__) as target._cache:
        target.compile(*arguments)


@cache
def compiled(function: Callable[..., Any], signature: Any) -> Any:
    """`function`, callable from Python with the types of `signature`. It releases the GIL."""
    require_compiler()
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    _compile(dispatcher, function, signature)
    dispatcher.disable_compile()
    return dispatcher


@cache
def callback(function: Callable[..., Any], signature: Any) -> Any:
    """`function`, callable from compiled code by its `.address`, with the types of `signature`."""
    require_compiler()
    types = (signature.args, signature.return_type)
    wrapper = ccallback.CFunc(function, types, locals={}, options={"error_model": "numpy"})
    _compile(wrapper, function)
    return wrapper
