"""Run kernels on plain NumPy arrays, so that a formula written for the engine also serves a State.

A trial run on single numbers also shows which fields a kernel reads and writes.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from zakfast.engine.language.kernels import Field, Kernel, Peak, Scalar, Total


class _Block:
    """A Field or a Table whose only element is a whole array."""

    size = 1

    def __init__(self, values: dict[str, Any], name: str) -> None:
        self.values, self.name = values, name

    def __getitem__(self, j: int) -> Any:
        return self.values[self.name]

    def __setitem__(self, j: int, value: Any) -> None:
        self.values[self.name] = value


class _Reduction:
    """The stand-in for a Total or a Peak."""

    def __init__(self, start: float) -> None:
        self.value = start

    def __iadd__(self, value: Any) -> Self:
        self.value += np.sum(value)
        return self


def run_in_numpy(kernels: Iterable[Kernel], values: dict[str, Any]) -> dict[str, float]:
    """Run `kernels` on one block, and return their Totals and Peaks by name.

    `values` holds the Fields, Tables and Scalars by name. It gains the Fields that the kernels write,
    and the arrays in it are left as they are.
    """
    reductions: dict[str, _Reduction] = {}

    def argument(name: str, role: type) -> Any:
        if role in (Total, Peak):
            return reductions.setdefault(name, _Reduction(0.0 if role is Total else -math.inf))
        return values[name] if role is Scalar else _Block(values, name)

    for kernel in kernels:
        kernel.function(*map(argument, kernel.names, kernel.roles))
    return {name: float(reduction.value) for name, reduction in reductions.items()}


class Access(NamedTuple):
    """One reading or writing of a Field by a kernel."""

    position: int  # of the Field among the kernel's arguments
    is_write: bool


class _Spy:
    """A Field of one element that notes each access to it in `log`."""

    size = 1

    def __init__(self, position: int, log: list[Access]) -> None:
        self.position, self.log = position, log

    def __getitem__(self, j: int) -> Any:
        self.log.append(Access(self.position, is_write=False))
        return np.float64(1)

    def __setitem__(self, j: int, value: Any) -> None:
        self.log.append(Access(self.position, is_write=True))


@cache
def accesses(function: Callable[..., None], roles: tuple[type, ...]) -> tuple[Access, ...]:
    """How a kernel's `function` first reads and first writes each of its Fields, in order."""
    log: list[Access] = []

    def argument(position: int, role: type) -> Any:
        if role in (Total, Peak):
            return _Reduction(0.0)
        if role is Scalar:
            return 1  # an integer, since it may be a random key
        return _Spy(position, log if role is Field else [])

    with np.errstate(all="ignore"):
        function(*(argument(position, role) for position, role in enumerate(roles)))
    return tuple(dict.fromkeys(log))
