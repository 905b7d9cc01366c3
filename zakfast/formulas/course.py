"""The course in time of a drive that is given by formulas: its jumps, kinks and pulses, and how fast it varies."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from zakfast.engine.language.expressions import Expression
from zakfast.formulas import pulses, separation
from zakfast.formulas.branches import Branches
from zakfast.formulas.variation import Variation, sample_points
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid

PULSE_POINTS = 8  # of the grid, at which a pulse is looked for that depends on the position too
# Times the step: the spacings of the samples round a pulse. The first gives its spread, and the others its roughness.
NEAR_PULSE = 0.2 ** np.arange(1, 12)
NEAR_SWITCH = np.array([[0.0], [-1.0], [-0.37], [0.37], [1.0]])  # times the step: where two branches are compared
NEGLIGIBLE = 1e-9  # of a formula's size: a smaller difference is rounding


def slack(t: Any) -> Any:
    """The distance within which a jump counts as being at the time `t`.

    It covers the rounding of t₀ + nτ and of a formula.
    """
    return 1e-12 + 1e-14 * abs(t)


def beside(t: Any, side: Any) -> Any:
    """A time just after a jump at `t` if `side` is +1, and just before it if `side` is −1."""
    return t + side * 2 * slack(t)


class Course:
    """The course in time of some formulas. All ranks get the same results, without talking to each other.

    Parameters
    ----------
    trees
        The formulas. One at least depends on t.
    grid
        It gives x, y and z.
    stand_ins
        A number for each other variable.

    Attributes
    ----------
    variation
        Of the smooth branches.
    has_switches
        Whether a formula may have a jump or a kink at a time that is the same everywhere.
    """

    def __init__(self, trees: Sequence[Expression], grid: Grid, stand_ins: Mapping[str, Any]) -> None:
        factors = list(dict.fromkeys(f for tree in trees for f in separation.time_dependent_factors(tree, stand_ins)))
        parts = list(dict.fromkeys(part for tree in trees for part in separation.parts_in_time(tree)))
        self.variation = Variation(factors, grid, stand_ins)
        self._values = sample_points(grid, PULSE_POINTS) | dict(stand_ins)
        self._switched = [each for each in map(Branches, parts) if each.has_switches]
        self.has_switches = bool(self._switched)
        # The parts count by themselves too, since a factor may vanish at all of the points.
        self._pulsed = [
            (Branches(tree, self._values), arguments)
            for tree in dict.fromkeys([*parts, *factors])
            if (arguments := pulses.arguments_of(tree))
        ]

    def differ(self, times: Array) -> Array:
        """Whether a switch of any formula flips between each two neighbours along the last axis of `times`."""
        found = np.zeros(times[..., 1:].shape, bool)
        for branches in self._switched:
            found |= branches.differ(times)
        return found

    def brief_switches(self, begin: float, end: float, spacing: float) -> Array:
        """The first times from `begin` to `end` near which a switch may flip and flip back within this `spacing`."""
        arguments = [each for branches, found in self._pulsed if branches.has_switches for each in found]
        return self._centres(arguments, begin, end, spacing)

    def _centres(self, arguments: list[pulses.Argument], begin: float, end: float, spacing: float) -> Array:
        found = [pulses.nearest_to_zero(each, self._values, begin, end, spacing) for each in arguments]
        return np.unique(np.concatenate([np.zeros(0), *found]))

    @np.errstate(all="ignore")
    def mismatch(self, t: Array, tau: float) -> tuple[Array, Array]:
        """How far the branches before and after each time `t` differ: there, and within `tau` of it.

        Both are relative to their size within `tau`. The first shows a jump, and the second a kink too.
        """
        times, gaps = t + tau * NEAR_SWITCH, np.zeros((len(NEAR_SWITCH), len(t)))
        for branches in self._switched:
            before, after = (branches(times, beside(t, side)) for side in (-1, 1))
            gaps = np.maximum(gaps, np.nan_to_num(abs(after - before) / np.maximum(abs(before), abs(after)).max(0)))
        is_rounding = gaps[0] <= NEGLIGIBLE + gaps.max(0) * 10 * slack(t) / tau
        return np.where(is_rounding, 0.0, gaps[0]), np.where(gaps.max(0) > NEGLIGIBLE, gaps.max(0), 0.0)

    @np.errstate(all="ignore")
    def short_pulse(self, begin: float, end: float, tau: float, spacing: float, with_edges: bool) -> float | None:
        """The time of a smooth pulse from `begin` to `end` that is far shorter than `tau`, if there is one.

        The arguments that lead to it are sampled with this `spacing`. `with_edges`, a smooth step counts too.
        """
        for branches, arguments in self._pulsed:
            if not len(centres := self._centres(arguments, begin, end, spacing)[: pulses.MOST_PULSES]):
                continue
            times = centres + tau * NEAR_PULSE[:, None, None] * np.arange(-2, 3)[:, None]
            values = branches(times[..., None], centres[:, None])  # as [spacing][sample][centre][point]
            third, fourth = (abs(np.diff(values[1:], order, axis=1)).max((0, 1, 3)) for order in (3, 4))
            spread, size = abs(values - values[0, 2]).max((0, 1, 3)), abs(values).max((0, 1, 3))
            is_short = np.maximum(third, fourth) > 0.5 * spread + NEGLIGIBLE * size
            is_short &= with_edges | (spread > 2 * abs(values[0, -1] - values[0, 0]).max(-1))
            if is_short.any():
                return float(centres[is_short][0])
        return None
