"""Compile functions with Numba, through our cache if that works with the installed Numba."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba import config

from zakfast.engine.compiler.cache import Entry, cache_folder
from zakfast.engine.compiler.ingredients import ingredients

# For functions that only compiled code calls; they are cached as part of their callers.
inner: Callable[[Callable[..., Any]], Any] = numba.njit(
    error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True
)

_cache_works = True  # until it has failed once in this process


def require_compiler() -> None:
    if config.DISABLE_JIT:
        raise ValueError("zakfast steps only in compiled code, but NUMBA_DISABLE_JIT is set: unset it, or set it to 0")


def _compile(function: Callable[..., Any], signature: Any, cached: Any, public: Any, **options: Any) -> Any:
    """Compile `function` by the method `cached` of `Entry`, or else by Numba's decorator `public`, to the same code."""
    global _cache_works
    require_compiler()
    failure = None
    try:
        if _cache_works and ingredients(function) and (folder := cache_folder()):
            return cached(Entry(folder, function), signature, options)
    except Exception as error:  # a change in Numba's private parts can raise anything
        failure = f"{type(error).__name__}: {error}"
    result = public(signature, **options)(function)  # if the fault lies in the function, this raises it again
    if failure and _cache_works:
        _cache_works = False
        warnings.warn(
            f"the cache of compiled code does not work with Numba {numba.__version__} ({failure}). Results are the "
            "same, but every process compiles again, so it starts slowly. Upgrade zakfast, or install an older Numba.",
            RuntimeWarning,
            stacklevel=1,
        )
    return result


@cache
def compiled(function: Callable[..., Any], signature: Any) -> Any:
    """Compile `function` for calls from Python, with the types of `signature`. The result releases the GIL."""
    return _compile(function, signature, Entry.dispatcher, numba.njit, nogil=True, error_model="numpy")


@cache
def callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile `function` for calls from compiled code by its `.address`, with the types of `signature`."""
    return _compile(function, signature, Entry.callback, numba.cfunc, error_model="numpy")
