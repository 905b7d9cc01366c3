"""How fast some formulas vary in time, from their fourth differences at a sample of the grid's points."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from zakfast.engine.language.expressions import Expression, variables_of
from zakfast.formulas.branches import Branches
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid

FEWEST_POINTS, MOST_POINTS = 32, 128
MOST_VALUES = 2**18  # of one formula in one call
IRRATIONALS = (0.6180339887498949, 0.4142135623730951, 0.7320508075688772)
FOURTH_DIFFERENCE = (1, -4, 6, -4, 1)
ROUNDING = 1e-10  # of a formula's size: a smaller difference counts as zero
STEADY = 1e-6  # likewise: the least variation that differences are compared with
UNDERFLOW = 1e-280


def sample_points(grid: Grid, count: int) -> dict[str, Array]:
    """The coordinates of `count` points that are spread evenly over `grid`, by their names."""
    points = {}
    for axis, (name, stride) in enumerate(zip("xyz"[: grid.ndim], IRRATIONALS, strict=False)):
        shares = np.arange(count) * stride % 1
        points[name] = grid.line(axis)[(shares * grid.shape[axis]).astype(int)]
    return points


class Samples(NamedTuple):
    """The values of one formula on stencils of five times, and their fourth differences."""

    values: Array  # as [time within a stencil][stencil][point]
    differences: Array  # the size of each stencil's fourth difference, as [stencil][point]
    spacings: Array  # of each stencil, as [stencil][1]

    @property
    def variation(self) -> float:
        """How far the values stray from their means in time."""
        spread = abs(self.values - self.values.mean((0, 1))).max()
        return float(spread + STEADY * abs(self.values).max() + UNDERFLOW)


class Variation:
    """How fast some formulas vary in time. All ranks get the same results, without talking to each other.

    Parameters
    ----------
    formulas
        Their trees. Each is taken on a single branch in each stencil, so its jumps do not count.
    grid
        It gives the points.
    stand_ins
        A number for each variable other than x, y, z and t.
    """

    def __init__(self, formulas: Sequence[Expression], grid: Grid, stand_ins: Mapping[str, Any]) -> None:
        self._points = min(max(grid.size // 16, FEWEST_POINTS), MOST_POINTS)
        values = sample_points(grid, self._points) | dict(stand_ins)
        self._formulas = [Branches(tree, values) for tree in formulas]

    def _samples(self, begin: float, end: float, spacing: float, may_leave_gaps: bool) -> Iterator[Samples]:
        """The Samples of each formula from `begin` to `end`. Too long an interval gets gaps, or else wider stencils."""
        for formula in self._formulas:
            points = self._points if {*variables_of(formula.tree)} & {*"xyz"} else 1
            count = max(2, min(math.ceil((end - begin) / (2 * spacing)), MOST_VALUES // (5 * points)))
            widest = spacing if may_leave_gaps else max(spacing, (end - begin) / (2 * count))
            widest = min(widest, (end - begin) / 4)
            # Unequal spacings, so that no frequency can look slow on all stencils.
            spacings = widest * (1 - 0.25 * (np.arange(count) * IRRATIONALS[0] % 1))[:, None]
            starts = begin + np.linspace(0, 1, count)[:, None] * (end - begin - 4 * spacings)
            t = starts + np.arange(5)[:, None, None] * spacings
            values = formula(t, t[2])
            values = np.where(np.isfinite(values), values, 0)
            differences = abs(sum(weight * row for weight, row in zip(FOURTH_DIFFERENCE, values, strict=True)))
            yield Samples(values, differences * (differences > ROUNDING * abs(values).max()), spacings)

    @np.errstate(all="ignore")
    def highest_frequency(self, begin: float, end: float, spacing: float) -> float:
        """The highest frequency of the formulas from `begin` to `end`, as samples with this `spacing` show it.

        A jump gives about 1/spacing.
        """
        found = self._samples(begin, end, spacing, may_leave_gaps=False)
        return max(float(((each.differences / each.variation) ** 0.25 / each.spacings).max()) for each in found)

    @np.errstate(all="ignore")
    def is_abrupt(self, begin: float, end: float) -> bool:
        """Whether a formula jumps between two close times, or rises from zero."""
        return any(
            each.differences.max() > 0.01 * each.variation or each.variation > 0.1 * abs(each.values).max() > 0
            for each in self._samples(begin, end, (end - begin) / 64, may_leave_gaps=False)
        )

    @np.errstate(all="ignore")
    def integrals(self, begin: float, end: float, spacing: float) -> Array:
        """The integrals ∫|g''''| dt and ∫|g| dt, in a row for each formula g. For a wave, their ratio is ω⁴."""
        found = self._samples(begin, end, spacing, may_leave_gaps=True)
        means = [((each.differences / each.spacings**4).mean(), abs(each.values).mean()) for each in found]
        return (end - begin) * np.array(means)
