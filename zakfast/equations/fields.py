"""How a field is held: on the points as components, and on the modes as parts that L does not mix.

A vector's parts are its amplitude along k, and the components of the rest. The rest also holds the mean,
where k has no direction. A longitudinal field has no other rest, and so needs one complex number per mode.

The name of an array is its field's symbol, then the suffix of a component or a part, and then that of a stage.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from zakfast.engine import Field, Kernel, Kernels, Modes, Table, kernel, mean_only
from zakfast.space.arrays import Array


class Part(NamedTuple):
    """One array of a field's modes."""

    suffix: str
    block: str  # the name of the linear block that moves it
    is_mean_only: bool = False


@kernel
def along_first(L: Field, inverse_k: Table, kx: Table, Fx: Field) -> None:
    for j in range(L.size):
        L[j] = kx[j] * inverse_k[j] * Fx[j]


@kernel
def along_first_two(L: Field, inverse_k: Table, kx: Table, Fx: Field, ky: Table, Fy: Field) -> None:
    for j in range(L.size):
        L[j] = inverse_k[j] * (kx[j] * Fx[j] + ky[j] * Fy[j])


@kernel
def along_all(L: Field, inverse_k: Table, kx: Table, Fx: Field, ky: Table, Fy: Field, kz: Table, Fz: Field) -> None:
    for j in range(L.size):
        L[j] = inverse_k[j] * (kx[j] * Fx[j] + ky[j] * Fy[j] + kz[j] * Fz[j])


@kernel
def rest(T: Field, F: Field, k: Table, inverse_k: Table, L: Field) -> None:
    for j in range(T.size):
        T[j] = F[j] - k[j] * inverse_k[j] * L[j]


@kernel
def component(F: Field, k: Table, inverse_k: Table, L: Field) -> None:
    for j in range(F.size):
        F[j] = k[j] * inverse_k[j] * L[j]


@kernel
def component_with_rest(F: Field, k: Table, inverse_k: Table, L: Field, T: Field) -> None:
    for j in range(F.size):
        F[j] = k[j] * inverse_k[j] * L[j] + T[j]


@kernel
def take_mean(mean: Field, F: Field, at_mean: Table) -> None:
    for j in range(mean.size):
        mean[j] = at_mean[j] * F[j]


@kernel
def add_mean(F: Field, mean: Field) -> None:
    for j in range(F.size):
        F[j] = F[j] + mean[j]


@dataclass(frozen=True)
class SystemField:
    """One field of a System, with one component. It is its own one part.

    Attributes
    ----------
    name
        As States, files and messages call it.
    symbol
        The stem of its arrays' names. As everywhere in the engine, a capital marks a complex field.
    source
        The stem for its share of N.
    """

    name: str
    symbol: str
    source: str

    @classmethod
    def named(cls, name: str, is_real: bool = False) -> Self:
        """A field whose arrays cannot be mistaken for any others, whatever its `name`."""
        letter = "f" if is_real else "F"
        return cls(name, f"{letter}({name})", f"{letter}_t({name})")

    @property
    def is_real(self) -> bool:
        return self.symbol[0].islower()

    @property
    def components(self) -> int:
        """How many a vector has; 0 for a scalar."""
        return 0

    @property
    def parts(self) -> tuple[Part, ...]:
        """The first is the longitudinal one."""
        return (Part("", self.name),)

    @property
    def mean_parts(self) -> tuple[Part, ...]:
        """The part that holds the mean of each component."""
        return self.parts

    def like(self, symbol: str) -> Self:
        """Another quantity that is held as this field is, such as its share of N."""
        return replace(self, symbol=symbol)

    def on_points(self, stage: str = "") -> list[str]:
        """The names of the components."""
        return [f"{self.symbol}{axis}{stage}" for axis in "xyz"[: self.components] or [""]]

    def on_modes(self, stage: str = "") -> list[str]:
        """The names of the parts."""
        return [f"{self.symbol}{part.suffix}{stage}_hat" for part in self.parts]

    @property
    def waves(self) -> dict[str, str]:
        """The names of the parts that hold more than the mean, each with that of its block."""
        return {
            name: part.block for name, part in zip(self.on_modes(), self.parts, strict=True) if not part.is_mean_only
        }

    def join(self, stage: str = "") -> Kernels:
        """The kernels from the parts to the modes of the components."""
        return []

    def split(self, stage: str = "") -> Kernels:
        """The kernels from the modes of the components to the parts."""
        return []

    def tables(self, modes: Modes) -> dict[str, Array]:
        """The tables that `join` and `split` read."""
        return {}


@dataclass(frozen=True)
class VectorField(SystemField):
    """A complex vector.

    Attributes
    ----------
    count, ndim
        The number of its components, and of the grid's axes.
    transverse
        The name of the linear block of its transverse waves. With None it has none, and is a gradient plus a constant.
    """

    count: int
    ndim: int
    transverse: str | None

    @property
    def components(self) -> int:
        return self.count

    @cached_property
    def mean_parts(self) -> tuple[Part, ...]:
        if self.transverse:
            return tuple(Part(f"T{axis}", self.transverse) for axis in "xyz"[: self.count])
        return tuple(Part(mean_only(axis), self.name, is_mean_only=True) for axis in "xyz"[: self.count])

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        return (Part("", self.name), *self.mean_parts)

    def _axes(self, stage: str) -> list[tuple[str, str, str]]:
        """For each component: its table of k, its modes, and its rest."""
        axes = zip("xyz", self.on_points(stage), self.on_modes(stage)[1:], strict=False)
        return [(f"k{axis}", f"{F}_hat", T) for axis, F, T in axes]

    def join(self, stage: str = "") -> Kernels:
        L = self.on_modes(stage)[0]
        kernels: list[Kernel] = []
        for k, F, T in self._axes(stage):
            if self.transverse:
                kernels.append(component_with_rest.on(F=F, k=k, L=L, T=T))
            else:
                kernels += [component.on(F=F, k=k, L=L), add_mean.on(F, T)]
        return kernels

    def split(self, stage: str = "") -> Kernels:
        L, axes = self.on_modes(stage)[0], self._axes(stage)
        along = (along_first, along_first_two, along_all)[self.ndim - 1]
        kernels = [along.on(L, "inverse_k", *(name for k, F, _ in axes[: self.ndim] for name in (k, F)))]
        for k, F, T in axes:
            kernels.append(rest.on(T=T, F=F, k=k, L=L) if self.transverse else take_mean.on(mean=T, F=F))
        return kernels

    def tables(self, modes: Modes) -> dict[str, Array]:
        return {"inverse_k": 1 / np.sqrt(np.where(modes.k2 > 0, modes.k2, np.inf))}
