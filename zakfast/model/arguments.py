"""The arguments of `Model`. Each parameter of the equations is declared here, in one line, and nowhere else.

A line gives the name, the type, the kind and the default. The kind, with its SI unit, decides how a value is checked
and converted, and how a case, a model file and a snapshot hold it.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Annotated, Any, TypeVar, get_args, get_origin

from zakfast.errors import checks
from zakfast.errors.units import ANGULAR
from zakfast.model.parameters import (
    Amplitude,
    BeamParameter,
    Choice,
    FormulaText,
    FunctionOfComponents,
    FunctionOfK,
    Number,
    NumberOrFunction,
    Profile,
    Relation,
    Times,
)
from zakfast.model.plasma.beam import Beam
from zakfast.model.plasma.plasma import Plasma

Class = TypeVar("Class", bound=type)
FormulaOrNumber = str | complex

THERMAL = "thermal"
KINDS_OF_FIELD = ("scalar", "electrostatic", "electromagnetic")
NO_DECAY = ". It is a frequency: put decay into damping_E, and growth into growth"
WELL_POSED = ". It is the frequency B of sound, and a negative B² would make the equation ill-posed"

PARAMETERS: dict[str, Any] = {}  # each Parameter by its name, in the order of `ModelArguments`


def _declares_parameters(cls: Class) -> Class:
    """Move the kinds from the annotations of `cls` to PARAMETERS, so that `help` shows plain types."""
    for name, annotation in cls.__annotations__.items():
        if get_origin(annotation) is Annotated:
            cls.__annotations__[name], kind = get_args(annotation)
            PARAMETERS[name] = replace(kind, name=name, default=getattr(cls, name))
    return cls


@dataclass(frozen=True, eq=False)
@_declares_parameters
class ModelArguments:
    """The fields of `Model`, whose docstring explains them."""

    # The terms that a snapshot does not hold. It is a field so that `dataclasses.replace` keeps it.
    _unstored: tuple[str, ...] = dataclasses.field(default=(), kw_only=True, repr=False)

    epsilon: Annotated[float, Number(check=checks.positive, in_energy=True)] = 1.0
    cubic: Annotated[float, Number(in_energy=True)] = 0.0
    damping_E: Annotated[NumberOrFunction, FunctionOfK(si="1/s")] = None
    damping_u: Annotated[NumberOrFunction, FunctionOfK(si="1/s")] = None
    pump: Annotated[Any, Profile(si="V/m/s", has_components=True)] = None
    pump_frequency: Annotated[float, Number(si=ANGULAR)] = 0.0
    _: KW_ONLY
    plasma: Plasma | None = None  # it gives the units of the others
    growth: Annotated[NumberOrFunction, FunctionOfComponents(si="1/s")] = None
    clamp: Annotated[Any, Amplitude(si="V/m", has_components=True)] = None
    background: Annotated[Any, Profile(si="m^-3", is_real=True, in_energy=True)] = None
    absorber: Annotated[Any, Profile(si="1/s", is_real=True, is_non_negative=True)] = None
    noise_E: Annotated[NumberOrFunction | str, FunctionOfK(words=(THERMAL,), is_non_negative=True)] = None
    noise_u: Annotated[NumberOrFunction | str, FunctionOfK(words=(THERMAL,), is_non_negative=True)] = None
    seed: Annotated[int | None, Number(check=partial(checks.count, least=0))] = None
    field: Annotated[str, Choice(words=KINDS_OF_FIELD, in_energy=True)] = "scalar"
    alpha: Annotated[float | None, Number(check=checks.positive, in_energy=True)] = None
    damping_T: Annotated[NumberOrFunction, FunctionOfK(si="1/s")] = None
    dispersion_E: Annotated[NumberOrFunction, Relation(si=ANGULAR, remedy=NO_DECAY)] = None
    dispersion_u: Annotated[NumberOrFunction, Relation(si=ANGULAR, remedy=WELL_POSED, is_non_negative=True)] = None
    coupling: Annotated[NumberOrFunction, Relation()] = None
    forcing_E: Annotated[FormulaOrNumber | Sequence[FormulaOrNumber] | None, FormulaText(has_components=True)] = None
    forcing_u: Annotated[str | float | None, FormulaText()] = None
    envelope: Annotated[FormulaOrNumber | None, FormulaText(example="(t % 10) < 5")] = None
    jumps: Annotated[Any, Times(si="s")] = None
    beam: Annotated[Beam | None, BeamParameter()] = None


def parameters_of(kind: type) -> list[Any]:
    """The parameters of one `kind`, such as Profile."""
    return [parameter for parameter in PARAMETERS.values() if isinstance(parameter, kind)]
