"""Where a formula may have a pulse in time that is too short for samples of its values to show.

The argument of a pulse varies slowly even where the pulse does not: that of exp(−((t − 5)/w)²) is a parabola for
any width w, and so is the difference of the sides of (t − 5)² < w². So samples of the arguments lead to the pulses,
which lie where an argument is nearest to zero.
"""

import itertools
import operator
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from zakfast.engine.language.expressions import Call, Comparisons, Expression, call, evaluate, sech, variables_of
from zakfast.space.arrays import Array

SHARP_NEAR_ZERO = (np.exp, np.expm1, sech, np.cosh, np.sinh, np.tanh, np.arctan, np.sinc, np.sign, np.heaviside, np.abs)
HIGH_POWER = 20
FEWEST_SAMPLES, MOST_VALUES = 8, 2**18  # of one argument in one search
MOST_PULSES, MOST_REFINEMENTS = 256, 24  # likewise; each refinement narrows an interval eightfold


class Argument(NamedTuple):
    """A real function `tree`, near whose zeros a formula may change quickly.

    If it `is_denominator`, only its near misses count. At a zero there is a pole, or else 0/0, which is rough with
    rounding.
    """

    tree: Expression
    is_denominator: bool = False


def _differences(*sides: Expression) -> list[Expression]:
    return [call(operator.sub, *pair) for pair in itertools.pairwise(sides)]


def _distance_to_whole(number: Expression) -> Expression:
    return call(np.sin, call(operator.mul, np.pi, number))


def _sharp_near_zero(tree: Call) -> list[Expression]:
    """The trees whose real parts are small wherever the function at the top of `tree` changes quickly."""
    function, operands = tree.function, tree.operands
    if function in SHARP_NEAR_ZERO:
        return [operands[0]]
    if isinstance(function, Comparisons) or function in (np.minimum, np.maximum):
        return _differences(*operands)
    if function is np.clip:
        return _differences(operands[1], operands[0], operands[2])
    if function in (np.floor, np.ceil):
        return [_distance_to_whole(operands[0])]
    if function is np.round:
        return [_distance_to_whole(call(operator.add, operands[0], 0.5))]
    if function is np.arctan2:
        return list(operands)
    if function is np.angle:
        return [operands[0], call(np.imag, operands[0])]
    if function in (operator.pow, np.power):
        base, exponent = operands
        if variables_of(exponent) or abs(evaluate(exponent, {})) > HIGH_POWER:  # as in 2^(−t²) and sin(t)^1000
            return [call(operator.mul, exponent, call(np.log, call(np.abs, base)))]
    return []


def _denominators(tree: Call) -> list[Expression]:
    if tree.function in (operator.pow, np.power) and not variables_of(tree.operands[1]):
        return [tree.operands[0]] if np.real(evaluate(tree.operands[1], {})) < 0 else []
    return [tree.operands[1]] if tree.function is operator.truediv else []


@np.errstate(all="ignore")
def arguments_of(tree: Expression) -> list[Argument]:
    """The Arguments of all functions in `tree`, as far as they depend on time."""
    if not isinstance(tree, Call) or "t" not in variables_of(tree):
        return []
    found = [Argument(call(np.real, each)) for each in _sharp_near_zero(tree)]
    found += [Argument(call(np.abs, each), is_denominator=True) for each in _denominators(tree)]
    found = [each for each in found if "t" in variables_of(each.tree)]
    return found + [each for operand in tree.operands for each in arguments_of(operand)]


def samples(begin: float, end: float, spacing: float, most: int = MOST_VALUES) -> Array:
    """Times from `begin` to `end`, with about this `spacing` unless they would be more than `most`."""
    return np.linspace(begin, end, FEWEST_SAMPLES + int(min((end - begin) / spacing, most)))


def _narrowed(tree: Expression, values: Mapping[str, Any], begins: Array, ends: Array) -> Array:
    """The time in each interval at which |`tree`| is least, to the last bit."""
    middles, widths = (begins + ends) / 2, (ends - begins) / 2
    for _ in range(MOST_REFINEMENTS):
        finer = middles + widths * np.linspace(-1, 1, 17)[:, None]
        sizes = np.nan_to_num(abs(evaluate(tree, {**values, "t": finer})), nan=np.inf)
        middles, widths = finer[sizes.argmin(0), np.arange(len(middles))], widths / 8
        if (widths < np.spacing(abs(middles))).all():
            break
    return middles


@np.errstate(all="ignore")
def nearest_to_zero(argument: Argument, values: Mapping[str, Any], begin: float, end: float, spacing: float) -> Array:
    """The first times from `begin` to `end` at which `argument` dips so deep that it may reach zero.

    It is sampled with about this `spacing`. `values` has the other variables, as numbers or for a row of points.
    """
    tree, values = argument.tree, {name: values[name] for name in variables_of(argument.tree) if name != "t"}
    times = samples(begin, end, spacing, MOST_VALUES // max(map(np.size, values.values()), default=1))
    times = np.concatenate([[2 * times[0] - times[1]], times, [2 * times[-1] - times[-2]]])
    sizes = abs(evaluate(tree, values | {"t": times[:, None]}))
    before, here, after = sizes[:-2], sizes[1:-1], sizes[2:]
    is_dip = (here <= before) & (here <= after) & (2 * here < np.maximum(before, after))
    rows, points = (each[:MOST_PULSES] for each in np.nonzero(is_dip))
    if not len(rows):
        return np.zeros(0)
    values = {name: value[points] if np.ndim(value) else value for name, value in values.items()}
    centres = _narrowed(tree, values, times[rows], times[rows + 2])
    if argument.is_denominator:
        beside = np.maximum(64 * np.spacing(abs(centres)), 1e-18)
        least, nearby = (evaluate(tree, values | {"t": t}) for t in (centres, centres + beside))
        centres = centres[2 * least > nearby]
    return centres[(begin <= centres) & (centres <= end)]
