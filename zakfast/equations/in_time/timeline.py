"""The times at which the envelope or a forcing is not smooth: those that are listed, and those that are found."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from zakfast.equations.in_time.jumps import CLOSEST, Jumps
from zakfast.formulas import pulses
from zakfast.formulas.course import Course, beside, slack
from zakfast.space.arrays import Array

MOST_LISTED = 2**16  # in one search for jumps
PARTS, MOST_SWITCHES = 16, 1024  # into which a search cuts an interval, and the intervals that it follows
COARSEST = 1 / 64  # the spacing in time at which formulas are sampled, however long the step
SHORTEST = 1e-3  # times tol: a step this short may cross a jump, whatever its estimated error
FEWEST_ULPS = 800  # of the time, in that step
DENSE = 64  # so many jumps in a row show how close they are


def shortest_step(tol: float, t: float) -> float:
    """The automatic step that crosses a jump at the time `t`, if no step can end there."""
    return max(SHORTEST * tol, FEWEST_ULPS * math.ulp(max(abs(t), 1.0)))


def refuse_dense(jumps: Array, closest: float) -> None:
    """Refuse the rising times `jumps` if the first ones have less than `closest` between them on average."""
    if len(jumps) > DENSE and (gap := (jumps[DENSE] - jumps[0]) / DENSE) < closest:
        raise ValueError(
            f"the envelope or a forcing jumps about every {gap:.1g} from t = {jumps[0]:.6g} on, which is too often "
            "for steps to follow: check the unit of its period, or use its mean over a period"
        )


class Timeline:
    """The jumps and pulses of all that varies in time by a formula.

    Attributes
    ----------
    courses
        By their names in messages: "the envelope", and those of the forcings.
    jumps
        Those that the user lists. The argument is the value for `Jumps`.
    has_sides
        Whether there may be any jump or kink.
    """

    def __init__(self, courses: Mapping[str, Course], jumps: Any) -> None:
        self.courses, self.jumps = courses, Jumps(jumps)
        self._switched = [course for course in courses.values() if course.has_switches]
        self.has_sides = bool(self._switched or jumps)

    def _differ(self, times: Array) -> Array:
        return np.logical_or.reduce([course.differ(times) for course in self._switched])

    def _matter(self, times: Array, tau: float) -> Array:
        """Whether the branches that meet at each of the `times` differ within `tau`."""
        return np.logical_or.reduce([course.mismatch(times, tau)[1] > 0 for course in self._switched])

    def is_smooth_at(self, t: float, tau: float) -> bool:
        """Whether there is neither a listed jump at the time `t`, nor another one or a kink that steps of `tau` see."""
        if self.jumps.has_one_at(t):
            return False
        return not (self._switched and self._differ(beside(t, np.array([-1, 1]))) and self._matter(np.array([t]), tau))

    def unlisted(self, begin: float, end: float, spacing: float) -> Array:
        """The first jumps and kinks strictly between two times that are not listed.

        The switches are compared at times with this `spacing`, and wherever one may briefly flip.
        """
        margin = 2 * slack(max(abs(begin), abs(end)))
        begin, end = beside(begin, +1), beside(end, -1)
        if end <= begin or not self._switched:
            return np.zeros(0)
        listed = self.jumps.between(begin, end, MOST_LISTED)
        end = listed[-1] if len(listed) == MOST_LISTED else end
        special = np.concatenate([listed, *(course.brief_switches(begin, end, spacing) for course in self._switched)])
        times = np.sort(np.concatenate([pulses.samples(begin, end, spacing), beside(special, -1), beside(special, +1)]))
        switches = self._differ(times)
        begins, ends = times[:-1][switches], times[1:][switches]
        is_unlisted = np.searchsorted(listed, begins - margin / 4) == np.searchsorted(listed, ends + margin / 4)
        found = self._switches_within(begins[is_unlisted], ends[is_unlisted], margin / 16)
        refuse_dense(found, CLOSEST)
        found = np.array([t for t in found if begin <= t <= end and not self.jumps.has_one_at(t)])
        return found[self._matter(found, spacing)] if len(found) else found

    def _switches_within(self, begins: Array, ends: Array, precision: float) -> Array:
        """The first times of switching in some rising intervals, each a little late, by `precision` at most."""
        while len(begins) and (ends - begins).max() > precision:
            times = np.linspace(begins[:MOST_SWITCHES], ends[:MOST_SWITCHES], PARTS + 1, axis=1)
            holds_one = self._differ(times)
            begins, ends = times[:, :-1][holds_one], times[:, 1:][holds_one]
        return ends

    def short_pulse(
        self, begin: float, end: float, tau: float, spacing: float, with_edges: bool = True
    ) -> tuple[str, float] | None:
        """The name of a course that has a `Course.short_pulse`, and the time of that."""
        for name, course in self.courses.items():
            if (t := course.short_pulse(begin, end, tau, spacing, with_edges)) is not None:
                return name, t
        return None
