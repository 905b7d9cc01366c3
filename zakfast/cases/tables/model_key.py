"""What every key of [model] does: it is validated, made into an argument of a Model, and stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BeforeValidator

from zakfast.cases import values
from zakfast.errors import units
from zakfast.formulas import HERTZ, Formula, Names
from zakfast.model import Plasma
from zakfast.space.grid import Grid
from zakfast.storage import datafiles


@dataclass(frozen=True)
class Sources:
    """What a key may draw on, beside its own value."""

    grid: Grid
    file: Path | None  # model.file
    names: Names
    components: int  # of a vector field; 0 for a scalar one
    plasma: Plasma | None  # it converts the units that the file states


class ModelKey:
    """A key whose value goes to the Model as the case keeps it. Methods that take `Sources` are collective."""

    may_be_in_file = False

    def __init__(self, parameter: Any) -> None:
        self.parameter, self.name, self.what = parameter, parameter.name, f"model.{parameter.name}"

    def validator(self) -> BeforeValidator:
        return values.key(values.formula)

    def _refuse_hertz(self, value: Any, variables: list[str], names: Names) -> None:
        """In a formula for an angular frequency, unless it has the factor 2π."""
        if self.parameter.si == units.ANGULAR and isinstance(value, str):
            used = Formula(self.what, value, variables, names).constants_used
            if used & set(HERTZ) and "pi" not in used:
                example = "2*pi*Hz in the place of Hz" if variables else f'"2*pi*({value})"'
                raise ValueError(f"{self.what} is an angular frequency, and Hz is 1/s: write {example}")

    def in_file(self, sources: Sources) -> datafiles.WantedField:
        """What to look for in model.file."""
        is_vector = self.parameter.has_components and sources.components > 0
        is_real = getattr(self.parameter, "is_real", False)
        return datafiles.WantedField(self.name, is_real, is_vector=is_vector, si=self.parameter.si)

    def stated(self, argument: Any) -> Any:
        """The key's value for a Model's argument that needs no file."""
        return argument

    def outline(self, value: Any, sources: Sources) -> Any:
        """The Model's argument, but with a number in the place of a field: enough to check and to plan with."""
        return value

    def argument(self, value: Any, sources: Sources) -> Any:
        """The Model's argument, tried on the whole grid."""
        return self.outline(value, sources)

    def bytes_a_point(self, argument: Any) -> int:
        return 0

    def needs_file(self, argument: Any) -> bool:
        """Whether a case cannot state this argument of a Model, so that `write` must store it."""
        return False

    def write(self, file: Any, argument: Any, grids: Sequence[Grid]) -> None:
        """Into the HDF5 `file`, which is None on all ranks but the first. Fields lie on the first of the `grids`."""
        raise NotImplementedError
