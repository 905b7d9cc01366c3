"""The table [model]. It has a key for each parameter of a Model, whose kind says how it is given and stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ConfigDict, create_model

from zakfast.cases import values
from zakfast.cases.formulas import Formula, Names, on_points
from zakfast.model import PARAMETERS
from zakfast.model.parameters import FunctionOfK, Number, Profile
from zakfast.space.grid import Grid
from zakfast.storage import datafiles, hdf


@dataclass(frozen=True)
class Sources:
    """What a key may draw on, beside its own value."""

    grid: Grid
    file: Path | None  # model.file
    names: Names


class Key:
    """A key whose value goes to the Model as the case keeps it. Methods that take `Sources` are collective."""

    def __init__(self, parameter: Any) -> None:
        self.parameter, self.name, self.what = parameter, parameter.name, f"model.{parameter.name}"

    def validator(self) -> BeforeValidator:
        return values.key(values.formula)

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


class NumberKey(Key):
    def validator(self) -> BeforeValidator:
        return values.key(self.parameter.check, is_numeric=True)


class FunctionOfKKey(Key):
    """A number, a formula in k, or rows (k, value) in the file."""

    def outline(self, value: Any, sources: Sources) -> Any:
        with sources.grid.ranks.together():
            if isinstance(value, str):
                formula = Formula(self.what, value, ["k"], sources.names)
                return formula if formula.is_variable else formula(0.0).item()
            table = datafiles.read_table(sources.file, self.name) if value is None and sources.file else None
        return value if table is None else partial(np.interp, xp=table[:, 0].copy(), fp=table[:, 1].copy())

    def argument(self, value: Any, sources: Sources) -> Any:
        argument = self.outline(value, sources)
        with sources.grid.ranks.together():
            for k2 in sources.grid.squared_wavenumbers() if callable(argument) else ():
                self.parameter.evaluate(argument, k2)
        return argument

    def needs_file(self, argument: Any) -> bool:
        return callable(argument)

    def write(self, file: Any, argument: Any, grids: Sequence[Grid]) -> None:
        """At every |k| of the grids, so that reading it back interpolates nothing."""
        with grids[0].ranks.together():
            k2 = np.concatenate([k2 for grid in grids for k2 in grid.squared_wavenumbers()])
            k, first = np.unique(np.sqrt(k2), return_index=True)
            table = np.stack([k, self.parameter.evaluate(argument, k2[first])], axis=1)
        if file is not None:
            file[self.name] = table


class ProfileKey(Key):
    """A number, a formula in x, y and z, or a field in the file."""

    @property
    def _field(self) -> datafiles.Field:
        return datafiles.Field(self.name, self.parameter.is_real)

    def outline(self, value: Any, sources: Sources) -> Any:
        with sources.grid.ranks.together():
            is_on = value != 0 if value is not None else sources.file and datafiles.has_field(sources.file, self._field)
        return 1.0 if is_on else None

    def argument(self, value: Any, sources: Sources) -> Any:
        if self.outline(value, sources) is None:
            return None
        if value is None and sources.file:
            return datafiles.read_fields(sources.file, sources.grid, [self._field], resample=True)[self.name]
        with sources.grid.ranks.together():
            return on_points(self.what, value, sources.grid, sources.names, self.parameter.is_real)

    def bytes_a_point(self, argument: Any) -> int:
        return 0 if argument is None else 8 if self.parameter.is_real else 16

    def needs_file(self, argument: Any) -> bool:
        return argument is not None

    def write(self, file: Any, argument: Any, grids: Sequence[Grid]) -> None:
        grid = grids[0]
        with grid.ranks.together():
            f = self.parameter.on(grid, argument)
        dtype = float if self.parameter.is_real else complex
        dataset = None if file is None else file.create_dataset(self.name, grid.shape, dtype)
        grid.ranks.funnel(((grid.rows[rows], f[rows]) for rows, _ in grid.blocks(grid.x)), hdf.into(dataset))


KINDS: dict[type, type[Key]] = {Number: NumberKey, FunctionOfK: FunctionOfKKey, Profile: ProfileKey}
MODEL_KEYS = {name: KINDS[type(parameter)](parameter) for name, parameter in PARAMETERS.items()}

_FIELDS: dict[str, Any] = {
    name: (Annotated[Any, key.validator()], key.parameter.default) for name, key in MODEL_KEYS.items()
}
ModelTable: Any = create_model(
    "ModelTable", __config__=ConfigDict(title="model"), **_FIELDS, file=(values.Text | None, None)
)
