"""A case's start for a compact layout, which never holds a whole State."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.cases.formulas import on_points
from zakfast.errors import AccuracyWarning, checks
from zakfast.errors.findings import issue
from zakfast.formulas import Names
from zakfast.host.ranks import Block
from zakfast.initial.random_modes import random, random_field
from zakfast.space import fourier
from zakfast.space.grid import Grid
from zakfast.space.state import FIELDS, State, components_of

PARTS_OF_FILE = 16  # few, since some formats must be read from their beginning for each part

WholeField = Callable[[int], NDArray[Any]]  # from the number of a component to this rank's rows of it


def minus_derivative(potential: Any, grid: Grid, names: Names, axis: int) -> NDArray[Any]:
    """A component of −∇φ, for the formula or the number `potential`. It takes the memory of one complex field."""
    with grid.ranks.together():
        phi = on_points("initial.potential", potential, grid, names)
    phi_hat = fourier.modes(grid, phi if np.ndim(phi) else np.full(grid.local_shape, phi), overwrite=True)
    return fourier.points(grid, np.multiply(-1j * grid.k[axis], phi_hat, out=phi_hat), overwrite=True)


def random_component(grid: Grid, parameters: Mapping[str, Any], field: str, component: int) -> NDArray[Any]:
    """One component of a field of the kind "random" with these `parameters`. A vector E lies along the first axis."""
    if component:
        return np.broadcast_to(0j, grid.local_shape)
    arguments = inspect.signature(random).bind(grid, **parameters)
    arguments.apply_defaults()
    return random_field(name=field, **arguments.arguments)


class StartInParts:
    """A start that is evaluated a few rows at a time.

    Making one evaluates all rows once, for their errors and warnings. All ranks must do so.

    Parameters
    ----------
    grid
    on_part
        From a `Grid.part` and the names of some fields to a State that has those fields there.
    whole_fields
        The fields that need a Fourier transform, by name. One component is held at a time.
    has_file
        Whether `on_part` reads a file.
    """

    def __init__(
        self,
        grid: Grid,
        on_part: Callable[[Grid, Sequence[str]], State],
        whole_fields: Mapping[str, WholeField],
        has_file: bool,
    ) -> None:
        self._grid, self._on_part, self._whole_fields = grid, on_part, whole_fields
        self._parts = [grid.rows[rows] for rows, _ in grid.blocks(grid.x)]
        if has_file and len(self._parts) > PARTS_OF_FILE:
            step = -(-len(grid.rows) // PARTS_OF_FILE)
            self._parts = [grid.rows[start : start + step] for start in range(0, len(grid.rows), step)]
        if len(whole_fields) < len(FIELDS):
            with grid.ranks.together():
                self._check()

    def _check(self) -> None:
        grid = self._grid
        with warnings.catch_warnings(record=True, action="always", category=AccuracyWarning) as caught:
            try:
                for rows in self._parts:
                    self._on_part(grid.part(rows), FIELDS)
            except ValueError as error:
                if "at index" in str(error):  # which should count from the first row, not from this part's
                    self._on_part(grid.part(grid.rows), FIELDS)
                raise
        for finding in dict.fromkeys(getattr(each.message, "finding", None) for each in caught or ()):
            if finding:
                issue(finding)

    def blocks(self, field: str, component: int) -> Iterator[Block]:
        """The blocks of rows of one `component` of a `field`, for a `StateByRows`."""
        if field not in self._whole_fields:
            return ((rows, self._values(rows, field, component)) for rows in self._parts)
        blocks = self._grid.row_blocks(self._whole_fields[field](component))
        return ((rows, checks.field(field, values, values.shape)) for rows, values in blocks)

    def _values(self, rows: range, field: str, component: int) -> NDArray[Any]:
        with warnings.catch_warnings(action="ignore"):  # `_check` has given them
            state = self._on_part(self._grid.part(rows), [field])
        return components_of(getattr(state, field), state.grid)[component]
