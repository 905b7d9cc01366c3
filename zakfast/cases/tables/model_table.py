"""The table [model]. It has a key for each parameter of a Model, whose kind says which values the key takes."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import ConfigDict, create_model

from zakfast.cases import values
from zakfast.cases.tables.beam_table import checked_beam
from zakfast.errors import checks, units
from zakfast.formulas import HERTZ, Formula, Names
from zakfast.model import PARAMETERS
from zakfast.model.parameters import BeamParameter, Choice, Number, Parameter, Times


def refuse_hertz(parameter: Parameter, value: Any, variables: list[str], names: Names) -> None:
    """Refuse Hz in a formula for an angular frequency, unless the formula has the factor 2π."""
    if parameter.si == units.ANGULAR and isinstance(value, str):
        what = f"model.{parameter.name}"
        used = Formula(what, value, variables, names).constants_used
        if used & set(HERTZ) and "pi" not in used:
            example = "2*pi*Hz in the place of Hz" if variables else f'"2*pi*({value})"'
            raise ValueError(f"{what} is an angular frequency, and Hz is 1/s: write {example}")


def _with_lists(value: Any) -> Any:
    """`value`, with lists in the place of tuples, as a case file gives them back."""
    if isinstance(value, Mapping):
        return {name: _with_lists(each) for name, each in value.items()}
    return list(value) if isinstance(value, tuple) else value


def as_stated(parameter: Parameter, argument: Any) -> Any:
    """The value of the key for a Model's `argument` that needs no file. None leaves the key out."""
    return None if isinstance(parameter, Choice) and argument == parameter.default else _with_lists(argument)


def _as_kept(parameter: Parameter, what: str, value: Any, names: Names) -> Any:
    """The `value` of the key `what`, checked. A formula whose variables depend on the grid stays text."""
    match parameter:
        case Number():
            refuse_hertz(parameter, value, [], names)
            return parameter.check(what, values.numbers(what, value, names))
        case Choice():
            return checks.choice(what, value, parameter.words)
        case Times():
            if isinstance(value, Mapping):
                value = {name: values.numbers(f"{what}.{name}", each, names) for name, each in value.items()}
            return _with_lists(parameter.checked(values.numbers(what, value, names)))
        case BeamParameter():
            return checked_beam(what, value)
    return values.formula_or_components(what, value) if parameter.has_components else values.formula(what, value)


_KEYS: dict[str, Any] = {
    name: (Annotated[Any, values.key_with_names(partial(_as_kept, each))], as_stated(each, each.default))
    for name, each in PARAMETERS.items()
}
ModelTable: Any = create_model(
    "ModelTable", __config__=ConfigDict(title="model"), **_KEYS, file=(values.Text | None, None)
)
