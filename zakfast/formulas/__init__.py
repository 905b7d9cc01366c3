"""The language of formulas, as in "2*exp(-x^2)": it is parsed and checked, and never executed as Python."""

from zakfast.formulas.formula import Formula
from zakfast.formulas.functions import FUNCTIONS
from zakfast.formulas.names import HERTZ, NO_NAMES, Names

__all__ = ["FUNCTIONS", "HERTZ", "NO_NAMES", "Formula", "Names"]
