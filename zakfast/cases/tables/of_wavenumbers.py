"""Functions of the wavenumber, made from a case's formulas or from the tables in its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from zakfast.engine.language.expressions import variables_of
from zakfast.formulas import Formula, Names
from zakfast.model import Plasma
from zakfast.model.functions.tables import Beyond, TableOfK, TableOverComponents, TableOverLength
from zakfast.model.parameters import COMPONENTS_OF_K, Function
from zakfast.space.arrays import Array
from zakfast.storage import datafiles
from zakfast.storage.datafiles.tables import lies_over_components


@dataclass(frozen=True)
class FormulaOverLength:
    """A `formula` that uses only its last variable, which is |k|."""

    formula: Formula

    def __call__(self, k: Array) -> Any:
        unused = [0.0] * (len(self.formula.variables) - 1)
        return self.formula(*unused, k)


@dataclass(frozen=True)
class FormulaOverComponents:
    """A `formula` whose variables are the grid's components of k, and then their length."""

    formula: Formula

    @property
    def is_magnetised(self) -> bool:
        return "magnetised" in self.formula.functions_used

    def __call__(self, kx: Array, ky: Any = 0.0, kz: Any = 0.0) -> Any:
        k = (kx, ky, kz)[: len(self.formula.variables) - 1]
        return self.formula(*k, np.sqrt(sum(component * component for component in k)))


def variables_for(parameter: Function, ndim: int) -> list[str]:
    """The names that a formula for `parameter` may use on a grid of `ndim` axes."""
    return [*COMPONENTS_OF_K[:ndim], "k"] if parameter.may_take_components else ["k"]


def from_formula(parameter: Function, what: str, text: str, ndim: int, names: Names) -> Any:
    """The function of the formula `text`, or its value if it is constant. `what` names the key in messages."""
    formula = Formula(what, text, variables_for(parameter, ndim), names)
    if not formula.is_variable:
        return formula(*[0.0] * len(formula.variables)).item()
    if parameter.may_take_length and not set(variables_of(formula.tree)) & set(COMPONENTS_OF_K):
        return FormulaOverLength(formula)
    return FormulaOverComponents(formula)


def from_file(
    parameter: Function, path: Path, field: datafiles.WantedField, plasma: Plasma | None, beyond: Beyond
) -> TableOfK | None:
    """The table `field` of the file `path`, in a form that `parameter` takes. None if the file lacks it."""
    what = f"{field.name} in {path}"
    if not parameter.may_take_length or parameter.may_take_components and lies_over_components(path, field):
        found = datafiles.read_signed_table(path, field, plasma)
        return TableOverComponents(*found, beyond=beyond, what=what) if found else None
    if (rows := datafiles.read_table(path, field, plasma)) is None:
        return None
    k, values = np.ascontiguousarray(rows.T)
    return TableOverLength({"k": k}, values, beyond=beyond, what=what)
