"""Forcings that the user gives as formulas in x, y, z, t, E and u:

    iE_t = … + f_E,    ε²u_tt = … + f_u

The work of f_E counts as mass put in, whatever its sign.
"""

import operator
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from zakfast.engine import abs2
from zakfast.engine.language.expressions import Expression, call, substituted
from zakfast.equations.forcing import Forcing
from zakfast.equations.graph import Coefficient
from zakfast.formulas import Formula, separation
from zakfast.model.arguments import PARAMETERS
from zakfast.model.plasma.formula_names import names_of
from zakfast.model.term import Contributions, Term

MISLEADING = {
    "e": "which is ambiguous here: write E for the field, and exp(1) for Euler's number",
    "v": "but a forcing cannot depend on u_t: damp sound with the terms of the Model, and write V for volts",
}


def _parsed(what: str, value: str | float, model: Any, axes: str, Es: Sequence[str]) -> Expression:
    """The tree of one formula, in the `axes`, t, u and the components `Es`."""
    names = names_of(model.plasma)
    refused = dict(MISLEADING)
    if model.is_vector:
        refused["E"] = f"but E is a vector here: use its components, {', '.join(Es)}, or rho for |E|²"
    names = replace(names, constants={**names.constants, **model.numbers}, refused=refused)
    formula = Formula(what, str(value), [*axes, "t", *Es, "u", "rho"], names)
    rho = reduce(lambda a, b: call(operator.add, a, b), [call(abs2, E) for E in Es])
    tree = substituted(formula.tree, {"rho": rho})
    formula(*(np.complex128(1) if name in Es else np.float64(1) for name in formula.variables))
    if separation.orders_complex_numbers(tree):
        raise ValueError(f"{what}: the formula compares complex numbers by size: use abs(), real() or imag()")
    if separation.has_foreign_function(tree):
        raise ValueError(f"{what}: landau_E and landau_u are functions of k, so here they can take only numbers")
    return tree


class FormulaTerm(Term):
    """What the two forcings share: the reading of their formulas."""

    may_jump = True

    @classmethod
    def _parsed(cls, model: Any, axes: str, Es: Sequence[str]) -> list[Expression]:
        value = getattr(model, cls.name())
        return [_parsed(cls.name(), each, model, axes, Es) for each in (value if isinstance(value, tuple) else [value])]

    @classmethod
    def complete(cls, model: Any) -> dict[str, Any]:
        cls._parsed(model, "xyz", ["Ex", "Ey", "Ez"] if model.is_vector else ["E"])
        return {}

    def _trees(self, equations: Contributions) -> list[Expression]:
        return self._parsed(self.model, "xyz"[: self.grid.ndim], equations.E.on_points())


class ForcingOfE(FormulaTerm):
    parameter = PARAMETERS["forcing_E"]

    def add_to(self, equations: Contributions) -> None:
        E, trees = equations.E, self._trees(equations)
        if len(trees) != (count := len(E.on_points())):
            raise ValueError(f"E has {count} components, so {self.name()} needs a list of as many, not {len(trees)}")
        forcing = Forcing(self.name(), E, trees, [E, equations.u], self.grid, lambda f: -(f * 1j), balance="gained")
        equations.sources.append(forcing)


class ForcingOfSound(FormulaTerm):
    parameter = PARAMETERS["forcing_u"]
    changes_mass = False

    @classmethod
    def _parsed(cls, model: Any, axes: str, Es: Sequence[str]) -> list[Expression]:
        trees = super()._parsed(model, axes, Es)
        if separation.is_complex(trees[0]):
            raise ValueError("forcing_u must be real, as u is: use real(...), or abs(E)^2 in the place of E*conj(E)")
        return trees

    def add_to(self, equations: Contributions) -> None:
        scale, known = Coefficient("per_epsilon2", self.model.epsilon**-2.0), [equations.E, equations.u]
        trees = self._trees(equations)
        equations.sources.append(
            Forcing(self.name(), equations.ut, trees, known, self.grid, lambda f: scale * f, accelerated=equations.u)
        )
