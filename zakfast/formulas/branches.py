"""A formula in t as smooth branches, and the times at which it switches from one to another.

Comparisons, `%`, `abs`, `min` and the like are switches. If each is decided at the time `when`, what remains is
smooth in t. So a `when` just beside a jump gives the limit from that side, and continues that side beyond the jump.
Only a switch that depends on t alone is decided so, since the others switch at no single time.
"""

import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from zakfast.engine.language.expressions import Call, Comparisons, Expression, applied, evaluate, variables_of
from zakfast.space.arrays import Array

STEPWISE = (np.floor, np.ceil, np.round, np.heaviside, np.logical_and, np.logical_or)
LOGARITHMS = (np.log, np.log2, np.log10)


def _may_have_poles(tree: Expression) -> bool:
    if not isinstance(tree, Call):
        return False
    is_quotient = tree.function is operator.truediv and variables_of(tree.operands[1])
    return bool(is_quotient) or tree.function is np.tan or any(map(_may_have_poles, tree.operands))


class _Walk:
    """One evaluation, with the variables' `values`. It collects the `decisions` of the switches at the time `when`."""

    def __init__(self, values: Mapping[str, Any], when: Any) -> None:
        self._values, self._when = values, when
        self.decisions: list[Any] = []

    def of(self, tree: Expression) -> tuple[Any, Any]:
        """The value of `tree` on the branch, and its value at `when`. That is None if it has a variable beside t."""
        if not isinstance(tree, Call):
            value = evaluate(tree, self._values)
            return value, self._when if tree == "t" else None if isinstance(tree, str) else value
        now, then = zip(*map(self.of, tree.operands), strict=True)
        if any(each is None for each in then):
            return applied(tree.function, *now), None
        at_when = applied(tree.function, *then)
        if all(map(operator.is_, now, then)):  # a constant, or nothing beneath has moved since `when`
            return at_when, at_when
        return self._continued(tree, now, then, at_when), at_when

    def _decided(self, decision: Any) -> Any:
        self.decisions.append(1.0 * decision)
        return decision

    def _continued(self, tree: Call, now: Sequence[Any], then: Sequence[Any], at_when: Any) -> Any:
        """The function of `tree` at the operands `now`, on the branch that the operands `then` select."""
        function, is_real = tree.function, not any(map(np.iscomplexobj, then))
        if isinstance(function, Comparisons):
            for test, left, right in zip(function.tests, then, then[1:], strict=False):  # each end of a pulse
                self._decided(test(left, right))
            return at_when
        if function in STEPWISE or function is np.sign and is_real:
            return self._decided(at_when)
        if function is np.where:
            return np.where(self._decided(then[0] != 0), *now[1:])
        if function in (np.minimum, np.maximum):
            return np.where(self._decided(at_when == then[0]), *now)
        if function is np.clip:
            is_low, is_high = self._decided(then[0] < then[1]), self._decided(np.maximum(*then[:2]) > then[2])
            return np.where(is_high, now[2], np.where(is_low, now[1], now[0]))
        if function in (np.mod, operator.mod):
            return now[0] - self._decided(np.floor_divide(*then)) * now[1]
        if function is np.abs and is_real:
            return self._decided(np.copysign(1.0, then[0])) * now[0]
        if function is np.angle:
            return self._angle(now[0], then[0])
        if function is np.arctan2:
            return self._angle(now[1] + 1j * now[0], then[1] + 1j * then[0])
        if function is np.arctan and is_real and _may_have_poles(tree.operands[0]):  # it jumps by π at a pole
            self._decided(then[0] < 0)
            return at_when + np.arctan(np.tan(np.arctan(now[0]) - at_when))
        if function in LOGARITHMS and not is_real:
            return function(abs(now[0])) + 1j * function(np.exp(1.0)) * self._angle(now[0], then[0])
        if function in (np.sqrt, np.power, operator.pow) and np.iscomplexobj(then[0]):
            exponent = 0.5 if function is np.sqrt else now[1]
            if np.any(exponent != np.round(np.real(exponent))):
                turns = np.round((self._angle(now[0], then[0]) - np.angle(now[0])) / (2 * np.pi))
                return function(*now) * np.exp(2j * np.pi * turns * exponent)
        return applied(function, *now)

    def _angle(self, now: Any, then: Any) -> Any:
        """The angle of `now` that is nearest to that of `then`. It can jump only where an axis is crossed."""
        self._decided(np.real(then) < 0)
        self._decided(np.imag(then) < 0)
        return np.angle(then) + np.angle(now * np.conj(then))


class Branches:
    """The smooth branches of the formula `tree`. `values` are those of its variables other than t."""

    def __init__(self, tree: Expression, values: Mapping[str, Any] | None = None) -> None:
        self.tree, self._values = tree, dict(values or {})
        self.has_switches = bool(self._decisions(np.zeros(1)))

    @np.errstate(all="ignore")
    def __call__(self, t: Any, when: Any) -> Array:
        """The formula's values at the times `t`, on the branches that hold at the times `when`."""
        given = self._values | {"t": t}
        found = _Walk(given, when).of(self.tree)[0] if self.has_switches else evaluate(self.tree, given)
        if not (is_finite := np.isfinite(found)).all():  # a branch may end at its jump, as sqrt(1 − t) does
            found = np.where(is_finite, found, evaluate(self.tree, given | {"t": when}))
        return np.broadcast_to(found, np.broadcast(found, t, when).shape)

    @np.errstate(all="ignore")
    def _decisions(self, times: Array) -> list[Array]:
        walk = _Walk(self._values | {"t": np.float64(1)}, times)
        walk.of(self.tree)
        return walk.decisions

    @np.errstate(all="ignore")
    def differ(self, times: Array) -> Array:
        """Whether a switch flips between each two neighbours along the last axis of `times`."""
        found = np.zeros(times[..., 1:].shape, bool)
        for decision in self._decisions(times) if self.has_switches else ():
            found |= abs(np.diff(np.broadcast_to(decision, times.shape))) > 0
        return found
