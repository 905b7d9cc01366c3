"""What a run calls in the place of a user's function. Each goes mode by mode, and never changes its values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from zakfast.space.arrays import Array


@dataclass(frozen=True, eq=False)
class TableOverLength:
    """The `values` of a function at the rising wavenumbers `k`. Only estimates ask for others."""

    k: Array
    values: Array

    def __call__(self, k: Array) -> Array:
        return np.asarray(np.interp(k, self.k, self.values))


@dataclass(frozen=True, eq=False)
class TableOverComponents:
    """The `values` of a function over the rising wavenumbers `lines` of each axis. Others get those of the nearest."""

    lines: list[Array]
    values: Array

    def __call__(self, kx: Array, ky: Any = 0.0, kz: Any = 0.0) -> Array:
        places = (np.interp(k, line, np.arange(len(line))) for k, line in zip((kx, ky, kz), self.lines, strict=False))
        return np.asarray(self.values[tuple(np.rint(place).astype(int) for place in places)])


@dataclass(frozen=True, eq=False)
class Watched:
    """A function whose table would not fit on one of many ranks. It is called again, and refused if it has changed.

    `sample` gives its present values on some modes, which were `values` at the start.
    """

    name: str
    function: Callable[..., Any]
    sample: Callable[[], Array]
    values: Array

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        """It has the signature of its function."""
        return self.function

    def __call__(self, *k: Array, **by_name: Array) -> Any:
        if not np.array_equal(self.sample(), self.values, equal_nan=True):
            raise ValueError(
                f"the function {self.name} has changed since the run read it, and this grid is too large to keep its "
                "values: leave the variables that it uses as they are, or bind them with functools.partial"
            )
        return self.function(*k, **by_name)
