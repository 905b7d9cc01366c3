"""From the values of [model], and from model.file, to the arguments of a Model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zakfast.cases import values
from zakfast.cases.formulas import on_points
from zakfast.cases.tables import of_wavenumbers
from zakfast.cases.tables.coarse_tables import warn_if_coarse
from zakfast.cases.tables.model_table import refuse_hertz
from zakfast.formulas import Names
from zakfast.model import Beam, Plasma
from zakfast.model.functions.tables import Beyond, TableOfK
from zakfast.model.parameters import Amplitude, BeamParameter, Function, FunctionOfK, Parameter, Profile, Relation
from zakfast.space.grid import Grid
from zakfast.storage import datafiles
from zakfast.storage.folder import GIVEN


@dataclass(frozen=True)
class ModelReader:
    """Makes a Model's arguments on `grid`. All ranks must call `placeholder` and `argument` together."""

    grid: Grid
    file: Path | None  # model.file
    names: Names  # that formulas may use
    components: int  # of a vector field; 0 for a scalar one
    plasma: Plasma | None  # it converts the units that the file states

    def wanted(self, parameter: Parameter) -> datafiles.WantedField:
        """What to look for in model.file."""
        is_vector = parameter.has_components and self.components > 0
        is_real = isinstance(parameter, Profile) and parameter.is_real
        return datafiles.WantedField(parameter.name, is_real, is_vector=is_vector, si=parameter.si)

    def placeholder(self, parameter: Parameter, value: Any) -> Any:
        """The argument for the key's `value`, but with 1 in the place of a field: enough to check and to plan with."""
        match parameter:
            case Function():
                with self.grid.ranks.together():
                    return self._function(parameter, value)
            case Profile():
                return 1.0 if self._has_profile(parameter, value) else None
            case Amplitude():
                return values.numbers(f"model.{parameter.name}", value, self.names)
            case BeamParameter():
                return value and Beam(**value)
        return value

    def argument(self, parameter: Parameter, value: Any) -> Any:
        """The argument for the key's `value`, tried on the whole grid."""
        argument = self.placeholder(parameter, value)
        if isinstance(parameter, Profile) and argument is not None:
            return self._profile(parameter, value)
        if isinstance(parameter, Function) and callable(argument):
            with self.grid.ranks.together():
                self._try_on_modes(parameter, argument)
        return argument

    def _function(self, parameter: Function, value: Any) -> Any:
        if isinstance(value, str) and value.strip().lower() not in parameter.words:
            refuse_hertz(parameter, value, of_wavenumbers.variables_for(parameter, self.grid.ndim), self.names)
            return of_wavenumbers.from_formula(parameter, f"model.{parameter.name}", value, self.grid.ndim, self.names)
        if value is None and self.file:
            beyond: Beyond = "refused" if isinstance(parameter, Relation) else "constant"
            return of_wavenumbers.from_file(parameter, self.file, self.wanted(parameter), self.plasma, beyond)
        return value

    def _try_on_modes(self, parameter: Function, function: Any) -> None:
        if isinstance(parameter, FunctionOfK):
            for k2 in self.grid.squared_wavenumbers():
                parameter.evaluate(function, k2)
        # A user's table of a rate means its interpolation. One that a run stored stands for a function.
        stands_for_function = isinstance(parameter, Relation) or self.file and self.file.name in GIVEN
        if isinstance(function, TableOfK) and stands_for_function and self.grid.ranks.rank == 0:
            warn_if_coarse(function, self.grid)

    def _has_profile(self, parameter: Profile, value: Any) -> bool:
        if isinstance(value, list) and not self.components:
            raise ValueError(
                f"model.{parameter.name} is a list, but the field is scalar: give one value, or set model.field"
            )
        if value is not None or not self.file:
            return bool(value)
        with self.grid.ranks.together():
            return datafiles.has_field(self.file, self.wanted(parameter))

    def _profile(self, parameter: Profile, value: Any) -> Any:
        if value is None and self.file:
            fields = datafiles.read_fields(self.file, self.grid, [self.wanted(parameter)], True, plasma=self.plasma)
            return fields[parameter.name]
        with self.grid.ranks.together():
            return on_points(f"model.{parameter.name}", value, self.grid, self.names, parameter.is_real)
