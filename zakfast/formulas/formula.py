"""Formulas as users write them. They are parsed, checked against a whitelist and walked, never executed."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from zakfast.engine.language.expressions import Call, Comparisons, Constant, Expression, evaluate
from zakfast.errors.checks import nearest
from zakfast.errors.findings import warn
from zakfast.formulas import logic
from zakfast.formulas.functions import FUNCTIONS, OPERATORS
from zakfast.formulas.names import NO_NAMES, OF_PLASMA, PREFIXED, Names

LONGEST, DEEPEST, HIGHEST_TOWER = 4000, 100, 2
SPELLINGS = str.maketrans(
    {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "π": "pi", "µ": "u", "μ": "u", "²": "**2", "³": "**3"}
)
CONSTANTS = {"pi": math.pi, "e": math.e}
OF_COMPLEX_NUMBERS = ("abs", "real", "imag", "conj", "angle")


def _name(node: ast.AST) -> str | None:
    """The name that `node` is, in lower case. `np.name` counts too, as people paste it."""
    if isinstance(node, ast.Attribute) and _name(node.value) in ("np", "numpy", "math"):
        return node.attr.lower()
    return node.id.lower() if isinstance(node, ast.Name) else None


def _is_power_of_e(node: ast.AST) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow) and getattr(node.left, "id", None) == "e"


def _looks_like_the_field(node: ast.AST) -> bool:
    """Whether `node` is E, or an e that nobody would mean as Euler's number, as in abs(e)."""
    if isinstance(node, ast.Call) and _name(node.func) in OF_COMPLEX_NUMBERS:
        return any(getattr(argument, "id", None) == "e" for argument in node.args)
    return getattr(node, "id", None) == "E"


def _tower(node: ast.AST) -> int:
    if isinstance(node, ast.UnaryOp):
        return _tower(node.operand)
    return 1 + _tower(node.right) if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow) else 0


class Formula:
    """A parsed formula, which can be called with the values of its variables.

    `what` names the key in messages, and `variables` are the names that the formula may use.

    Letter case matters only for units, and to tell a variable from a constant: E from e.
    The attribute `tree` is the parsed formula.
    """

    def __init__(self, what: str, text: str, variables: Iterable[str] = (), names: Names = NO_NAMES) -> None:
        self._constants, self._functions = CONSTANTS | dict(names.constants), FUNCTIONS | dict(names.functions)
        self._of_wavenumber, self._units, self._refused = names.of_wavenumber, names.units, names.refused
        self.constants_used: set[str] = set()
        self.functions_used: set[str] = set()
        self.what, self.variables, self.is_variable = what, tuple(variables), False
        if len(text) > LONGEST:
            raise self._error(f"is too long ({len(text)} characters, at most {LONGEST}): put such data in a file")
        self.text = " ".join(text.translate(SPELLINGS).split())
        if not self.text:
            raise self._error("is empty: give the key a value, or remove it")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(self.text, mode="eval")
                has_words = any(isinstance(node, ast.BoolOp) for node in ast.walk(tree))  # `_build` refuses them
                if logic.splits_comparisons(tree) and not has_words:
                    self.text = logic.with_logic_last(self.text)
                    tree = ast.parse(self.text, mode="eval")
        except (RecursionError, MemoryError):
            raise self._too_deep() from None
        except (SyntaxError, ValueError) as error:
            if "too many nested" in str(error):
                raise self._too_deep() from None
            raise self._error(
                f"cannot be read: {self.text[:80]!r}. Close every bracket, and write products with * "
                "and decimals with a point, as in 2.5*x"
            ) from None
        self.tree = self._build(tree.body, 0)
        if "E" not in self.variables and any(map(_looks_like_the_field, ast.walk(tree))):
            warn(
                "e-in-formula",
                f"{what}: in this formula E is Euler's number 2.718, not the field. Only a forcing can use the field. "
                "Write out the formula of E in its place, or write exp(1) for the number.",
            )
        if operand := logic.swallowed_arithmetic(tree):
            warn(
                "logic-without-brackets",
                f"{what}: & and | give 1 or 0, so the size of {ast.get_source_segment(self.text, operand)} is lost. "
                "Put brackets round the whole condition, as in 5*((t > 1) & (t < 3)).",
            )

    def _error(self, message: str) -> ValueError:
        return ValueError(f"{self.what}: the formula {message}")

    def _too_deep(self) -> ValueError:
        return self._error(f"is nested too deep (at most {DEEPEST} levels): simplify it, or put the data in a file")

    def _build(self, node: ast.AST, depth: int) -> Expression:
        if depth > DEEPEST:
            raise self._too_deep()
        if isinstance(node, ast.Constant) and type(node.value) in (int, float, complex):
            number: Any = node.value
            return Constant(number if isinstance(number, complex) else float(min(number, math.inf, 2**1023)))
        if _is_power_of_e(node) and "e" in self._refused:
            return Call(np.exp, (self._build(node.right, depth + 1),))  # type: ignore[attr-defined]
        if isinstance(node, ast.Name) and node.id in self._refused:
            raise self._error(f"has the name {node.id!r}, {self._refused[node.id]}")
        if isinstance(node, ast.Name) and node.id in self.variables:
            return self._variable(node.id)
        if isinstance(node, ast.Name) and (unit := self._unit(node.id)):
            return unit
        if name := _name(node):
            return self._variable(name)
        function, operands = self._operation(node)
        term = Call(function, tuple(self._build(operand, depth + 1) for operand in operands))
        if (height := _tower(node)) > 1 and (height > HIGHEST_TOWER or self._overflows(term)):
            raise self._error("has a tower of powers, as in 9^9^9: write the number itself, or use exp")
        return term

    @staticmethod
    def _overflows(term: Expression) -> bool:
        try:
            with np.errstate(all="ignore"):
                return bool(np.isinf(evaluate(term, {})))
        except (KeyError, TypeError):  # it is no constant
            return False

    def _unit(self, name: str) -> Expression | None:
        """The unit `name`, if it is one. Unlike other names, it must have its own letter case: MV is not mV."""
        if name in self._units:
            self.constants_used.add(name)
            return Constant(float(self._units[name]))
        for unit in self._units:
            if unit.lower() == name.lower():
                raise self._error(f"has the unknown name {name!r}. The letter case of a unit matters: is it {unit}?")
        return None

    def _variable(self, name: str) -> Expression:
        if name in self.variables:
            self.is_variable = True
            return name
        if name in self._constants:
            self.constants_used.add(name)
            return Constant(float(self._constants[name]))
        for variable in self.variables:
            if variable.lower() == name:
                return self._variable(variable)
        self._require_plasma(name)
        if name in ("i", "j"):
            raise self._error(f"has the unknown name {name!r}: write the imaginary unit as 1j")
        known = [*self.variables, *self._constants, *self._units]
        if self._units and re.fullmatch("[a-z](m|s|v|hz|ev)", name):  # the nearest name would be a unit of another size
            raise self._error(f"has the unknown unit {name!r}. Write it by one of {', '.join(known)}.")
        raise self._error(f"has the unknown name {name!r}. {nearest(name, known)}")

    def _require_plasma(self, name: str) -> None:
        if name in (*OF_PLASMA, *map(str.lower, PREFIXED)) and not self._units:
            raise self._error(f"has the unknown name {name!r}, which needs a [plasma] table: add one")

    def _wavenumber_for(self, function: str) -> list[ast.expr]:
        if function not in self._of_wavenumber:
            return []
        if "kx" not in self.variables:
            key = self._of_wavenumber[function]
            raise self._error(f"has {function}, which depends on the direction of k: it belongs in {key}")
        return [ast.Name(name) for name in ("kx", "ky", "kz") if name in self.variables]

    def _operation(self, node: ast.AST) -> tuple[Callable[..., Any], list[ast.expr]]:
        if isinstance(node, ast.BinOp) and type(node.op) in OPERATORS:
            return OPERATORS[type(node.op)], [node.left, node.right]
        if isinstance(node, ast.UnaryOp) and type(node.op) in OPERATORS:
            return OPERATORS[type(node.op)], [node.operand]
        if isinstance(node, ast.Compare) and all(type(op) in OPERATORS for op in node.ops):
            return Comparisons(tuple(OPERATORS[type(op)] for op in node.ops)), [node.left, *node.comparators]
        if isinstance(node, ast.Call) and (name := _name(node.func)):
            if name not in self._functions:
                self._require_plasma(name)
                raise self._error(f"has the unknown function {name!r}. {nearest(name, self._functions)}")
            function, arity = self._functions[name]
            self.functions_used.add(name)
            if node.keywords or len(node.args) != arity:
                arguments = "argument" if arity == 1 else "arguments"
                raise self._error(f"must give {name} {arity} plain {arguments}")
            return function, [*node.args, *self._wavenumber_for(name)]
        if isinstance(node, ast.Tuple):
            raise self._error(f"{self.text[:80]!r} has a stray comma: write decimals with a point, and lists in [ ]")
        part = ast.get_source_segment(self.text, node) or self.text
        raise self._error(f"may hold only arithmetic and NumPy's usual functions, not {part[:80]!r}")

    def __call__(self, *values: Any) -> Any:
        """The formula's value for these `values` of its variables. The caller checks that it is finite."""
        try:
            with np.errstate(all="ignore"):
                return evaluate(self.tree, dict(zip(self.variables, values, strict=True)))
        except TypeError:
            raise self._error("gives a complex number to a function of real ones: use real() or abs()") from None
