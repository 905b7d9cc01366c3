"""The envelope a(t), a complex formula that multiplies the drives."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from zakfast.engine.language.expressions import Expression, variables_of
from zakfast.formulas import HERTZ, Formula, names_of, pulses, separation
from zakfast.formulas.branches import Branches
from zakfast.formulas.variation import Variation
from zakfast.model.parameters import Array, FormulaText
from zakfast.model.terms.drives.jumps import Jumps, slack
from zakfast.space.grid import Grid

ENVELOPE = FormulaText("envelope", example="(t % 10) < 5")
IN_SPACE = dict.fromkeys("xyz", "but an envelope depends on t alone: give the drive itself a profile, or use forcing_E")
OF_SOLUTION = dict.fromkeys(
    ("E", "u", "rho"), "but an envelope depends on t alone: use forcing_E, and write exp(1) for Euler's number"
)
MOST_LISTED = 2**16  # in one search for jumps
NEGLIGIBLE = 1e-9  # of the envelope's size: branches that differ by less are the same
ONE_SIDED = np.array([-49 / 20, 6, -15 / 2, 20 / 3, -15 / 4, 6 / 5, -1 / 6])  # a first derivative, of order 6
SPACINGS = 1e-9 * 2.3 ** np.arange(22)  # that are tried for it


def _parsed(model: Any) -> Expression:
    names = names_of(model.plasma)
    names = replace(names, constants={**names.constants, **model.numbers}, refused=IN_SPACE | OF_SOLUTION)
    formula = Formula("envelope", str(model.envelope), ["t"], names)
    formula(np.float64(1))
    if separation.orders_complex_numbers(formula.tree):
        raise ValueError("envelope: the formula compares complex numbers by size: use abs(), real() or imag()")
    if separation.has_foreign_function(formula.tree):
        raise ValueError("envelope: landau_E and landau_u are functions of k, so here they can take only numbers")
    oscillates = formula.functions_used & {"sin", "cos"} or separation.is_complex(formula.tree)
    if oscillates and formula.constants_used & set(HERTZ) and "pi" not in formula.constants_used:
        raise ValueError(
            "envelope: a phase needs an angular frequency, and Hz is 1/s: write 2*pi*Hz in the place of Hz"
        )
    return formula.tree


def check_envelope(model: Any, drives: Sequence[str]) -> None:
    """Refuse a Model whose `envelope` cannot be read, or whose `envelope` or `jumps` would have no effect.

    `drives` are the names of the terms that an envelope multiplies.
    """
    if model.envelope is None:
        if model.jumps is not None:
            raise ValueError("jumps lists the times at which the envelope jumps: give envelope too, or leave it out")
        return
    _parsed(model)
    if all(getattr(model, name) is None for name in drives):
        raise ValueError(f"envelope multiplies {' and '.join(drives)}: give one of them, or leave envelope out")


class Envelope:
    """That of `model`. A `side` is +1 for the limit from later times, and −1 for that from earlier ones.

    Attributes
    ----------
    jumps
        Those that the Model lists.
    variation
        Of its smooth branches, if it depends on time.
    """

    def __init__(self, model: Any, grid: Grid) -> None:
        self.tree = tree = _parsed(model)
        self._branches, self.jumps = Branches(tree), Jumps(model.jumps)
        self._pulses, self._of_comparisons = pulses.Pulses(tree), pulses.arguments_of_comparisons(tree)
        self.variation = Variation([self._branches.tree], grid, {}) if variables_of(self._branches.tree) else None

    def at(self, t: Any, side: int, piece: tuple[float, float] | None = None) -> Array:
        """a(t). With a `piece`, the envelope between those two times is continued smoothly beyond them."""
        when = t + side * 2 * slack(t)
        if piece:
            begin, end = piece
            when = np.maximum(
                np.minimum(when, end - 2 * slack(end) if end < math.inf else end), begin + 2 * slack(begin)
            )
        return self._branches(t, when)

    def check_start(self, t: float) -> None:
        if not np.isfinite(self.at(np.float64(t), +1)):
            raise ValueError(f"envelope is not finite at the start, t = {t:g}: give it a value there with where(...)")

    @np.errstate(all="ignore")
    def slope(self, t: float, side: int) -> complex:
        """a′(t), from the widest difference that agrees with all narrower ones to within their rounding errors."""
        spacings = side * np.maximum(np.round(SPACINGS / math.ulp(t or 1.0)), 1) * math.ulp(t or 1.0)
        values = self._branches(t + spacings[:, None] * np.arange(len(ONE_SIDED)), t + side * 2 * slack(t))
        slopes = (values - values[:, :1]) @ ONE_SIDED / spacings
        sizes = max(abs(values[0, 0]), min(abs(values).max(), 1.0)) + abs(t * slopes[0])
        roundings = 100 * np.finfo(float).eps * sizes / abs(spacings)
        agrees = np.tril(~(abs(slopes[:, None] - slopes) <= roundings)).sum(1) == 0
        return complex(slopes[max(np.cumprod(agrees).sum() - 2, 0)])

    def frequency(self, t: float, tau: float) -> float:
        """The ν of a ∝ exp(−iνt), as a mean over the step `tau` before the time `t`. It is 0 if a is real."""
        times, h = t - tau * np.linspace(0.05, 0.95, 7), 1e-4 * tau
        first, second = self._branches(np.array([times, times + h]), times)
        with np.errstate(all="ignore"):
            frequency = float(-np.vdot(first, second).imag / np.vdot(first, first).real / h)
        return frequency if math.isfinite(frequency) else 0.0

    @np.errstate(all="ignore")
    def mismatch(self, t: Array, tau: float) -> tuple[Array, Array]:
        """How far the branches before and after each time `t` differ: there, and within `tau` of it.

        Both are relative to their size within `tau`. The first shows a jump, and the second a kink too.
        """
        times = t + tau * np.array([[0.0], [-1.0], [-0.37], [0.37], [1.0]])
        before, after = (self._branches(times, t + side * 2 * slack(t)) for side in (-1, 1))
        gaps = np.nan_to_num(abs(after - before) / np.maximum(abs(before), abs(after)).max(0))
        is_rounding = gaps[0] <= NEGLIGIBLE + gaps.max(0) * 10 * slack(t) / tau
        return np.where(is_rounding, 0.0, gaps[0]), np.where(gaps.max(0) > NEGLIGIBLE, gaps.max(0), 0.0)

    def is_smooth_at(self, t: float, tau: float) -> bool:
        """Whether it has neither a listed jump at the time `t`, nor another one or a kink that steps of `tau` see."""
        if self.jumps.has_one_at(t):
            return False
        return not (self._branches.differ(t + slack(t) * np.array([-2, 2])) and self.mismatch(np.array([t]), tau)[1])

    def unlisted(self, begin: float, end: float, spacing: float) -> Array:
        """The first jumps and kinks strictly between two times that are not listed.

        The formula's switches are compared at times with this `spacing`, and wherever a comparison may briefly flip.
        """
        margin = 2 * slack(max(abs(begin), abs(end)))
        begin, end = begin + 2 * slack(begin), end - 2 * slack(end)
        if end <= begin or not self.variation:
            return np.zeros(0)
        listed = self.jumps.between(begin, end, MOST_LISTED)
        end = listed[-1] if len(listed) == MOST_LISTED else end
        times = pulses.samples(begin, end, spacing)
        special = np.concatenate([listed, pulses.nearest_to_zero(self._of_comparisons, times, may_cross=False)])
        if len(special):
            times = np.sort(np.concatenate([times, special - 2 * slack(special), special + 2 * slack(special)]))
        switches = self._branches.differ(times)
        begins, ends = times[:-1][switches], times[1:][switches]
        is_unlisted = np.searchsorted(listed, begins - margin / 4) == np.searchsorted(listed, ends + margin / 4)
        found = self._branches.switches_within(begins[is_unlisted], ends[is_unlisted], margin / 16)
        found = np.array([t for t in found if begin <= t <= end and not self.jumps.has_one_at(t)])
        return found[self.mismatch(found, spacing)[1] > 0] if len(found) else found

    def short_pulse(self, begin: float, end: float, tau: float) -> float | None:
        """The time of a smooth pulse or edge between two times that is far shorter than `tau`, if there is one."""
        return self._pulses.shorter_than(tau, begin, end)
