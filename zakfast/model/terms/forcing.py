"""Forcings that the user gives as formulas in x, y, z, t, E and u:

    iE_t = … + f_E,    ε²u_tt = … + f_u

The work of f_E counts as mass put in, whatever its sign.
"""

import math
import operator
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from zakfast.engine import Kernel, Kernels, abs2, cross
from zakfast.engine.language.expressions import Expression, call, evaluate, kernel_of, substituted, variables_of
from zakfast.formulas import Formula, names_of, separation
from zakfast.formulas.branches import Branches
from zakfast.formulas.course import Course, beside
from zakfast.formulas.variation import FEWEST_POINTS, sample_points
from zakfast.model.parameters import Array, FormulaText
from zakfast.model.term import Stage
from zakfast.model.terms.ways import Drive, Force, HasFields

MISLEADING = {
    "e": "which is ambiguous here: write E for the field, and exp(1) for Euler's number",
    "v": "but a forcing cannot depend on u_t: damp sound with the terms of the Model, and write V for volts",
}
WEAKER = 1 / 8  # a forcing's rate is found from its change when its field is weakened by this factor
NOISE = 1e-5  # of a forcing: where its field is weaker than this, that change may be a rounding error
TINY = 1e-18  # guards divisions, in single precision too
SWITCHED_ON = 0.01  # added to a function of time, so that a part shows which is still off


def _sum(*terms: Expression) -> Expression:
    return reduce(lambda a, b: call(operator.add, a, b), terms)


def _product(*factors: Any) -> Any:
    return reduce(lambda a, b: call(operator.mul, a, b), factors)


def _parsed(what: str, value: str | float, model: Any, axes: str, Es: Sequence[str]) -> Expression:
    """The tree of one formula, in the `axes`, t, u and the components `Es`."""
    names = names_of(model.plasma)
    refused = dict(MISLEADING)
    if model.is_vector:
        refused["E"] = f"but E is a vector here: use its components, {', '.join(Es)}, or rho for |E|²"
    names = replace(names, constants={**names.constants, **model.numbers}, refused=refused)
    formula = Formula(what, str(value), [*axes, "t", *Es, "u", "rho"], names)
    tree = substituted(formula.tree, {"rho": _sum(*(call(abs2, E) for E in Es))})
    formula(*(np.complex128(1) if name in Es else np.float64(1) for name in formula.variables))
    if separation.orders_complex_numbers(tree):
        raise ValueError(f"{what}: the formula compares complex numbers by size: use abs(), real() or imag()")
    if separation.has_foreign_function(tree):
        raise ValueError(f"{what}: landau_E and landau_u are functions of k, so here they can take only numbers")
    return tree


class Forcing(Force, HasFields, Drive):
    """What the two forcings share: from formulas to their parts, and to kernels."""

    @classmethod
    def _trees(cls, model: Any, axes: str, Es: Sequence[str]) -> list[Expression]:
        value = getattr(model, cls.name())
        return [_parsed(cls.name(), each, model, axes, Es) for each in (value if isinstance(value, tuple) else [value])]

    @classmethod
    def complete(cls, model: Any) -> dict[str, Any]:
        cls._trees(model, "xyz", ["Ex", "Ey", "Ez"] if model.is_vector else ["E"])
        return {}

    @cached_property
    def trees(self) -> list[Expression]:
        """One for each component that it forces."""
        trees = self._trees(self.model, "xyz"[: self.grid.ndim], self._Es)
        if len(trees) != len(self._forced):
            raise ValueError(
                f"E has {len(self._forced)} components, so {self.name()} needs a list of as many, not {len(trees)}"
            )
        return [separation.simplified(tree) for tree in trees]

    @property
    def _Es(self) -> list[str]:
        return self.field.on_points("E")

    @property
    @abstractmethod
    def _forced(self) -> list[str]:
        """The fields whose equations it enters."""

    @cached_property
    def _separated(self) -> tuple[separation.Parts, list[Expression]]:
        parts = separation.Parts(self.name())
        return parts, [parts.taken_out(tree) for tree in self.trees]

    @property
    def _parts(self) -> separation.Parts:
        return self._separated[0]

    def structure(self) -> Any:
        return self._separated[1]

    def scalars(self) -> dict[str, complex]:
        return {**self._parts.numbers, "twice_share": 2 / self.grid.size, "per_epsilon2": self.model.epsilon**-2.0}

    def fields(self) -> dict[str, Array]:
        values = _values(self._parts.in_space, dict(zip("xyz", self.grid.x, strict=False)))
        return {name: np.broadcast_to(f, self.grid.local_shape) for name, f in values.items()}

    def kept(self) -> list[str]:
        return list(self._parts.in_space)

    def frequency(self) -> float:
        return 0.0

    def amplitudes(self) -> list[Any]:
        return []

    def scalars_at(self, t: Array) -> dict[str, Array]:
        return _values(self._parts.in_time, {"t": t})

    @cached_property
    def _branches(self) -> dict[str, Branches]:
        """Of those Scalars that can jump."""
        return {name: each for name, tree in self._parts.in_time.items() if (each := Branches(tree)).has_switches}

    def scalars_on_branch(self, t: Array, when: Array) -> dict[str, Array]:
        return self.scalars_at(t) | {name: branches(t, when) for name, branches in self._branches.items()}

    @property
    def _stand_ins(self) -> dict[str, Any]:
        return dict.fromkeys(self._Es, np.complex128(0.6 + 0.3j)) | {"u": np.float64(0.4)}

    @property
    def varies_in_space(self) -> bool:
        return bool({*variables_of(*self.trees)} & {*"xyz"})

    @property
    def is_source(self) -> bool:
        return not {*variables_of(*self.trees)} & {*self._stand_ins}

    def profiles(self, t: float, x: Sequence[Array] | None = None) -> Iterable[Array]:
        fields = self.fields() if x is None else _values(self._parts.in_space, dict(zip("xyz", x, strict=False)))
        shape = self.grid.local_shape if x is None else np.broadcast(*x).shape
        given = self._stand_ins | fields | {name: np.array(each) for name, each in self._parts.numbers.items()}
        in_time = self.scalars_at(np.array(t))
        factors = [each for tree in self.trees for each in separation.time_dependent_factors(tree, self._stand_ins)]
        # Between the points, any other part would give a shape that the forcing never has, as in sin(x*(t > 1)).
        switched = [name for name, tree in self._parts.in_time.items() if x is None or tree in factors]
        for shift in (0.0, SWITCHED_ON) if switched else (0.0,):
            shifted = in_time | {name: in_time[name] + shift for name in switched}
            for values in _values(dict(enumerate(self._separated[1])), given | shifted).values():
                yield np.broadcast_to(np.where(np.isfinite(values), values, 0), shape)

    @cached_property
    def course(self) -> Course | None:
        return Course(self.trees, self.grid, self._stand_ins) if "t" in variables_of(*self.trees) else None

    def changes_at(self, jump: float, t: float, E: float, u: float) -> Iterable[Iterable[Array]]:
        scale = E / math.hypot(*(abs(self._stand_ins[name]) for name in self._Es))
        fields = {name: scale * self._stand_ins[name] for name in self._Es} | {"u": np.float64(u)}

        def change(tree: Expression, x: Sequence[Array]) -> Array:
            branches = Branches(tree, fields | dict(zip("xyz", x, strict=False)))
            before, after = (branches(np.float64(t), beside(np.float64(jump), side)) for side in (-1, 1))
            return np.broadcast_to(np.nan_to_num(after - before), np.broadcast(*x).shape)

        for tree in self.trees:
            yield (change(tree, x) for _, x in self.grid.blocks(self.grid.x))

    def rounding_error(self, times: Array, epsilon: float) -> float:
        given = _values(self._parts.in_space, sample_points(self.grid, FEWEST_POINTS)) | self._stand_ins
        given |= {name: np.array(number) for name, number in self._parts.numbers.items()}
        in_time, trees, found = self.scalars_at(times[:, None]), dict(enumerate(self._separated[1])), []
        for factor in (1, 1 - epsilon, 1 + epsilon):
            values = _values(trees, given | {name: factor * value for name, value in in_time.items()})
            found.append(np.nan_to_num(np.broadcast_arrays(*values.values()), posinf=0, neginf=0))
        exact, lower, higher = found
        change = np.minimum(abs(lower - exact), abs(higher - exact))  # a point at a jump changes on one side only
        return float(change.max() / abs(exact).max()) if exact.any() else 0.0

    def check_start(self, blocks: Iterable[Sequence[Array]], t: float) -> None:
        for (_, x), fields in zip(self.grid.blocks(self.grid.x), blocks, strict=True):
            given = dict(zip((*self._Es, "u"), fields, strict=True)) | dict(zip("xyz", x, strict=False))
            for values in _values(dict(enumerate(self.trees)), given | {"t": np.float64(t)}).values():
                is_finite = np.broadcast_to(np.isfinite(values), given["u"].shape)
                if not is_finite.all():
                    point = zip("xyz", x, np.unravel_index(is_finite.argmin(), is_finite.shape), strict=False)
                    where = ", ".join(f"{name} = {line.flat[i]:g}" for name, line, i in point)
                    raise ValueError(
                        f"{self.name()} is not finite at the start, at {where}, t = {t:g}: "
                        "give it a value there with where(...)"
                    )

    def _kernel(self, stage: Stage, stores: Mapping[str, Any], adds: Mapping[str, Any] | None = None) -> Kernel:
        """From trees whose names are those of no stage, so that all stages share its code."""
        scalars = {*self.scalars(), *self._parts.in_time, "weight"}
        kernel = kernel_of(self.name(), stores, adds or {}, scalars.__contains__)
        names = {name: stage.value(name) for name in (*self._Es, "u")} | stage.gains
        names |= {name: stage.result(name) for name in (*self.field.on_points("N"), "fv")}
        names |= {name: stage.node.scalar(name) for name in self._parts.in_time}
        return kernel.on(*(names.get(name, name) for name in kernel.names))

    def rates(self, stage: Stage) -> Kernels:
        """A source adds nothing to them, however weak the field that it feeds."""
        kernels: list[Kernel] = []
        weaker: dict[str, Expression] = {name: _product(name, WEAKER) for name in self._forced}
        size = call(np.sqrt, _sum(*(call(abs2, name) for name in self._forced)))
        for f in self._separated[1]:
            if not set(variables_of(f)) & set(self._forced):
                continue
            f_weaker = substituted(f, weaker)
            change = _product(call(np.abs, call(operator.sub, f, f_weaker)), 1 / (1 - WEAKER))
            least = call(operator.add, _product(call(np.abs, f), NOISE), TINY)
            slope = call(operator.truediv, change, _sum(size, least))
            slope = call(np.where, call(operator.sub, slope, slope), 0.0, slope)  # 0 where it is not finite
            kernels.append(self._kernel(stage, {}, self._squares_of_rate(slope, size)))
        return kernels

    @abstractmethod
    def _squares_of_rate(self, slope: Expression, size: Expression) -> dict[str, Expression]:
        """What `rates` adds to its Totals, from |∂f/∂field| and |field|."""


def _values(trees: Mapping[Any, Expression], variables: Mapping[str, Any]) -> dict[Any, Any]:
    """They need not be finite, since `where` may drop them."""
    with np.errstate(all="ignore"):
        return {name: evaluate(tree, variables) for name, tree in trees.items()}


class ForcingOfE(Forcing):
    parameters = (FormulaText("forcing_E", has_components=True),)

    @property
    def _forced(self) -> list[str]:
        return self._Es

    def force(self, stage: Stage) -> Kernels:
        kernels: list[Kernel] = []
        for N, E, f in zip(self.field.on_points("N"), self._Es, self._separated[1], strict=True):
            work = _product("twice_share", "weight", call(cross, E, f))
            kernels.append(self._kernel(stage, {N: call(operator.sub, N, _product(f, 1j))}, {"gained": work}))
        return kernels

    def _squares_of_rate(self, slope: Expression, size: Expression) -> dict[str, Expression]:
        return {"forcing_rate2": call(abs2, slope), "forcing_force2": call(abs2, _product(slope, size))}


class ForcingOfSound(Forcing):
    parameters = (FormulaText("forcing_u"),)
    changes_mass = False
    forces_sound = True

    @classmethod
    def _trees(cls, model: Any, axes: str, Es: Sequence[str]) -> list[Expression]:
        trees = super()._trees(model, axes, Es)
        if separation.is_complex(trees[0]):
            raise ValueError("forcing_u must be real, as u is: use real(...), or abs(E)^2 in the place of E*conj(E)")
        return trees

    @property
    def _forced(self) -> list[str]:
        return ["u"]

    def force(self, stage: Stage) -> Kernels:
        acceleration = _product("per_epsilon2", self._separated[1][0])
        fv = _sum("fv", acceleration) if self.system.is_sound_absorbed else acceleration
        return [self._kernel(stage, {"fv": fv})]

    def _squares_of_rate(self, slope: Expression, size: Expression) -> dict[str, Expression]:
        return {"forcing_rate2_sound": _product("per_epsilon2", slope)}
