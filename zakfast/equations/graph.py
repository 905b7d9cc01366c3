"""The expressions that N is made of. They are values, and are combined with the usual arithmetic:

    rho = Stored("rho", apply(abs2, E))
    force = -Multiplied(Multiplier("pressure", lambda k: k.k2), rho)

Two graphs are equal if they need the same kernels, whatever their numbers and arrays are.
So within one system each name must stand for one thing, and the lowering refuses it otherwise.
As everywhere in the engine, a name that starts with a capital stands for something complex.
"""

import operator
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from zakfast.engine import Symmetry, Wavenumbers, abs2
from zakfast.engine.language.expressions import Call, Constant, Expression, applied
from zakfast.engine.language.modes import UNNAMED
from zakfast.equations.fields import SystemField
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid


class Graph:
    """A function of the place, the time and the fields."""

    operands: tuple["Graph", ...] = ()

    @property
    def is_real(self) -> bool:
        raise NotImplementedError

    def __add__(self, other: "Graph | complex") -> "Graph":
        return apply(operator.add, self, other)

    def __radd__(self, other: complex) -> "Graph":
        return apply(operator.add, other, self)

    def __sub__(self, other: "Graph | complex") -> "Graph":
        return apply(operator.sub, self, other)

    def __rsub__(self, other: complex) -> "Graph":
        return apply(operator.sub, other, self)

    def __mul__(self, other: "Graph | complex") -> "Graph":
        return apply(operator.mul, self, other)

    def __rmul__(self, other: complex) -> "Graph":
        return apply(operator.mul, other, self)

    def __truediv__(self, other: "Graph | complex") -> "Graph":
        return apply(operator.truediv, self, other)

    def __neg__(self) -> "Graph":
        is_negated = isinstance(self, Pointwise) and self.function is operator.neg
        return self.operands[0] if is_negated else apply(operator.neg, self)


@dataclass(frozen=True)
class Literal(Graph):
    """A number that is compiled into the kernel."""

    constant: Constant

    @property
    def is_real(self) -> bool:
        return not self.constant.is_complex


@dataclass(frozen=True)
class Named(Graph):
    """What a kernel finds by its `name`."""

    name: str

    @property
    def is_real(self) -> bool:
        return self.name[0].islower()


@dataclass(frozen=True)
class FieldValue(Named):
    """One component of an unknown field."""

    field: SystemField


@dataclass(frozen=True)
class Coefficient(Named):
    """A number that may differ from run to run, with no new kernel."""

    value: complex = field(compare=False)


@dataclass(frozen=True)
class TimeFunction(Named):
    """A function of the time alone. `at(t, when)` gives it at the times t, on the branches of the times `when`."""

    at: Callable[[Array, Array], Array] = field(compare=False)


@dataclass(frozen=True)
class FixedField(Named):
    """A function of the place alone. `load()` gives it on this rank's points."""

    load: Callable[[], Array] = field(compare=False)


@dataclass(frozen=True)
class Stored(Named):
    """A value that gets an array of its own, so that it is worked out once for all its uses."""

    operand: Graph

    @property
    def operands(self) -> tuple[Graph, ...]:  # type: ignore[override]
        return (self.operand,)


@dataclass(frozen=True)
class Pointwise(Graph):
    """A function of the formula language, applied at each point."""

    function: Callable[..., Any]
    operands: tuple[Graph, ...] = field()

    @cached_property
    def is_real(self) -> bool:
        samples = [np.float64(1) if each.is_real else np.complex128(1) for each in self.operands]
        with np.errstate(all="ignore"):
            return not np.iscomplexobj(applied(self.function, *samples))


@dataclass(frozen=True)
class Multiplier:
    """A Fourier multiplier. On a real field, its value at −k must be the conjugate of that at k.

    Attributes
    ----------
    name
        That of its table.
    at
        From some modes to its values there.
    symmetry
        How it depends on the direction of k.
    """

    name: str
    at: Callable[[Wavenumbers], Array] = field(compare=False)
    symmetry: Symmetry = Symmetry()

    def times(self, number: complex) -> "Multiplier":
        """Its multiple by a `number`."""
        return replace(self, name=f"{number}*{self.name}", at=lambda k: number * self.at(k))

    def checked(self) -> "Multiplier":
        """The same one, which refuses values that its `symmetry` or a real field rules out."""

        def at(k: Wavenumbers) -> Array:
            values = self.at(k)
            if k.batch is None:
                return values
            axes = range(len(k.components) if self.symmetry.is_directional else 0)
            for axis in set(axes) - self.symmetry.signed_axes:
                if differ(values, self.at(mirrored(k, [axis]))):
                    what = f"the multiplier {self.name!r} depends on the sign of k{'xyz'[axis]}"
                    raise ValueError(f"{what}, but its symmetry does not say so")
            if k.is_real and differ(np.conj(values), self.at(mirrored(k, axes)) if axes else values):
                what = f"the multiplier {self.name!r} acts on a real field"
                raise ValueError(f"{what}, so its value at −k must be the conjugate of that at k")
            return values

        return replace(self, at=at)


def mirrored(k: Wavenumbers, axes: Collection[int]) -> Wavenumbers:
    """The mirror images of the modes `k` along some `axes`."""
    components = tuple(-each if axis in axes else each for axis, each in enumerate(k.components))
    return replace(k, batch=UNNAMED, components=components)


def differ(a: Array, b: Array) -> bool:
    """Whether two tables do so by more than rounding."""
    with np.errstate(invalid="ignore"):
        return bool(np.max(abs(a - b), initial=0) > 1e-12 * np.max(abs(a), initial=0))


@dataclass(frozen=True)
class Multiplied(Graph):
    """A Fourier multiplier, applied to any expression."""

    multiplier: Multiplier
    operand: Graph

    @property
    def operands(self) -> tuple[Graph, ...]:  # type: ignore[override]
        return (self.operand,)

    @property
    def is_real(self) -> bool:
        return self.operand.is_real


def apply(function: Callable[..., Any], *operands: Graph | complex) -> Graph:
    """`function` of the `operands` at each point. They may be plain numbers."""
    return Pointwise(function, tuple(each if isinstance(each, Graph) else _literal(each) for each in operands))


def _literal(number: complex) -> Literal:
    return Literal(Constant(complex(number) if np.iscomplexobj(number) else float(number.real)))


def values_of(field: SystemField) -> list[Graph]:
    """The components of `field`. A scalar is its own one component."""
    return [FieldValue(name, field) for name in field.on_points()]


def squared_size(components: Iterable[Graph]) -> Graph:
    """The sum of |f|² over the `components`."""
    return reduce(operator.add, (apply(abs2, f) for f in components))


@dataclass(frozen=True)
class _DerivativeAlong:
    """ik along an `axis` of some `points` and a `length`. It is a value, so that two derivatives share a table."""

    axis: int
    points: int
    length: float

    def __call__(self, k: Wavenumbers) -> Array:
        along = k.components[self.axis] if k.components else 0 * k.k2
        is_nyquist = np.rint(abs(along) * self.length / np.pi) == self.points
        return np.asarray(1j * np.where(is_nyquist & k.is_real, 0, along))


def derivative(f: Graph, grid: Grid, axis: int) -> Graph:
    """∂f along one `axis` of `grid`. That of a real field is zero at the Nyquist mode, which is its own conjugate."""
    if axis not in range(grid.ndim):
        raise ValueError(f"the grid has no axis {axis}: its axes are 0 to {grid.ndim - 1}")
    at = _DerivativeAlong(axis, grid.shape[axis], grid.length[axis])
    return Multiplied(Multiplier(f"d/d{'xyz'[axis]}", at, Symmetry(True, frozenset([axis]))), f)


def vanishes_with(graph: Graph, own: SystemField) -> bool:
    """Whether the form of `graph` shows that it is zero at each point at which the field `own` is."""
    if isinstance(graph, FieldValue):
        return graph.field == own
    vanishing = [vanishes_with(each, own) for each in graph.operands]
    if isinstance(graph, Stored):
        return vanishing[0]
    if not isinstance(graph, Pointwise):
        return False
    if graph.function is operator.mul:
        return any(vanishing)
    if graph.function is operator.truediv:
        return vanishing[0]
    return graph.function in (operator.add, operator.sub, operator.neg, abs2, np.abs, np.conj) and all(vanishing)


def from_tree(tree: Expression, variables: Mapping[str, Graph]) -> Graph:
    """The graph of a parsed formula, with these graphs in the place of its `variables`."""
    if isinstance(tree, Call):
        return Pointwise(tree.function, tuple(from_tree(each, variables) for each in tree.operands))
    return Literal(tree) if isinstance(tree, Constant) else variables[tree]


def walk(graphs: Iterable[Graph]) -> Iterator[Graph]:
    """All nodes of the `graphs`, each after its operands."""
    for each in graphs:
        yield from walk(each.operands)
        yield each
