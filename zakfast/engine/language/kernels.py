"""Kernels: loops over a flat block of points or of modes, written as if for numbers.

In the engine each `F[j]` is a vector of lanes in the run's precision, and plain numbers in the kernel are
rounded to that precision. A kernel finds its arguments by name, and their annotations give their roles.
It may use arithmetic and the functions here, to which `compiler/` adds vector code, but no branch on a value.
"""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, singledispatch
from typing import Any, Protocol, Self

import numpy as np

from zakfast.errors.checks import nearest


class Field(Protocol):
    """A block of a field's points or modes."""

    size: int

    def __getitem__(self, j: int) -> Any: ...
    def __setitem__(self, j: int, value: Any) -> None: ...


class Table(Protocol):
    """A precomputed multiplier, on the block of modes that a kernel works on.

    The tables of `axis_names.py`, such as `kx`, need no recipe.
    """

    def __getitem__(self, j: int) -> Any: ...


class Scalar(complex):
    """A number that may change from one step to the next: real, complex, or the integer key of `random.py`."""


class Total(Protocol):
    """A sum over all points or modes, in double precision: a kernel adds to it with `+=`."""

    def __iadd__(self, value: Any) -> Self: ...


class Peak(Protocol):
    """The largest of some values over all points: a kernel offers each with `keep_largest`."""

    value: float


@singledispatch
def abs2(z: Any) -> Any:
    """|z|², the square of the size of `z`."""
    return z.real**2 + z.imag**2


@singledispatch
def dot(a: Any, b: Any) -> Any:
    """Re(ā b), the dot product of `a` and `b` as vectors in the complex plane."""
    return a.real * b.real + a.imag * b.imag


@singledispatch
def cross(a: Any, b: Any) -> Any:
    """Im(ā b), the cross product of `a` and `b` as vectors in the complex plane."""
    return a.real * b.imag - a.imag * b.real


@singledispatch
def cis(x: Any) -> Any:
    """exp(ix) = cos x + i sin x, for a real `x`."""
    return np.exp(1j * x)


@singledispatch
def exceeds(a: Any, b: Any) -> Any:
    """The number 1 where a > b, and 0 elsewhere."""
    return 1.0 * (a > b)


@singledispatch
def keep_largest(peak: Peak, x: Any) -> None:
    """Raise `peak` to `x`, if that is larger."""
    peak.value = max(peak.value, np.max(x))


@dataclass(frozen=True)
class Kernel:
    """A loop over a block of points or modes, with the name and the role of each of its arguments."""

    function: Callable[..., None]
    names: tuple[str, ...]
    roles: tuple[type, ...]
    is_at_mean: bool = False

    def at_mean(self) -> "Kernel":
        """The same kernel, run only on the one vector of modes that holds k = 0. That costs nothing.

        The other lanes of that vector hold other modes, which the Table `at_mean` tells apart.
        """
        return replace(self, is_at_mean=True)

    def on(self, *names: str, **renamed: str) -> "Kernel":
        """The same kernel on other arrays: all of them in order, or some of them by their present names."""
        if names and renamed:
            raise TypeError(f"kernel {self}: give `on` all arguments in order, or some by name, but not both")
        if names and len(names) != len(self.names):
            raise TypeError(f"kernel {self} takes {len(self.names)} arguments, not {len(names)}: {', '.join(names)}")
        for name in renamed:
            if name not in self.names:
                raise TypeError(f"kernel {self} has no argument {name!r}. {nearest(name, self.names)}")
        names = names or tuple(renamed.get(name, name) for name in self.names)
        return Kernel(self.function, names, self.roles, self.is_at_mean)

    def __str__(self) -> str:
        return f"{self.function.__name__}({', '.join(self.names)})"

    def named(self, *roles: Any) -> list[str]:
        """The names of the kernel's arguments that have one of `roles`."""
        return [name for name, role in zip(self.names, self.roles, strict=True) if role in roles]

    @cached_property
    def fields(self) -> list[str]:
        return self.named(Field)


Kernels = Sequence[Kernel]


def kernel(function: Callable[..., None]) -> Kernel:
    """Mark a loop over flat blocks. Each parameter is annotated as a Field, Table, Scalar, Total or Peak."""
    roles = {name: each.annotation for name, each in inspect.signature(function).parameters.items()}
    for name, role in roles.items():
        if role not in (Field, Table, Scalar, Total, Peak):
            raise TypeError(f"kernel {function.__name__}: annotate {name!r} as a Field, Table, Scalar, Total or Peak")
    return Kernel(function, tuple(roles), tuple(roles.values()))
