"""Take out of a formula all that a kernel need not work out at each point and each stage."""

import math
import operator
from collections.abc import Callable, Collection
from functools import reduce
from typing import Any

import numpy as np

from zakfast.engine import abs2
from zakfast.engine.language.expressions import (
    Call,
    Comparisons,
    Constant,
    Expression,
    call,
    evaluate,
    variables_of,
)
from zakfast.formulas.functions import FUNCTIONS, OPERATORS

SPACE, TIME = frozenset("xyz"), frozenset("t")
SUMS = (operator.add, operator.sub, operator.neg, operator.pos)
HIGHEST_POWER = 64  # that is worked out by multiplying

KNOWN = [abs2, *OPERATORS.values(), *(function for function, _ in FUNCTIONS.values())]
ORDERING = (np.minimum, np.maximum, np.clip, operator.lt, operator.le, operator.gt, operator.ge)
OF_LIMITED_DOMAIN = (np.sqrt, np.arcsin, np.arccos, np.arccosh, np.arctanh, np.log, np.log1p, np.log2, np.log10)
POWERS = (operator.pow, np.power)


def is_complex(tree: Expression) -> bool:
    """Whether the value of `tree` is complex, if its complex variables are those whose names start with a capital.

    It raises TypeError if a function that needs a real operand gets a complex one.
    """
    samples = {name: np.complex128(1) if name[0].isupper() else np.float64(1) for name in variables_of(tree)}
    with np.errstate(all="ignore"):
        return bool(np.iscomplexobj(evaluate(tree, samples)))


def orders_complex_numbers(tree: Expression) -> bool:
    """Whether `tree` orders complex numbers, as E > 0 does. NumPy allows that, and compares the real parts first."""
    if not isinstance(tree, Call):
        return False
    functions = tree.function.tests if isinstance(tree.function, Comparisons) else [tree.function]
    if any(each in ORDERING for each in functions) and any(map(is_complex, tree.operands)):
        return True
    return any(map(orders_complex_numbers, tree.operands))


def has_foreign_function(tree: Expression) -> bool:
    """Whether a function that is no part of the language itself, such as a plasma's, is applied to a variable."""
    if not isinstance(tree, Call) or not variables_of(tree):
        return False
    is_known = tree.function in KNOWN or isinstance(tree.function, Comparisons)
    return not is_known or any(map(has_foreign_function, tree.operands))


def _constant(tree: Expression) -> complex | None:
    with np.errstate(all="ignore"):
        return None if variables_of(tree) else np.asarray(evaluate(tree, {})).item()


def _rest_and_time(tree: Expression) -> tuple[Expression, Expression]:
    """Two terms whose sum is `tree`. The second has all its terms that depend on t alone."""
    used, zero = set(variables_of(tree)), Constant(0.0)
    if used == TIME:
        return zero, tree
    if "t" not in used or not isinstance(tree, Call):
        return tree, zero
    is_fixed = [not variables_of(each) for each in tree.operands]
    is_scaled = tree.function is operator.mul and any(is_fixed) or tree.function is operator.truediv and is_fixed[1]
    if not is_scaled and tree.function not in SUMS:
        return tree, zero
    operands = zip(tree.operands, is_fixed, strict=True)
    pairs = [(each, each) if is_scaled and fixed else _rest_and_time(each) for each, fixed in operands]
    rest, in_time = zip(*pairs, strict=True)
    return Call(tree.function, rest), Call(tree.function, in_time)


def _without_whole_periods(tree: Call) -> Call:
    """`tree` with whole periods taken from the time's share of a periodic function's operand, for single precision."""
    function, (operand, *others) = tree.function, tree.operands
    if function not in (np.sin, np.cos, np.tan, np.exp, np.mod, operator.mod):
        return tree
    period = _constant(others[0]) if others else 2 * math.pi
    rest, late = _rest_and_time(operand)
    if not period or not np.isfinite(period) or not variables_of(late) or function is np.exp and not is_complex(late):
        return tree
    phase, unit = (call(np.imag, late), 1j) if function is np.exp else (call(np.real, late), 1.0)
    periods = call(operator.mul, call(np.round, call(operator.truediv, phase, period)), unit * period)
    return call(function, call(operator.add, rest, call(operator.sub, late, periods)), *others)


def _with_angles_added(function: Callable[..., Any], a: Expression, b: Expression) -> Expression | None:
    """function(a + b), as products of functions of a and of b. Their phases are then found in double precision."""
    if function is np.exp and is_complex(b):  # the real parts stay together, since each alone may overflow
        phases = (call(np.exp, call(operator.mul, 1j, call(np.imag, each))) for each in (a, b))
        size = call(np.exp, call(operator.add, call(np.real, a), call(np.real, b)))
        return reduce(lambda f, g: call(operator.mul, f, g), phases, size)
    if function not in (np.sin, np.cos) or is_complex(a) or is_complex(b):
        return None
    other, combine = (np.cos, operator.add) if function is np.sin else (np.sin, operator.sub)
    first, second = ((function, np.cos), (other, np.sin))
    return call(combine, *(call(operator.mul, call(f, a), call(g, b)) for f, g in (first, second)))


def _power(base: Expression, exponent: Expression) -> Expression:
    """The tree of base^exponent. A whole exponent becomes a Constant, for which the engine multiplies."""
    n = _constant(exponent)
    if not isinstance(n, float) or not abs(n) <= HIGHEST_POWER:
        return call(operator.pow, base, exponent)
    if n % 2 == 0 and isinstance(base, Call) and base.function is np.abs:
        return call(operator.pow, call(abs2, *base.operands), n / 2)
    if n % 1 == 0.5 and not is_complex(base):
        return call(operator.pow, call(np.sqrt, base), 2 * n)
    return call(operator.pow, base, n)


def _has_limited_domain(tree: Call) -> bool:
    if tree.function in POWERS:
        return not _is_small_integer(_constant(tree.operands[1]))
    return tree.function in OF_LIMITED_DOMAIN


def simplified(tree: Expression, keeps_range: bool = False) -> Expression:
    """A tree for the same function as `tree`, in a form that is cheaper for a kernel.

    With `keeps_range`, rounding takes no sine or cosine beyond ±1, as sqrt(1 − cos(x − t)) needs.
    """
    used = set(variables_of(tree))
    if not isinstance(tree, Call) or used <= SPACE or used <= TIME:
        return tree
    if tree.function in (np.sin, np.cos, np.exp):
        rest, in_time = _rest_and_time(tree.operands[0])
        if set(variables_of(rest)) <= SPACE:
            split = _with_angles_added(tree.function, rest, in_time)
            return (
                call(np.clip, split, -1.0, 1.0)
                if split and keeps_range and tree.function is not np.exp
                else split or tree
            )
    operands = tuple(simplified(each, keeps_range or _has_limited_domain(tree)) for each in tree.operands)
    return _power(*operands) if tree.function in POWERS else Call(tree.function, operands)


class Parts:
    """The parts of some formulas that are numbers, or depend on the place alone, or on the time alone.

    Each gets a name that starts with `prefix`, with a capital if the part is complex. Numbers are named too,
    so formulas that differ only in their numbers need the same kernel.
    """

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self.numbers: dict[str, complex] = {}
        self.in_space: dict[str, Expression] = {}
        self.in_time: dict[str, Expression] = {}

    def name(self, tree: Expression, ending: str) -> str:
        """The name for a field or a Scalar that holds `tree`."""
        initial = self._prefix[0].upper() if is_complex(tree) else self._prefix[0].lower()
        return f"{initial}{self._prefix[1:]}_{ending}"

    def taken_out(self, tree: Expression) -> Expression:
        """A copy of `tree` with names in the place of its parts, which are added to these Parts."""
        used = set(variables_of(tree))
        if (number := _constant(tree)) is not None:
            self.numbers[name := self.name(tree, f"number{len(self.numbers)}")] = number
            return name
        for variables, parts, kind in ((SPACE, self.in_space, "space"), (TIME, self.in_time, "time")):
            if used <= variables:
                known = next((name for name, part in parts.items() if part == tree), None)
                parts[name := known or self.name(tree, f"{kind}{len(parts)}")] = tree
                return name
        if not isinstance(tree, Call):
            return tree
        last = tree.operands[-1]
        if tree.function is operator.pow and isinstance(last, Constant) and _is_small_integer(last.value):
            return Call(tree.function, (self.taken_out(tree.operands[0]), last))
        return Call(tree.function, tuple(map(self.taken_out, _without_whole_periods(tree).operands)))


def _is_small_integer(n: complex | None) -> bool:
    return isinstance(n, float) and n.is_integer() and abs(n) <= 2 * HIGHEST_POWER


def parts_in_time(tree: Expression) -> list[Expression]:
    """The largest parts of `tree` that depend on t alone."""
    if set(variables_of(tree)) == TIME:
        return [tree]
    return [part for each in tree.operands for part in parts_in_time(each)] if isinstance(tree, Call) else []


def time_dependent_factors(tree: Expression, fields: Collection[str]) -> list[Expression]:
    """The parts of `tree` that vary in time, and that it only adds and multiplies. `fields` are the unknowns."""
    used = set(variables_of(tree))
    if "t" not in used or not isinstance(tree, Call):
        return [tree] if tree == "t" else []
    if used == TIME:
        return [tree]
    is_scaled = tree.function is operator.truediv and "t" not in variables_of(tree.operands[1])
    is_plain = is_scaled or tree.function in (*SUMS, operator.mul)
    within = tree.operands if is_plain or used.intersection(fields) else ()
    return [tree] * (not is_plain) + [part for each in within for part in time_dependent_factors(each, fields)]
