"""Vector code for the trees of `language/expressions.py`."""

import operator
from collections.abc import Collection
from functools import reduce
from typing import Any

import numpy as np

from zakfast.engine.compiler import elementary
from zakfast.engine.compiler.elementary import ARITHMETIC, EMITTERS, Vector, as_complex
from zakfast.engine.compiler.vectors import Complex, Real
from zakfast.engine.language.expressions import Call, Comparisons, Constant, Expression
from zakfast.engine.language.kernels import abs2, cross, dot

# On a branch cut, the sign of a zero decides between two values that are far apart.
WITH_BRANCH_CUTS = (
    *(np.sqrt, np.log, np.log2, np.log10, np.log1p, np.angle, np.arctan2, operator.pow),
    *(np.arcsin, np.arccos, np.arctan, np.arcsinh, np.arccosh, np.arctanh),
)
ZERO_IF_ALL_ARE = (operator.add, operator.sub, operator.neg, operator.pos, np.conj, np.real, np.imag, abs2)
ZERO_IF_ONE_IS = (operator.mul, dot, cross)


def _is_polynomial(tree: Expression) -> bool:
    if not isinstance(tree, Call):
        return True
    return tree.function in ZERO_IF_ALL_ARE + ZERO_IF_ONE_IS and all(map(_is_polynomial, tree.operands))


def vanishes_with(tree: Expression, fields: Collection[str]) -> bool:
    """Whether `tree` is a polynomial that is zero wherever the variables `fields` are all zero."""
    if not isinstance(tree, Call):
        return tree in fields
    enough = any if tree.function in ZERO_IF_ONE_IS else all
    return _is_polynomial(tree) and enough(vanishes_with(each, fields) for each in tree.operands)


def value_of(tree: Expression, known: dict[Any, Vector], zero: Real, keeps_signs: bool = False) -> Any:
    """Emit the instructions for `tree`.

    Parameters
    ----------
    known
        The values of its variables. It gains those of its parts, so that each is worked out once.
    zero
        A vector of the right type.
    keeps_signs
        Whether zeros must get the signs that NumPy gives them, which costs a few more instructions.
    """
    if isinstance(tree, Constant):
        real = zero.like(tree.value.real)
        return Complex(real, zero.like(tree.value.imag)) if tree.is_complex else real
    if not isinstance(tree, Call):
        return known[tree]
    if (key := (tree, keeps_signs)) not in known:
        has_cut = tree.function in WITH_BRANCH_CUTS and not _is_whole_power(tree)
        operands = [value_of(each, known, zero, keeps_signs or has_cut) for each in tree.operands]
        if keeps_signs and tree.function in ARITHMETIC:
            known[key] = elementary.as_in_numpy(tree.function, *operands)
        else:
            known[key] = _result(tree, operands)
    return known[key]


def _is_whole_power(tree: Call) -> bool:
    last = tree.operands[-1]
    return tree.function is operator.pow and isinstance(last, Constant) and last.value == round(last.value.real)


def _result(tree: Call, operands: list[Any]) -> Any:
    function, last = tree.function, tree.operands[-1]
    if isinstance(function, Comparisons):
        links = zip(function.tests, operands, operands[1:], strict=False)
        return reduce(operator.mul, [elementary.compare(*link) for link in links])
    if _is_whole_power(tree) and isinstance(last, Constant):
        return elementary.integer_power(operands[0], round(last.value.real))
    if function is operator.mul and Constant(1j) in tree.operands:
        return as_complex(operands[0 if last == Constant(1j) else 1]).times_i()
    return EMITTERS[function](*operands)
