"""The envelope a(t), a complex formula that multiplies the drives."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from zakfast.engine.language.expressions import Expression, variables_of
from zakfast.formulas import HERTZ, Formula, separation
from zakfast.formulas.branches import Branches
from zakfast.formulas.course import Course, beside
from zakfast.model.arguments import PARAMETERS
from zakfast.model.parameters import Array
from zakfast.model.plasma.formula_names import names_of
from zakfast.model.terms.ways import Force
from zakfast.space.grid import Grid

ENVELOPE = PARAMETERS["envelope"]
IN_SPACE = dict.fromkeys("xyz", "but an envelope depends on t alone: give the drive itself a profile, or use forcing_E")
OF_SOLUTION = dict.fromkeys(
    ("E", "u", "rho"), "but an envelope depends on t alone: use forcing_E, and write exp(1) for Euler's number"
)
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
        if model.jumps is not None and not any(issubclass(kind, Force) for kind in model.kinds_on):
            raise ValueError(
                "jumps lists the times at which the envelope or a forcing jumps: give envelope too, or a forcing, "
                "or leave jumps out"
            )
        return
    _parsed(model)
    if all(getattr(model, name) is None for name in drives):
        raise ValueError(f"envelope multiplies {' and '.join(drives)}: give one of them, or leave envelope out")


class Envelope:
    """That of `model`. A `side` is +1 for the limit from later times, and −1 for that from earlier ones.

    Attributes
    ----------
    branches
        It gives a(t) on the branch of any time.
    course
        Its course in time, if it depends on time.
    """

    def __init__(self, model: Any, grid: Grid) -> None:
        self.tree = tree = _parsed(model)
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
