"""The table [model]. It has a key for each parameter of a Model, whose kind says how it is given and stored."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, ValidationInfo, create_model

from zakfast.cases import values
from zakfast.cases.tables.beam_table import checked_beam
from zakfast.cases.tables.function_keys import FunctionOfComponentsKey, FunctionOfKKey, ProfileKey, RelationKey
from zakfast.cases.tables.model_key import ModelKey, Sources
from zakfast.errors import checks
from zakfast.formulas import NO_NAMES, Names
from zakfast.model import PARAMETERS, Beam
from zakfast.model.parameters import (
    Amplitude,
    BeamParameter,
    Choice,
    FormulaText,
    FunctionOfComponents,
    FunctionOfK,
    Number,
    Profile,
    Relation,
    Times,
)


class NumberKey(ModelKey):
    def validator(self) -> BeforeValidator:
        validator: Any = values.key(self.parameter.check, is_numeric=True)

        def validate(value: Any, info: ValidationInfo) -> Any:
            self._refuse_hertz(value, [], info.context or NO_NAMES)
            return validator.func(value, info)

        return BeforeValidator(validate)


class ChoiceKey(ModelKey):
    def validator(self) -> BeforeValidator:
        return values.key(lambda what, value: checks.choice(what, value, self.parameter.words))

    def stated(self, argument: Any) -> Any:
        return None if argument == self.parameter.words[0] else argument


class AmplitudeKey(ModelKey):
    """A number or a formula, or a list of them."""

    def validator(self) -> BeforeValidator:
        return values.key(values.formula_or_components)

    def outline(self, value: Any, sources: Sources) -> Any:
        return values.numbers(self.what, value, sources.names)


class FormulaTextKey(ModelKey):
    """The Model reads the formula itself."""

    def validator(self) -> BeforeValidator:
        return values.key(values.formula_or_components if self.parameter.has_components else values.formula)


class TimesKey(ModelKey):
    """A list of numbers or formulas, or a table of them."""

    def validator(self) -> BeforeValidator:
        def convert(what: str, value: Any, names: Names) -> Any:
            if isinstance(value, Mapping):
                value = {name: values.numbers(f"{what}.{name}", each, names) for name, each in value.items()}
            return self.stated(self.parameter.checked(values.numbers(what, value, names)))

        return values.key_with_names(convert)

    def stated(self, argument: Any) -> Any:
        if isinstance(argument, Mapping):
            return {name: self.stated(each) for name, each in argument.items()}
        return list(argument) if isinstance(argument, tuple) else argument


class BeamKey(ModelKey):
    def validator(self) -> BeforeValidator:
        return values.key(checked_beam)

    def outline(self, value: Any, sources: Sources) -> Any:
        return value and Beam(**value)


KINDS: dict[type, type[ModelKey]] = {
    Amplitude: AmplitudeKey,
    BeamParameter: BeamKey,
    Choice: ChoiceKey,
    FormulaText: FormulaTextKey,
    FunctionOfComponents: FunctionOfComponentsKey,
    FunctionOfK: FunctionOfKKey,
    Number: NumberKey,
    Profile: ProfileKey,
    Relation: RelationKey,
    Times: TimesKey,
}
MODEL_KEYS = {name: KINDS[type(parameter)](parameter) for name, parameter in PARAMETERS.items()}

_FIELDS: dict[str, Any] = {
    name: (Annotated[Any, key.validator()], key.stated(key.parameter.default)) for name, key in MODEL_KEYS.items()
}
ModelTable: Any = create_model(
    "ModelTable", __config__=ConfigDict(title="model"), **_FIELDS, file=(values.Text | None, None)
)
