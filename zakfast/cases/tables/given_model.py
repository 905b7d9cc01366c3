"""A Model from Python as the table [model], and as a model file with the arguments that a case cannot state."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from zakfast.cases.tables.model_table import as_stated
from zakfast.model import PARAMETERS, Model
from zakfast.model.functions.tables import lines_of
from zakfast.model.parameters import Function, Profile
from zakfast.model.plasma.magnetic import Magnetised
from zakfast.space import coordinates
from zakfast.space.grid import BLOCK_POINTS, Grid
from zakfast.storage import datafiles, files, hdf
from zakfast.storage.folder import GIVEN

_, MODEL = GIVEN
FIRST_FORMAT, FORMAT = 1, 2  # Only a file that holds a dispersion relation or a coupling needs 2.


def _formula_of(model: Model, name: str) -> str | None:
    """The formula of the argument `name`, if it is a function that a case knows by name."""
    function = getattr(model, name)
    is_known = name == "dispersion_E" and isinstance(function, Magnetised) and function.plasma == model.plasma
    return function.formula if is_known else None


def arguments_in_file(model: Model) -> list[str]:
    """The names of the arguments of `model` that a case cannot state: its fields and its functions."""
    return [
        name
        for name, parameter in PARAMETERS.items()
        if (value := getattr(model, name)) is not None
        and (isinstance(parameter, Profile) or callable(value) and not _formula_of(model, name))
    ]


def table_of(model: Model) -> dict[str, Any]:
    """The keys of [model] for all other arguments of `model`."""
    in_file = arguments_in_file(model)
    return {
        name: _formula_of(model, name) or as_stated(parameter, getattr(model, name))
        for name, parameter in PARAMETERS.items()
        if name not in in_file
    }


def _write_profile(file: Any, parameter: Profile, value: Any, grid: Grid) -> None:
    """Write a field on the points of `grid`. The components of a vector get the endings x, y and z."""
    with grid.ranks.together():
        listed = list(value) if isinstance(value, tuple) else coordinates.components(value, grid)
        fields = {parameter.name + axis: each for axis, each in zip("xyz", listed or [], strict=False)}
        fields = {name: parameter.on(grid, each) for name, each in (fields or {parameter.name: value}).items()}
    for name, f in fields.items():
        dataset = None if file is None else file.create_dataset(name, grid.shape, parameter.dtype)
        grid.ranks.funnel(grid.row_blocks(f), hdf.into(dataset))


def _write_over_length(file: Any, parameter: Function, function: Any, grids: Sequence[Grid]) -> None:
    """Write rows (k, value) at every |k| of the `grids`, so that reading them back interpolates nothing."""
    with grids[0].ranks.together():
        k = np.unique(np.sqrt(np.concatenate([k2 for grid in grids for k2 in grid.squared_wavenumbers()])))
        rows = np.stack([k, parameter.on_modes(function, [k])], axis=1)
    if file is not None:
        file[parameter.name] = rows


def _write_over_components(file: Any, parameter: Function, function: Any, grids: Sequence[Grid]) -> None:
    """Write an array over kx, ky and kz, which holds each k of the `grids` and its −k."""
    with grids[0].ranks.together():
        if file is None:
            return
        lines = lines_of(grids)
        file.update((axis, line) for axis, line in lines.items() if axis not in file)
        dataset = file.create_dataset(parameter.name, [len(line) for line in lines.values()], float)
        first, *others = np.ix_(*lines.values())
        for rows in np.array_split(np.arange(len(first)), min(len(first), 1 + dataset.size // BLOCK_POINTS)):
            dataset[rows[0] : rows[-1] + 1] = parameter.on_modes(function, [first[rows], *others])


def write_model(path: Path, model: Model, grids: Sequence[Grid]) -> None:
    """Write the `arguments_in_file` of `model`, with fields on the first of the `grids`. All ranks must call it."""
    given, model, names = model, model.read_on(grids), arguments_in_file(model)
    model.warn_of_old_values(given, grids[0])
    with hdf.writing(path, grids[0].ranks) as file:  # which is None on all ranks but the first
        if file is not None:
            file.attrs["format_version"] = FORMAT if set(model.relations) & set(names) else FIRST_FORMAT
        for name in names:
            parameter, value = PARAMETERS[name], model.in_force(name)
            if isinstance(parameter, Profile):
                _write_profile(file, parameter, value, grids[0])
            elif parameter.is_directional(value):
                _write_over_components(file, parameter, value, grids)
            else:
                _write_over_length(file, parameter, value, grids)


def require_model_format(path: Path) -> None:
    """Refuse a model file that a later release wrote, since it may hold terms that this one would leave out."""
    if path.name == MODEL:
        with datafiles.opened(path) as contents:
            version = contents.attributes.get("format_version", FIRST_FORMAT)
        files.require_format(path, int(np.ravel(version)[0]), FORMAT)
