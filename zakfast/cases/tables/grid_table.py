"""What `grid.max_shape` asks of the other tables of a case."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from zakfast.cases.tables.model_reader import ModelReader
from zakfast.model import PARAMETERS, Model
from zakfast.model.growing.profiles import interpolated_model, profiles_of
from zakfast.simulation.growing.shapes import with_shape
from zakfast.simulation.options import Options
from zakfast.space.grid import Grid


def divisors_for(grid: Grid, options: Options, thin: int) -> tuple[int, ...]:
    """What must divide the points of each axis as `grid` grows, so that `thin` applies and no probe moves."""
    assert options.max_shape
    divisors = []
    for axis, (n, most) in enumerate(zip(grid.shape, options.max_shape, strict=True)):
        if most > 1 and most % thin:
            raise ValueError(f"output.thin = {thin} must divide grid.max_shape too, which has {most}")
        of_probes = n // math.gcd(n, *(options.sampling.points[:, axis].tolist() if options.sampling else ()))
        if most % of_probes:
            raise ValueError(
                f"record.points must stay on the grid as it grows, so grid.max_shape needs a multiple of {of_probes} "
                f"along {'xyz'[axis]}, not {most}"
            )
        divisors.append(math.lcm(thin, of_probes))
    return tuple(divisors)


class ModelOnGrids:
    """Makes a case's Model on any grid up to `max_shape`. It reads model.file at once, since that may move.

    Parameters
    ----------
    model, reader
        On the first grid.
    table
        The values of [model].
    """

    def __init__(self, model: Model, reader: ModelReader, table: Mapping[str, Any], max_shape: tuple[int, ...]) -> None:
        self._model, self._reader, self._largest = model, reader, with_shape(reader.grid, max_shape)
        self._formulas = {name: table[name] for name in profiles_of(model) if table[name] is not None}
        on_largest, self._from_file = replace(reader, grid=self._largest), {}
        for name, parameter in PARAMETERS.items():
            if callable(getattr(model, name)):
                on_largest.argument(parameter, table[name])  # to refuse now what would fail later
            elif name in profiles_of(model) and name not in self._formulas:
                self._from_file[name] = on_largest.argument(parameter, None)

    def __call__(self, grid: Grid) -> Model:
        reader = replace(self._reader, grid=grid)
        evaluated = {name: reader.argument(PARAMETERS[name], value) for name, value in self._formulas.items()}
        with grid.ranks.together():
            model = replace(self._model, **evaluated)
        return interpolated_model(model, self._from_file, reader.components, self._largest, grid)
