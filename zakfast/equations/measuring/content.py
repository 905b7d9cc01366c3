"""The highest modes that a start or a term holds above rounding, and the highest frequency of a drive.

However weak a wave is, it may be the seed of an instability, or be driven at its resonance. So none is too weak to
count. A formula is judged by its structure, for all times at once. What cannot be judged counts as infinite.
"""

import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from zakfast.engine.language.expressions import Call, Comparisons, Expression, call, evaluate, sech, variables_of
from zakfast.formulas.separation import SPACE, SUMS, TIME, is_complex
from zakfast.space import fourier
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid
from zakfast.space.state import State, components_of

if TYPE_CHECKING:
    from zakfast.equations.system import System

ROUNDING = 300 * float(np.finfo(float).eps)  # of a field's largest value: a weaker mode may be a formula's rounding
# Of real operands that do not oscillate, these make switches, ramps and single pulses.
WITHOUT_PERIOD = (
    *(np.exp, np.tanh, sech, np.cosh, np.arctan, np.sqrt, np.abs, np.square, np.sign, np.heaviside, np.clip),
    *(np.minimum, np.maximum, np.logical_and, np.logical_or, np.power, operator.pow),
)


@dataclass(frozen=True)
class Content:
    """Upper bounds for a function of the place and the time. Each may be infinite."""

    modes: Any = 0.0  # the highest number of a mode along each axis, or one for all axes
    frequency: float = 0.0


UNKNOWN = Content(math.inf, math.inf)


def _of_sum(parts: Sequence[Content]) -> Content:
    modes = np.max(np.broadcast_arrays(0.0, *(part.modes for part in parts)), axis=0)
    return Content(modes, max((part.frequency for part in parts), default=0.0))


def _of_product(parts: Sequence[Content]) -> Content:
    return Content(sum(part.modes for part in parts), sum(part.frequency for part in parts))


def _is_slow_and_uniform(content: Content) -> bool:
    return not (np.any(content.modes) or content.frequency)


def highest_modes(components: Iterable[Array], grid: Grid) -> Array:
    """Along each axis, the highest number of a mode above the rounding errors of a field. All ranks must call it."""
    components = list(components)
    largest = grid.ranks.max(np.max([abs(f[rows]).max() for f in components for rows, _ in grid.blocks(grid.x)]))
    if not np.isfinite(largest):
        return np.full(grid.ndim, math.inf)
    least, highest = largest * max(ROUNDING, float(np.finfo(components[0].dtype).eps)), np.zeros(grid.ndim)
    for f in components if largest else ():
        f_hat = fourier.modes(grid, f)
        for rows, numbers in grid.blocks(grid.mode_numbers):
            is_held = abs(f_hat[rows]) > least
            highest = np.maximum(highest, [np.max(abs(j) * is_held) for j in numbers])
        del f_hat
    return np.asarray(grid.ranks.max(highest))


def modes_of_start(start: State) -> Array:
    """`highest_modes` of the fields, each against its own size. All ranks must call it."""
    grid = start.grid
    return np.asarray(np.max([highest_modes(components_of(f, grid), grid) for f in start.fields.values()], 0))


def _slope(tree: Expression) -> complex | None:
    """The a of a formula a t + b with constant a and b. None for any other formula."""
    if not isinstance(tree, Call) or not variables_of(tree):
        return None if isinstance(tree, str) and tree != "t" else float(tree == "t")
    slopes = [_slope(each) for each in tree.operands]
    varies = [bool(variables_of(each)) for each in tree.operands]
    if None in slopes:
        return None
    if tree.function in (*SUMS, np.real, np.imag):
        return complex(tree.function(*slopes))
    if tree.function is operator.mul and not all(varies) or tree.function is operator.truediv and not varies[1]:
        operands = zip(tree.operands, slopes, varies, strict=True)
        return complex(tree.function(*(slope if is_t else evaluate(each, {}) for each, slope, is_t in operands)))
    return None


@np.errstate(all="ignore")
def of_formula(tree: Expression, grid: Grid) -> Content:
    """Of a formula in x, y, z and t, as `separation.simplified` leaves it. All ranks must call it."""
    used = set(variables_of(tree))
    if not used <= SPACE | TIME:  # it may amplify any mode of the field that it depends on
        return UNKNOWN
    if not used or tree == "t":
        return Content()
    if used <= SPACE:
        values = evaluate(tree, dict(zip("xyz", grid.x, strict=False)))
        return Content(highest_modes([np.broadcast_to(values, grid.local_shape)], grid))
    assert isinstance(tree, Call)
    function, operands = tree.function, tree.operands
    if function in (np.sin, np.cos, np.exp) and (slope := _slope(operands[0])) is not None:
        return Content(frequency=abs(slope.imag if function is np.exp else slope.real))
    if function is np.exp and isinstance(exponent := operands[0], Call) and exponent.function in SUMS[:2]:
        a, b = exponent.operands
        b = b if exponent.function is operator.add else call(operator.neg, b)
        return _of_product([of_formula(call(np.exp, each), grid) for each in (a, b)])
    parts = [of_formula(each, grid) for each in operands]
    if function in (*SUMS, np.real, np.imag, np.conj):
        return _of_sum(parts)
    if function is operator.mul or function is operator.truediv and _is_slow_and_uniform(parts[1]):
        return _of_product(parts)
    if function is np.where and _is_slow_and_uniform(parts[0]):
        return _of_sum(parts)
    if function is operator.pow and not variables_of(operands[1]) and evaluate(operands[1], {}) in (2, 3, 4):
        return _of_product(parts[:1] * int(evaluate(operands[1], {}).real))
    has_no_period = function in WITHOUT_PERIOD or isinstance(function, Comparisons)
    if has_no_period and all(map(_is_slow_and_uniform, parts)) and not any(map(is_complex, operands)):
        return Content()
    return Content(frequency=math.inf) if used == TIME else UNKNOWN


def of_terms(system: "System") -> Content:
    """Of all fields, forcings and drives of `system`, on its grid. All ranks must call it."""
    grid = system.grid
    of_envelope = of_formula(system.envelope.tree, grid).frequency if system.envelope else 0.0
    parts = [Content(np.zeros(grid.ndim), abs(system.drive_frequency) + of_envelope)]
    parts += [of_formula(tree, grid) for forcing in system.forcings for tree in forcing.trees]
    for load in system.profiles.values():
        with grid.ranks.together():
            components = load()
        parts.append(Content(highest_modes(components, grid)))
    return _of_sum(parts)
