"""The times at which the envelope or a forcing is not smooth, as the user lists them."""

import bisect
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from zakfast.errors import checks, units
from zakfast.formulas.course import slack
from zakfast.model.parameters import Array, Parameter

FORMS = "a list of times, or a table of a period and the times within it, such as period = 10 and at = [0, 5]"
CLOSEST = 1e-9  # the mean time between jumps that repeat: a thousand times `slack`


def _numbers(what: str, value: Any) -> Any:
    """A list in the place of an array, and a number in the place of an array without axes."""
    return np.asarray(units.without_unit(what, value)).tolist() if hasattr(value, "shape") else value


@dataclass(frozen=True)
class Times(Parameter):
    """A tuple of rising times, or for times that repeat a dict of their `period` and of one such tuple, `at`."""

    def checked(self, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return self._rising(self.name, value) or None
        if "period" not in value or set(value) - {"period", "at"}:
            raise ValueError(f"{self.name} has the keys {', '.join(map(str, value)) or 'none'}, but must be {FORMS}")
        period = checks.positive(f"the period of {self.name}", _numbers(self.name, value["period"]))
        if not (at := self._rising(f"{self.name}.at", value.get("at", 0.0))):
            raise ValueError(f"{self.name}.at is empty: give the times of the jumps within one period")
        if period / len(at) < CLOSEST:
            raise ValueError(
                f"{self.name} has a period of {period:g}, which is too short to tell the jumps apart or to step from "
                "one to the next: check its unit, or use the mean of the drive over a period"
            )
        return {"period": period, "at": at}

    def _rising(self, what: str, value: Any) -> tuple[float, ...]:
        if callable(value) or isinstance(value, str):
            raise TypeError(f"{what} must be {FORMS}")
        is_list = isinstance(value := _numbers(what, value), list | tuple | range | set)
        return tuple(sorted({checks.number(f"each time in {what}", t) for t in (value if is_list else [value])}))


JUMPS = Times("jumps")


class Jumps:
    """`value` is the `jumps` of a Model."""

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
