"""The kinds of parameter that a term can have. Case files and stored runs go by the kind, not by the name."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine import Wavenumbers
from zakfast.errors import checks
from zakfast.space import coordinates
from zakfast.space.grid import Grid

Array = NDArray[Any]
NumberOrFunction = float | Callable[..., Any] | None


@dataclass(frozen=True)
class Parameter(ABC):
    """`name` is the argument of Model, and the key in a case's [model]."""

    name: str
    _: KW_ONLY
    default: Any = None
    in_energy: bool = False  # the energy depends on it, so snapshots hold it

    @abstractmethod
    def checked(self, value: Any) -> Any:
        """`value`, which is not None, as a Model keeps it."""


@dataclass(frozen=True)
class Number(Parameter):
    """A real number."""

    check: Callable[[str, Any], Any] = checks.number

    def checked(self, value: Any) -> Any:
        return self.check(self.name, value)


@dataclass(frozen=True)
class FunctionOfK(Parameter):
    """A real number, or a function of an array of |k|. A file holds it as rows (k, value)."""

    def checked(self, value: Any) -> Any:
        if callable(value):
            return value
        return checks.number(f"{self.name}, unless it is a function of k,", value) or None

    def evaluate(self, value: NumberOrFunction, k2: Array) -> Array:
        """At the wavenumbers √k2."""
        if not callable(value):
            return np.full(k2.shape, value or 0.0)
        k = np.sqrt(k2)
        with np.errstate(all="ignore"):
            values = np.asarray(value(k.copy()))
        if values.dtype.kind not in "biuf" or values.shape not in ((), k.shape):
            raise ValueError(f"{self.name}(k) must return real numbers, in the shape of the array k")
        values = np.broadcast_to(values, k.shape).astype(float)
        if not np.isfinite(values).all():
            bad = k[~np.isfinite(values)].min()
            raise ValueError(
                f"{self.name} is not finite at k = {bad:g}: give it a value there, as in where(k > 0, ..., 0)"
            )
        return values


class Remembered:
    """A function of the modes that is called once for each batch of them, however many tables are built."""

    def __init__(self, function: Callable[[Wavenumbers], Array]) -> None:
        self._function = function
        self._values: dict[Hashable, Array] = {}

    def __call__(self, k: Wavenumbers) -> Array:
        if k.batch is None:
            return np.zeros(k.k2.shape)
        if k.batch not in self._values:
            self._values[k.batch] = self._function(k)
        return self._values[k.batch]


@dataclass(frozen=True)
class Profile(Parameter):
    """A number, or a field on the grid's points."""

    is_real: bool = False

    def checked(self, value: Any) -> Any:
        if coordinates.is_labelled(value):  # it is placed, and checked, once the grid is known
            return value.astype(float if self.is_real and value.dtype.kind != "c" else complex).compute()
        values = checks.field(self.name, value, np.shape(value), self.is_real)
        return np.array(values, float if self.is_real else complex)

    def on(self, grid: Grid, value: Any) -> Array:
        """On this rank's rows of `grid`."""
        return coordinates.field(self.name, value, grid, self.is_real)
