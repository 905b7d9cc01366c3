"""Kernels that are given as trees, for formulas that are known only at run time. They work on the points."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from zakfast.engine.language.kernels import Field, Kernel, Scalar, Total


@dataclass(frozen=True)
class Constant:
    """A number in a tree."""

    value: complex
    is_complex: bool = field(init=False)  # it takes part in comparisons, since 1.0 == 1 + 0j

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_complex", isinstance(self.value, complex))


@dataclass(frozen=True)
class Call:
    """A node of a tree: a function that is applied to the values of other trees."""

    function: Callable[..., Any]  # it works on NumPy arrays; `compiler/elementary.py` has its vector code
    operands: tuple["Expression", ...]


Expression = Call | Constant | str  # a string is the name of a variable


def call(function: Callable[..., Any], *operands: Expression | complex) -> Call:
    """The Call of `function` on `operands`, which may be plain numbers."""
    return Call(function, tuple(each if isinstance(each, Expression) else Constant(each) for each in operands))


@dataclass(frozen=True)
class Comparisons:
    """The function of a chain such as a < b <= c."""

    tests: tuple[Callable[[Any, Any], Any], ...]

    def __call__(self, *sides: Any) -> Any:
        return math.prod(test(a, b) for test, a, b in zip(self.tests, sides, sides[1:], strict=False))


def sech(x: Any) -> Any:
    """1/cosh(x). A complex x has a form that cannot overflow, since the reciprocal of ∞ + i∞ is NaN."""
    if not np.iscomplexobj(x):
        return 1 / np.cosh(x)
    small = np.exp(np.where(x.real < 0, x, -x))
    return 2 * small / (1 + small * small)


def applied(function: Callable[..., Any], *operands: Any) -> Any:
    """The value of `function` as floats, a comparison's too, so that no power can take long."""
    value = function(*operands)
    return value if np.iscomplexobj(value) else 1.0 * value  # a complex product would lose the signs of zeros


def evaluate(expression: Expression, values: Mapping[str, Any]) -> Any:
    """The value of `expression` in NumPy, with these `values` of its variables."""
    if isinstance(expression, str):
        return values[expression]
    if isinstance(expression, Constant):
        return np.complex128(expression.value) if expression.is_complex else np.float64(expression.value.real)
    return applied(expression.function, *(evaluate(operand, values) for operand in expression.operands))


def variables_of(*expressions: Expression) -> list[str]:
    """The names of the variables in `expressions`, once each, in the order of their first use."""
    names: list[str] = []
    for each in expressions:
        names += [each] if isinstance(each, str) else variables_of(*each.operands) if isinstance(each, Call) else []
    return list(dict.fromkeys(names))


def substituted(expression: Expression, replacements: Mapping[str, Expression]) -> Expression:
    """A copy of `expression` in which some variables are replaced by other expressions."""
    if isinstance(expression, Call):
        return Call(expression.function, tuple(substituted(each, replacements) for each in expression.operands))
    return replacements.get(expression, expression) if isinstance(expression, str) else expression


@dataclass(frozen=True, eq=False)
class Assignments:
    """The function of a kernel that is given as trees. It works out all `results`, and then stores or adds each.

    Two Assignments with the same `structure` are equal, whatever their names, and so they share their compiled code.
    """

    name: str
    parameters: tuple[str, ...]
    roles: tuple[type, ...]
    results: tuple[tuple[str, Expression], ...]  # each with the Field or the Total that takes it

    @property
    def __name__(self) -> str:
        return self.name

    @cached_property
    def reads(self) -> list[str]:
        """The parameters that the trees read."""
        return variables_of(*(expression for _, expression in self.results))

    @cached_property
    def structure(self) -> Hashable:
        """The roles and the trees as nested tuples, with each parameter's position in the place of its name."""
        positions = {name: n for n, name in enumerate(self.parameters)}

        def nested(tree: Expression) -> Hashable:
            if isinstance(tree, Call):
                function = tree.function.tests if isinstance(tree.function, Comparisons) else tree.function
                return function, *map(nested, tree.operands)
            return positions[tree] if isinstance(tree, str) else repr(tree.value)  # 0.0, -0.0 and 0j must differ

        return self.roles, tuple((positions[name], nested(tree)) for name, tree in self.results)

    @cached_property
    def _hash(self) -> int:
        return hash(self.structure)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Assignments) and self.structure == other.structure

    def __call__(self, *given: Any) -> None:
        arguments = dict(zip(self.parameters, given, strict=True))
        roles = dict(zip(self.parameters, self.roles, strict=True))
        for j in range(given[0].size):
            values = {name: arguments[name][j] if roles[name] is Field else arguments[name] for name in self.reads}
            for name, value in [(name, evaluate(expression, values)) for name, expression in self.results]:
                if roles[name] is Total:
                    arguments[name] += value
                else:
                    arguments[name][j] = value


def kernel_of(
    name: str, stores: Mapping[str, Expression], adds: Mapping[str, Expression], is_scalar: Callable[[str], bool]
) -> Kernel:
    """Make a kernel from trees.

    Parameters
    ----------
    name
        For messages.
    stores, adds
        The values for some Fields, and those to add to some Totals. There must be a Field among its arguments.
    is_scalar
        It tells the variables that are Scalars from those that are Fields.
    """
    variables = variables_of(*stores.values(), *adds.values())
    roles: dict[str, type] = dict.fromkeys([*stores, *(each for each in variables if not is_scalar(each))], Field)
    roles |= dict.fromkeys(filter(is_scalar, variables), Scalar) | dict.fromkeys(adds, Total)
    function = Assignments(name, tuple(roles), tuple(roles.values()), (*stores.items(), *adds.items()))
    return Kernel(function, function.parameters, function.roles)
