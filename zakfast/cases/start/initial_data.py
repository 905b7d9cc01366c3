"""From the table [initial] to a State, whole or by rows."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.cases.case import SPECTRAL_KINDS, ExactTable, InitialTable
from zakfast.cases.formulas import on_points
from zakfast.cases.start.by_rows import StartInParts, WholeField, minus_derivative, random_component
from zakfast.cases.start.file import StartFile
from zakfast.cases.start.spectra import random_modes
from zakfast.formulas import Names
from zakfast.initial import KINDS
from zakfast.initial.spectral import RandomModes
from zakfast.model import Model
from zakfast.space.by_rows import StateByRows
from zakfast.space.fields import zakharov_fields
from zakfast.space.grid import Grid
from zakfast.space.state import FIELDS, State


@dataclass(frozen=True)
class InitialData:
    """The start of one case on one grid."""

    table: InitialTable
    grid: Grid
    t: float
    names: Names  # that formulas may use
    model: Model  # it may have numbers in the place of its fields
    components: int  # of a vector field; 0 for a scalar one
    file: StartFile

    def _names_at(self, t: float) -> Names:
        return replace(self.names, constants={**self.names.constants, "t": t})

    def of_kind(self, t: float, grid: Grid) -> State:
        """The State of the table's kind. An exact solution is evaluated at the time `t`."""
        function = KINDS[self.table.kind or ""]
        known = {"t": t, "model": self.model}
        known = {name: value for name, value in known.items() if name in inspect.signature(function).parameters}
        try:
            state = function(grid, **(self.table.model_extra or {}), **known)
        except TypeError as error:
            raise ValueError(f"[initial]: {error}") from None
        state.t = t
        if self.components:  # along the first axis, as the exact solutions run
            state.E = np.stack([state.E, *[np.zeros_like(state.E)] * (self.components - 1)])
        return state

    @cached_property
    def _random_modes(self) -> RandomModes:
        try:
            return random_modes(self.table, self.grid, self.names, self.model)
        except TypeError as error:
            raise ValueError(f"[initial]: {error}") from None

    @property
    def _random_fields(self) -> list[str]:
        """The names of the fields that come from a spectrum."""
        table = self.table
        fields = [name for name in FIELDS if getattr(table, name) is None and table.kind in SPECTRAL_KINDS]
        return [name for name in fields if name != "E" or table.potential is None]

    def _random_field(self, name: str) -> Any:
        if name == "E" and self.components:
            return tuple(self._random_modes.component(name, n) for n in range(self.components))
        return self._random_modes.component(name)

    def warn_if_spectra_are_missed(self, cutoff: float) -> None:
        """Warn of a spectrum that lies beside the modes in use. All ranks must call it.

        `cutoff` is the largest wavenumber in use, as a share of the grid's.
        """
        if self.table.kind in SPECTRAL_KINDS:
            self._random_modes.warn_if_missed(cutoff)

    def whole(self) -> State:
        snapshot = self.file.snapshot
        return self._on(self.grid, FIELDS)._with(snapshot and snapshot.distribution())

    def _on(self, grid: Grid, wanted: Sequence[str]) -> State:
        """The start on the case's grid, or on a part of it. Fields that are not `wanted` may be zero.

        On a part, a potential is only checked, and random modes are left out.
        """
        table, names, is_part = self.table, self._names_at(self.t), grid is not self.grid
        if table.kind in KINDS:
            return self.of_kind(self.t, grid)
        given = {field: value for field in wanted if (value := getattr(table, field)) is not None}
        if table.potential is not None:
            given["E"] = 0
        fields = {}
        if table.kind and not is_part:
            _ = self._random_modes  # it checks the table, even if formulas give all fields
            fields = {name: self._random_field(name) for name in self._random_fields}
        elif not table.kind and ((in_file := [field for field in wanted if field not in given]) or wanted is FIELDS):
            fields = self.file.read(grid, in_file, self.components > 0, bool(table.resample), is_part)
        with grid.ranks.together():
            for name, value in given.items():
                fields[name] = on_points(f"initial.{name}", value, grid, names, name != "E")
        if table.potential is not None and not is_part:
            fields["E"] = np.stack([self._minus_derivative(axis) for axis in range(grid.ndim)])
        elif table.potential is not None and "E" in wanted:
            on_points("initial.potential", table.potential, grid, names)
        return self.model.fitted(State(grid, **fields, t=self.t))

    def _minus_derivative(self, axis: int) -> NDArray[Any]:
        return minus_derivative(self.table.potential, self.grid, self._names_at(self.t), axis)

    def by_rows(self) -> StateByRows:
        """The start by rows, with the same values as `whole`. It cannot be resampled."""
        grid, table = self.grid, self.table
        has_potential = table.potential is not None
        whole: dict[str, WholeField] = {"E": self._minus_derivative} if has_potential else {}
        if table.kind == "random":
            self.of_kind(self.t, Grid([1] * grid.ndim))  # this checks its parameters
            whole = {name: partial(random_component, grid, table.model_extra or {}, name) for name in FIELDS}
        if table.kind in SPECTRAL_KINDS:
            modes = self._random_modes
            whole |= {name: partial(modes.component, name) for name in self._random_fields}
        parts = StartInParts(grid, self._on, whole, has_file=bool(table.file and not table.kind))
        return StateByRows(grid, self.t, zakharov_fields(self.components), parts.blocks, is_gradient=has_potential)

    @property
    def is_exact_solution(self) -> bool:
        """Whether the start's kind solves the model's equations at all times."""
        kind, model = self.table.kind, self.model
        is_known = all(term.has_exact_waves for term in model.kinds_on) and (not model.is_vector or self.grid.ndim == 1)
        has_time = kind in KINDS and "t" in inspect.signature(KINDS[kind]).parameters
        return has_time and is_known and not model.relations

    def of_exact_table(self, exact: ExactTable, t: float) -> State:
        """The formulas of [exact] at the time `t`."""
        given, names = exact.model_dump(), self._names_at(t)
        count = len(given["E"]) if isinstance(given["E"], list) else 0
        if count != self.components and (count, self.components) != (0, 1):
            wanted = f"a list of {self.components} formulas" if self.components else "one formula"
            raise ValueError(f"exact.E must be {wanted}, to match the field of this case")
        fields = {name: on_points(f"exact.{name}", given[name], self.grid, names, name != "E") for name in FIELDS}
        return self.model.fitted(State(self.grid, **fields, t=t))
