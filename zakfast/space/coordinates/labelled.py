"""An array that is read on demand, with what its source says about its axes."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Labelled:
    """An array that is read on demand.

    `read` takes a rising slice for each axis, and returns an array that the caller may keep.

    `dimensions` has a name for each axis ("" for none), or is empty. `neighbours` are the arrays,
    by name, among which its coordinates may be. `unit` is the one that its source states, if any,
    and `attributes` are all that its source stores with it.
    """

    name: str
    shape: tuple[int, ...]
    read: Callable[[tuple[slice, ...]], NDArray[Any]]
    dimensions: tuple[str, ...] = ()
    neighbours: Mapping[str, "Labelled"] = field(default_factory=dict)
    unit: str = ""
    attributes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def long_axes(self) -> list[int]:
        """The axes whose length is not 1."""
        return [axis for axis, n in enumerate(self.shape) if n != 1]

    def dimension(self, axis: int) -> str:
        return self.dimensions[axis] if self.dimensions else ""

    def whole(self) -> NDArray[Any]:
        return self.read((slice(None),) * len(self.shape))

    def reversed(self) -> "Labelled":
        """This array with its axes in the opposite order."""
        return replace(
            self,
            shape=self.shape[::-1],
            read=lambda where: self.read(where[::-1]).T,
            dimensions=self.dimensions[::-1],
        )

    def at(self, axis: int, index: int) -> "Labelled":
        """The part of this array at `index` on `axis`, without that axis."""

        def read(where: tuple[slice, ...]) -> NDArray[Any]:
            return self.read((*where[:axis], slice(index, index + 1), *where[axis:])).squeeze(axis)

        shape, dimensions = ((*both[:axis], *both[axis + 1 :]) for both in (self.shape, self.dimensions))
        return replace(self, shape=shape, read=read, dimensions=dimensions)  # type: ignore[arg-type]

    def take(self, indices: Sequence[Indices]) -> NDArray[Any]:
        """The values at these indices along each axis. Of a falling or rolled axis, no others are read."""
        where, picks = [], {}
        for axis, wanted in enumerate(indices):
            steps = np.diff(wanted)
            if len(np.flatnonzero(np.diff(steps))) in (1, 2):
                cut = 1 + int(np.argmax(abs(steps)))
                parts = [[*indices[:axis], part, *indices[axis + 1 :]] for part in (wanted[:cut], wanted[cut:])]
                return np.concatenate([self.take(part) for part in parts], axis)
            step = int(np.gcd.reduce(steps)) or 1
            where.append(slice(int(wanted.min()), int(wanted.max()) + 1, step))
            if (steps != step).any():
                picks[axis] = (wanted - wanted.min()) // step
        values = self.read(tuple(where))
        for axis, pick in picks.items():
            values = values.take(pick, axis)
        return values
