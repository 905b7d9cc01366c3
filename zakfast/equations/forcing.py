"""A term of N that a user gives as formulas in the place, the time and the fields, and what can be learnt of it."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from zakfast.engine import Kernel, abs2
from zakfast.engine.language.expressions import Expression, evaluate, variables_of
from zakfast.equations.fields import SystemField
from zakfast.equations.graph import (
    Coefficient,
    FixedField,
    Graph,
    TimeFunction,
    apply,
    from_tree,
    squared_size,
    values_of,
)
from zakfast.equations.lowering import PointKernels
from zakfast.equations.sources import Source
from zakfast.formulas import separation
from zakfast.formulas.branches import Branches
from zakfast.formulas.course import Course, beside
from zakfast.formulas.variation import FEWEST_POINTS, sample_points
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid

WEAKER = 1 / 8  # a forcing's rate is found from its change when its field is weakened by this factor
NOISE = 1e-5  # of a forcing: where its field is weaker than this, that change may be a rounding error
TINY = 1e-18  # guards divisions, in single precision too
SWITCHED_ON = 0.01  # added to a function of time, so that a part shows which is still off
RATE_TOTALS = ("forcing_rate2", "forcing_force2", "forcing_acceleration")  # of `Forcing.rates`
REAL_STAND_IN, COMPLEX_STAND_IN = np.float64(0.4), np.complex128(0.6 + 0.3j)  # for a field, in a trial evaluation


def _values(trees: Mapping[Any, Expression], variables: Mapping[str, Any]) -> dict[Any, Any]:
    """The values of the `trees`. They need not be finite, since `where` may drop them."""
    with np.errstate(all="ignore"):
        return {name: evaluate(tree, variables) for name, tree in trees.items()}


class Forcing(Source):
    """Its parts that depend on the place alone or on the time alone are worked out outside the kernel.

    Parameters
    ----------
    name, field, balance
        As in a Source.
    trees
        The formula f for each component, in x, y, z, t and the symbols of the components of `known`.
    known
        The fields that the formulas may use.
    grid
        That of the System.
    term
        From the graph of f to that of the term.
    accelerated
        If `field` is the velocity of an oscillator: the field whose velocity it is.
    """

    is_external = True

    def __init__(
        self,
        name: str,
        field: SystemField,
        trees: Sequence[Expression],
        known: Sequence[SystemField],
        grid: Grid,
        term: Callable[[Graph], Graph],
        balance: str | None = None,
        accelerated: SystemField | None = None,
    ) -> None:
        self.known, self.grid, self.accelerated, self._term = known, grid, accelerated, term
        self.trees = [separation.simplified(tree) for tree in trees]
        self._parts = parts = separation.Parts(name)
        self._rests = [parts.taken_out(tree) for tree in self.trees]
        self._stand_ins = {
            symbol: REAL_STAND_IN if each.is_real else COMPLEX_STAND_IN for each in known for symbol in each.on_points()
        }
        self._variables: dict[str, Graph] = {
            **{
                symbol: value for each in known for symbol, value in zip(each.on_points(), values_of(each), strict=True)
            },
            **{part: Coefficient(part, number) for part, number in parts.numbers.items()},
            **{part: FixedField(part, partial(self._in_space, tree)) for part, tree in parts.in_space.items()},
            **{part: TimeFunction(part, self._in_time(tree)) for part, tree in parts.in_time.items()},
        }
        super().__init__(name, field, [term(from_tree(rest, self._variables)) for rest in self._rests], balance)

    def _in_space(self, tree: Expression) -> Array:
        values = _values({0: tree}, dict(zip("xyz", self.grid.x, strict=False)))[0]
        return np.broadcast_to(values, self.grid.local_shape)

    @staticmethod
    def _in_time(tree: Expression) -> Callable[[Array, Array], Array]:
        branches = Branches(tree)
        return branches if branches.has_switches else lambda t, when: _values({0: tree}, {"t": t})[0]

    @property
    def varies_in_space(self) -> bool:
        """Whether it does so even for uniform fields."""
        return bool({*variables_of(*self.trees)} & {*"xyz"})

    @property
    def is_source(self) -> bool:
        """Whether it is the same for any fields."""
        return not {*variables_of(*self.trees)} & {*self._stand_ins}

    @cached_property
    def course(self) -> Course | None:
        """Its course in time, if it depends on time."""
        return Course(self.trees, self.grid, self._stand_ins) if "t" in variables_of(*self.trees) else None

    @property
    def _uniform(self) -> dict[str, Any]:
        """The values of its numbers, and stand-ins for the fields."""
        return self._stand_ins | {name: np.array(number) for name, number in self._parts.numbers.items()}

    def profiles(self, t: float, x: Sequence[Array] | None = None) -> Iterable[Array]:
        """Some of its values on the points, for uniform fields, that show how fine a grid it needs from `t` on.

        With the coordinates `x`, which broadcast, they lie on those points.
        """
        points = dict(zip("xyz", self.grid.x if x is None else x, strict=False))
        shape = self.grid.local_shape if x is None else np.broadcast(*x).shape
        given = self._uniform | _values(self._parts.in_space, points)
        in_time = _values(self._parts.in_time, {"t": np.array(t)})
        factors = [each for tree in self.trees for each in separation.time_dependent_factors(tree, self._stand_ins)]
        # Between the points, any other part would give a shape that the forcing never has, as in sin(x*(t > 1)).
        switched = [name for name, tree in self._parts.in_time.items() if x is None or tree in factors]
        for shift in (0.0, SWITCHED_ON) if switched else (0.0,):
            shifted = in_time | {name: in_time[name] + shift for name in switched}
            for values in _values(dict(enumerate(self._rests)), given | shifted).values():
                yield np.broadcast_to(np.where(np.isfinite(values), values, 0), shape)

    def changes_at(self, jump: float, t: float, sizes: Sequence[float]) -> Iterable[Iterable[Array]]:
        """Its branch after the time `jump` less that before, at the time `t`, for uniform `known` fields of `sizes`.

        It gives each component in the `Grid.blocks` of this rank.
        """
        fields: dict[str, Any] = {}
        for each, size in zip(self.known, sizes, strict=True):
            scale = size / math.hypot(*(abs(self._stand_ins[symbol]) for symbol in each.on_points()))
            fields |= {symbol: scale * self._stand_ins[symbol] for symbol in each.on_points()}

        def change(tree: Expression, x: Sequence[Array]) -> Array:
            branches = Branches(tree, fields | dict(zip("xyz", x, strict=False)))
            before, after = (branches(np.float64(t), beside(np.float64(jump), side)) for side in (-1, 1))
            return np.broadcast_to(np.nan_to_num(after - before), np.broadcast(*x).shape)

        for tree in self.trees:
            yield (change(tree, x) for _, x in self.grid.blocks(self.grid.x))

    def rounding_error(self, times: Array, epsilon: float) -> float:
        """Its relative change at these `times`, if its Scalars change by the share `epsilon`."""
        given = _values(self._parts.in_space, sample_points(self.grid, FEWEST_POINTS)) | self._uniform
        in_time, trees, found = _values(self._parts.in_time, {"t": times[:, None]}), dict(enumerate(self._rests)), []
        for factor in (1, 1 - epsilon, 1 + epsilon):
            values = _values(trees, given | {name: factor * value for name, value in in_time.items()})
            found.append(np.nan_to_num(np.broadcast_arrays(*values.values()), posinf=0, neginf=0))
        exact, lower, higher = found
        change = np.minimum(abs(lower - exact), abs(higher - exact))  # a point at a jump changes on one side only
        return float(change.max() / abs(exact).max()) if exact.any() else 0.0

    def check_start(self, blocks: Iterable[Sequence[Array]], t: float) -> None:
        """Refuse a start at which it is not finite. `blocks` has the `known` components for each of `Grid.blocks`."""
        for (_, x), fields in zip(self.grid.blocks(self.grid.x), blocks, strict=True):
            given = dict(zip(self._stand_ins, fields, strict=True)) | dict(zip("xyz", x, strict=False))
            for values in _values(dict(enumerate(self.trees)), given | {"t": np.float64(t)}).values():
                is_finite = np.broadcast_to(np.isfinite(values), fields[0].shape)
                if not is_finite.all():
                    point = zip("xyz", x, np.unravel_index(is_finite.argmin(), is_finite.shape), strict=False)
                    where = ", ".join(f"{name} = {line.flat[i]:g}" for name, line, i in point)
                    raise ValueError(
                        f"{self.name} is not finite at the start, at {where}, t = {t:g}: "
                        "give it a value there with where(...)"
                    )

    def rates(self) -> list[Kernel]:
        """Kernels on the points that sum the square of the rate at which it changes its field, for ANY_STAGE.

        A pure source adds nothing, however weak the field that it feeds. The Totals are `forcing_rate2`, and
        `forcing_force2` for that times the field's squared size, or else `forcing_acceleration`.
        """
        own = self.accelerated or self.field
        weaker = self._variables | {symbol: self._variables[symbol] * WEAKER for symbol in own.on_points()}
        size, points, kernels = apply(np.sqrt, squared_size(values_of(own))), PointKernels(), []
        for rest in (each for each in self._rests if {*variables_of(each)} & {*own.on_points()}):
            f = from_tree(rest, self._variables)
            change = apply(np.abs, f - from_tree(rest, weaker)) * (1 / (1 - WEAKER))
            slope = change / (size + (apply(np.abs, f) * NOISE + TINY))
            slope = apply(np.where, apply(operator.sub, slope, slope), 0.0, slope)  # 0 where it is not finite
            squares = {"forcing_rate2": apply(abs2, slope), "forcing_force2": apply(abs2, slope * size)}
            if self.accelerated:
                squares = {"forcing_acceleration": self._term(slope)}
            kernels.append(points.kernel(self.name, {}, {total: points.tree(each) for total, each in squares.items()}))
        return kernels
