"""The envelope a(t), a complex formula that multiplies the drives."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from zakfast.engine.language.expressions import Expression
from zakfast.formulas import HERTZ, Formula, separation
from zakfast.model.plasma.formula_names import names_of

IN_SPACE = dict.fromkeys("xyz", "but an envelope depends on t alone: give the drive itself a profile, or use forcing_E")
OF_SOLUTION = dict.fromkeys(
    ("E", "u", "rho"), "but an envelope depends on t alone: use forcing_E, and write exp(1) for Euler's number"
)


def parsed_envelope(model: Any) -> Expression:
    """The tree of the `envelope` of `model`, which is refused if it is no formula in t."""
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
        if model.jumps is not None and not any(kind.may_jump for kind in model.kinds_on):
            raise ValueError(
                "jumps lists the times at which the envelope or a forcing jumps: give envelope too, or a forcing, "
                "or leave jumps out"
            )
        return
    parsed_envelope(model)
    if all(getattr(model, name) is None for name in drives):
        raise ValueError(f"envelope multiplies {' and '.join(drives)}: give one of them, or leave envelope out")
