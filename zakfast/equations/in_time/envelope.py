"""An envelope a(t): a complex formula that multiplies the drives of a system."""

import math
from typing import Any

import numpy as np

from zakfast.engine.language.expressions import Expression, variables_of
from zakfast.formulas.branches import Branches
from zakfast.formulas.course import Course, beside
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid

ENVELOPE_NAME = "the envelope"  # in messages
ONE_SIDED = np.array([-49 / 20, 6, -15 / 2, 20 / 3, -15 / 4, 6 / 5, -1 / 6])  # a first derivative, of order 6
SPACINGS = 1e-9 * 2.3 ** np.arange(22)  # that are tried for it


class Envelope:
    """The formula `tree` in t. A `side` is +1 for the limit from later times, and −1 for that from earlier ones.

    Attributes
    ----------
    branches
        It gives a(t) on the branch of any time.
    course
        Its course in time, if it depends on time.
    """

    def __init__(self, tree: Expression, grid: Grid) -> None:
        self.tree = tree
        self.branches = Branches(tree)
        self.course = Course([tree], grid, {}) if variables_of(tree) else None

    def at(self, t: Any, side: int) -> Array:
        """a(t)."""
        return self.branches(t, beside(t, side))

    def check_start(self, t: float) -> None:
        if not np.isfinite(self.at(np.float64(t), +1)):
            raise ValueError(f"envelope is not finite at the start, t = {t:g}: give it a value there with where(...)")

    @np.errstate(all="ignore")
    def slope(self, t: float, side: int) -> complex:
        """a′(t), from the widest difference that agrees with all narrower ones to within their rounding errors."""
        spacings = side * np.maximum(np.round(SPACINGS / math.ulp(t or 1.0)), 1) * math.ulp(t or 1.0)
        values = self.branches(t + spacings[:, None] * np.arange(len(ONE_SIDED)), beside(t, side))
        slopes = (values - values[:, :1]) @ ONE_SIDED / spacings
        sizes = max(abs(values[0, 0]), min(abs(values).max(), 1.0)) + abs(t * slopes[0])
        roundings = 100 * np.finfo(float).eps * sizes / abs(spacings)
        agrees = np.tril(~(abs(slopes[:, None] - slopes) <= roundings)).sum(1) == 0
        return complex(slopes[max(np.cumprod(agrees).sum() - 2, 0)])

    def frequency(self, t: float, tau: float) -> float:
        """The ν of a ∝ exp(−iνt), as a mean over the step `tau` before the time `t`. It is 0 if a is real."""
        times, h = t - tau * np.linspace(0.05, 0.95, 7), 1e-4 * tau
        first, second = self.branches(np.array([times, times + h]), times)
        with np.errstate(all="ignore"):
            frequency = float(-np.vdot(first, second).imag / np.vdot(first, first).real / h)
        return frequency if math.isfinite(frequency) else 0.0
