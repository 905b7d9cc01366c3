"""The keys of [model] that are functions of k or of the position: formulas, or arrays in model.file."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from pydantic import BeforeValidator

from zakfast.cases import values
from zakfast.cases.formulas import on_points
from zakfast.cases.tables import of_wavenumbers
from zakfast.cases.tables.model_key import ModelKey, Sources
from zakfast.formulas import Formula
from zakfast.model.waves import wavenumbers
from zakfast.space import coordinates
from zakfast.space.grid import Grid
from zakfast.storage import datafiles, hdf
from zakfast.storage.datafiles.tables import K_AXES
from zakfast.storage.folder import GIVEN


def _warn_if_stored_for_other_modes(name: str, rate: Any, sources: Sources) -> None:
    """A user's table of a rate means its interpolation. One that a run stored stands for a function."""
    if sources.file and sources.file.name in GIVEN and sources.grid.ranks.rank == 0:
        of_wavenumbers.warn_of_stored_rate(f"{name} in {sources.file}", rate, sources.grid)


class FunctionOfKKey(ModelKey):
    """A number, a formula in k, or rows (k, value) in the file."""

    may_be_in_file = True

    def outline(self, value: Any, sources: Sources) -> Any:
        with sources.grid.ranks.together():
            if isinstance(value, str) and value.strip().lower() in self.parameter.words:
                return value
            if isinstance(value, str):
                formula = Formula(self.what, value, ["k"], sources.names)
                return formula if formula.is_variable else formula(0.0).item()
            table = None
            if value is None and sources.file:
                table = datafiles.read_table(sources.file, self.in_file(sources), sources.plasma)
        return value if table is None else partial(of_wavenumbers.rate_of_rows, np.asfortranarray(table))

    def argument(self, value: Any, sources: Sources) -> Any:
        argument = self.outline(value, sources)
        with sources.grid.ranks.together():
            for k2 in sources.grid.squared_wavenumbers() if callable(argument) else ():
                self.parameter.evaluate(argument, k2)
            _warn_if_stored_for_other_modes(self.name, argument, sources)
        return argument

    def needs_file(self, argument: Any) -> bool:
        return callable(argument)

    def write(self, file: Any, argument: Any, grids: Sequence[Grid]) -> None:
        of_wavenumbers.write_rows(file, self.name, partial(self.parameter.evaluate, argument), grids)


class FunctionOfComponentsKey(ModelKey):
    """A number, a formula in kx, ky, kz and k, or an array over kx, ky and kz in the file."""

    may_be_in_file = True

    def outline(self, value: Any, sources: Sources) -> Any:
        with sources.grid.ranks.together():
            if isinstance(value, str):
                formula = Formula(self.what, value, [*K_AXES[: sources.grid.ndim], "k"], sources.names)
                return (
                    partial(of_wavenumbers.with_length, formula)
                    if formula.is_variable
                    else values.numbers(self.what, value, sources.names)
                )
            table = None
            if value is None and sources.file:
                table = datafiles.read_signed_table(sources.file, self.in_file(sources), sources.plasma)
        return value if table is None else partial(of_wavenumbers.interpolated, *table)

    def argument(self, value: Any, sources: Sources) -> Any:
        argument = self.outline(value, sources)
        with sources.grid.ranks.together():
            _warn_if_stored_for_other_modes(self.name, argument, sources)
        return argument

    def needs_file(self, argument: Any) -> bool:
        return callable(argument)

    def write(self, file: Any, argument: Any, grids: Sequence[Grid]) -> None:
        of_wavenumbers.write_over_components(file, self.name, partial(self.parameter.evaluate, argument), grids)


class RelationKey(ModelKey):
    """A number, a formula in k, kx, ky and kz, or in the file either rows (k, value) or an array over kx, ky and kz."""

    may_be_in_file = True

    def outline(self, value: Any, sources: Sources) -> Any:
        with sources.grid.ranks.together():
            if isinstance(value, str):
                self._refuse_hertz(value, [*K_AXES[: sources.grid.ndim], "k"], sources.names)
                return of_wavenumbers.relation_from_formula(self.what, value, sources.grid.ndim, sources.names)
            if value is None and sources.file:
                return of_wavenumbers.relation_from_file(sources.file, self.in_file(sources), sources.plasma)
        return value

    def argument(self, value: Any, sources: Sources) -> Any:
        relation = self.outline(value, sources)
        with sources.grid.ranks.together():
            if sources.grid.ranks.rank == 0:
                of_wavenumbers.warn_if_coarse(relation, sources.grid)
        return relation

    def needs_file(self, argument: Any) -> bool:
        return callable(argument)

    def write(self, file: Any, argument: Any, grids: Sequence[Grid]) -> None:
        evaluate = partial(self.parameter.evaluate, argument)
        if self.parameter.is_directional(argument):
            of_wavenumbers.write_over_components(file, self.name, lambda k: evaluate(wavenumbers(k).k2, k), grids)
        else:
            of_wavenumbers.write_rows(file, self.name, evaluate, grids)


class ProfileKey(ModelKey):
    """A number, a formula in x, y and z, or a field in the file."""

    may_be_in_file = True

    def validator(self) -> BeforeValidator:
        return values.key(values.formula_or_components if self.parameter.has_components else values.formula)

    def outline(self, value: Any, sources: Sources) -> Any:
        if isinstance(value, list) and not sources.components:
            raise ValueError(f"{self.what} is a list, but the field is scalar: give one value, or set model.field")
        if value is not None or not sources.file:
            return 1.0 if value else None
        with sources.grid.ranks.together():
            return 1.0 if datafiles.has_field(sources.file, self.in_file(sources)) else None

    def argument(self, value: Any, sources: Sources) -> Any:
        if self.outline(value, sources) is None:
            return None
        if value is None and sources.file:
            fields = [self.in_file(sources)]
            return datafiles.read_fields(sources.file, sources.grid, fields, True, plasma=sources.plasma)[self.name]
        with sources.grid.ranks.together():
            return on_points(self.what, value, sources.grid, sources.names, self.parameter.is_real)

    def bytes_a_point(self, argument: Any) -> int:
        return 0 if argument is None else 8 if self.parameter.is_real else 16

    def needs_file(self, argument: Any) -> bool:
        return argument is not None

    def write(self, file: Any, argument: Any, grids: Sequence[Grid]) -> None:
        grid = grids[0]
        with grid.ranks.together():
            listed = list(argument) if isinstance(argument, tuple) else coordinates.components(argument, grid)
            fields = {self.name + axis: each for axis, each in zip("xyz", listed or [], strict=False)}
            fields = {name: self.parameter.on(grid, each) for name, each in (fields or {self.name: argument}).items()}
        dtype = float if self.parameter.is_real else complex
        for name, f in fields.items():
            dataset = None if file is None else file.create_dataset(name, grid.shape, dtype)
            grid.ranks.funnel(grid.row_blocks(f), hdf.into(dataset))
