"""The modes that a set of tables is computed for."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
UNNAMED = "unnamed"  # the batch of modes that come only once, so that nothing should be remembered for them


def count_below(n: int, share: float) -> int:
    """How many modes of an axis of n points lie under a `share` of the Nyquist mode. The number is odd."""
    return 2 * max(math.ceil(round(share * n / 2, 9)), 1) - 1


def below(numbers: Indices, n: int, share: float) -> NDArray[np.bool_]:
    """Which modes lie under a `share` of the Nyquist mode of an axis of n points, by their signed `numbers`."""
    return np.asarray(2 * abs(numbers) < count_below(n, share))


@dataclass(frozen=True)
class Symmetry:
    """How the tables of one spectrum may differ between modes of the same |k|. By default they do not."""

    is_directional: bool = False  # they depend on the components of k
    signed_axes: frozenset[int] = frozenset()  # along which they differ between a mode and its mirror image

    def __or__(self, other: "Symmetry") -> "Symmetry":
        """The Symmetry that allows the tables of both `self` and `other`."""
        return Symmetry(self.is_directional or other.is_directional, self.signed_axes | other.signed_axes)


ISOTROPIC = (Symmetry(), Symmetry())  # of complex fields, and of real ones


@dataclass(frozen=True)
class Wavenumbers:
    """A flat list of modes, with each |k| once unless directions matter. Costly functions are computed on these."""

    k2: NDArray[np.float64]
    is_real: bool  # they are modes of real fields
    batch: Hashable  # the same whenever the same modes come again; None for a sample whose values are not used
    components: tuple[NDArray[np.float64], ...] = ()  # signed, along each axis of the grid, if directions matter


@dataclass(frozen=True)
class Modes:
    """Some modes of a grid, as arrays that broadcast to one shape."""

    numbers: list[Indices]  # signed, along each axis of the grid
    lengths: tuple[float, ...]  # of the box
    sides: tuple[int, ...]  # the points along each axis
    weight: NDArray[np.float64]  # 2 where a real field's mode stands for its conjugate too, and 0 in padding
    is_real: bool
    batch: Hashable
    is_directional: bool = False  # their tables may differ between modes of the same |k|

    @property
    def k(self) -> list[NDArray[Any]]:
        return [j * (2 * math.pi / length) for j, length in zip(self.numbers, self.lengths, strict=True)]

    @cached_property
    def k2(self) -> NDArray[np.float64]:
        return sum((k * k for k in self.k), np.zeros(()))

    @cached_property
    def _distinct(self) -> tuple[Wavenumbers, Indices]:
        if self.is_directional:
            shape = self.k2.shape
            components = tuple(np.broadcast_to(k, shape).ravel() for k in self.k)
            every = Wavenumbers(self.k2.ravel(), self.is_real, self.batch, components)
            return every, np.arange(self.k2.size).reshape(shape)
        k2, index = np.unique(self.k2, return_inverse=True)
        return Wavenumbers(k2, self.is_real, self.batch), index.reshape(self.k2.shape)

    @property
    def distinct(self) -> Wavenumbers:
        """The wavenumbers of these modes, with each |k| once unless directions matter."""
        return self._distinct[0]

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn `values`, one for each entry of `distinct`, into a value for each mode."""
        return values.take(self._distinct[1])

    def below(self, share: float) -> NDArray[np.bool_]:
        """Which of the modes lie under a `share` of the Nyquist wavenumber on every axis."""
        inside = np.ones((), bool)
        for j, n in zip(self.numbers, self.sides, strict=True):
            inside = inside & below(j, n, share)
        return inside


# From modes to tables by name, in double precision.
Recipe = Callable[[Modes], dict[str, NDArray[Any]]]
