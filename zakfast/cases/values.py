"""The types of a case's values: each takes the spellings that people use, and keeps one."""

import re
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ValidationInfo

from zakfast.errors import checks, units
from zakfast.formulas import NO_NAMES, Formula, Names

Convert = Callable[[str, Any], Any]  # from a key's name and its value as given to the value that the case keeps
WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and np.ndim(np.array(value, object)) > 0


def numbers(what: str, value: Any, names: Names = NO_NAMES) -> Any:
    """`value`, or each of a list, with formulas worked out. They may use `names` too."""
    if is_list(value):
        return [numbers(what, item, names) for item in value]
    if not isinstance(value, str):
        return value.item() if isinstance(value, np.generic | np.ndarray) else value
    if re.fullmatch(r"\s*[+-]?[0-9]{1,30}\s*", value):
        return int(value)
    return Formula(what, value, names=names)().item()


def number_or_quantity(what: str, value: Any, names: Names) -> Any:
    """Text with a unit, such as "2 eV", as it is. Any other `value` with its formulas worked out."""
    has_unit = isinstance(value, str) and re.search("[A-Za-z]", (units.split(value) or (0, ""))[1])
    return value if has_unit else numbers(what, value, names)


def key_with_names(convert: Callable[[str, Any, Names], Any]) -> BeforeValidator:
    """Pydantic's validator for a key. `convert` gets its name, its value and the names that formulas may use."""

    def validate(value: Any, info: ValidationInfo) -> Any:
        what = f"{(info.config or {}).get('title')}.{info.field_name}"
        try:
            return None if value is None else convert(what, value, info.context or NO_NAMES)
        except TypeError as error:
            raise ValueError(str(error)) from None

    return BeforeValidator(validate)


def key(convert: Convert, is_numeric: bool = False) -> BeforeValidator:
    """Pydantic's validator for a key. If it `is_numeric`, formulas are worked out before `convert` sees them."""
    return key_with_names(
        lambda what, value, names: convert(what, numbers(what, value, names) if is_numeric else value)
    )


def one_or_each(convert: Convert) -> Convert:
    """Extend `convert` to a key that takes one value or a list of them."""
    return lambda what, value: [convert(what, item) for item in value] if is_list(value) else convert(what, value)


def _shape(what: str, value: Any, names: Names) -> list[int]:
    if isinstance(value, str) and re.fullmatch(r"[\d\s]+([x×,][\d\s]{1,}){1,2}", value):
        value = re.split("[x×,]", value)
        if any(side.strip().startswith("0") for side in value):
            raise ValueError(f"{what} is ambiguous: write it as a list, such as [256, 256]")
    sides = one_or_each(checks.count)(what, numbers(what, value, names))
    return sides if isinstance(sides, list) else [sides]


def flag(what: str, value: Any) -> bool:
    return checks.flag(what, WORDS.get(value.strip().lower(), value) if isinstance(value, str) else value)


def text(what: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{what} must be text in quotes, not {value!r}")
    return value.strip()


def formula(what: str, value: Any) -> float | str:
    """A number, or the text of a formula, which is read once its variables are known."""
    if isinstance(value, str) and re.fullmatch(r"\s*[+-]?[0-9]+\.?[0-9]*([eE][+-]?[0-9]+)?\s*", value):
        value = float(value)
    if isinstance(value, complex):
        return str(value)
    if isinstance(value, list | np.ndarray) or callable(value):
        raise TypeError(f"{what} must be a number or a formula: give arrays in a file, a State or a Model")
    return value if isinstance(value, str) else checks.number(what, value)


def formula_or_components(what: str, value: Any) -> Any:
    """A `formula`, or a list of one for each component of a vector."""
    if isinstance(value, list | tuple) and 1 <= len(value) <= 3:
        return [formula(what, component) for component in value]
    return formula(what, value)


Number = Annotated[float, key(checks.number, is_numeric=True)]
Positive = Annotated[float, key(checks.positive, is_numeric=True)]
Count = Annotated[int, key(checks.count, is_numeric=True)]
GridShape = Annotated[Any, key_with_names(_shape)]
Flag = Annotated[bool, key(flag)]
Text = Annotated[str, key(text)]
Name = Annotated[str, key(lambda what, value: text(what, value).lower())]
Expression = Annotated[Any, key(formula)]
