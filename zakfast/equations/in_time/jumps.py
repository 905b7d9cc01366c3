"""The times at which a drive or a forcing is not smooth, as the user lists them."""

import bisect
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from zakfast.formulas.course import slack
from zakfast.space.arrays import Array

CLOSEST = 1e-9  # the mean time between jumps that repeat: a thousand times `slack`


class Jumps:
    """Listed times. `value` holds them, or is a mapping of their `period` and of those within it, `at`."""

    def __init__(self, value: Any) -> None:
        self._period: float = value["period"] if isinstance(value, Mapping) else 0.0
        self._times: list[float] = sorted(t % self._period for t in value["at"]) if self._period else list(value or ())

    def _count_until(self, t: float) -> int:
        """The number of the first jump after `t`."""
        periods, rest = divmod(t, self._period) if self._period else (0, t)
        return int(periods) * len(self._times) + bisect.bisect(self._times, rest)

    def _time_of(self, number: int) -> float:
        if not self._period:
            return self._times[number] if number < len(self._times) else math.inf
        periods, place = divmod(number, len(self._times))
        return periods * self._period + self._times[place]

    def after(self, t: float) -> float:
        """The first jump that is later than `t`, and not at it. Infinite if there is none."""
        return self._time_of(self._count_until(t + slack(t)))

    def has_one_at(self, t: float) -> bool:
        return self._count_until(t - slack(t)) < self._count_until(t + slack(t))

    def between(self, begin: float, end: float, most: int) -> Array:
        """The first `most` of those from `begin` to `end`."""
        first = self._count_until(begin)
        return np.array([self._time_of(n) for n in range(first, min(self._count_until(end), first + most))])
