"""Move the fields of a Model to another grid."""

from dataclasses import replace
from typing import Any

import numpy as np

from zakfast.model.arguments import PARAMETERS
from zakfast.model.parameters import Profile
from zakfast.space.arrays import Array
from zakfast.space.fourier import resample_field
from zakfast.space.grid import Grid


def profiles_of(model: Any) -> dict[str, Any]:
    """The arguments of `model` that are fields on the points."""
    names = [name for name, parameter in PARAMETERS.items() if isinstance(parameter, Profile)]
    return {name: getattr(model, name) for name in names if getattr(model, name) is not None}


def arrays_of(name: str, value: Any, components: int, grid: Grid) -> list[Array]:
    """The profile `name` on `grid`: one array, or one for each of the `components` of a vector field."""
    parameter = PARAMETERS[name]
    assert isinstance(parameter, Profile)
    parameter = replace(parameter, is_non_negative=False)  # an interpolated one is yet to be clipped
    with grid.ranks.together():
        if parameter.has_components and components:
            return parameter.components(grid, value, components)
        return [parameter.on(grid, value)]


def interpolated_model(model: Any, profiles: dict[str, Any], components: int, old: Grid, new: Grid) -> Any:
    """`model` with these `profiles`, which lie on `old`, interpolated to `new`. All ranks must call it."""
    moved: dict[str, Any] = {}
    for name, value in profiles.items():
        parameter = PARAMETERS[name]
        arrays = [f if old == new else resample_field(old, f, new) for f in arrays_of(name, value, components, old)]
        if parameter.is_non_negative:  # Fourier interpolation undershoots beside an edge
            arrays = [np.maximum(f, 0) for f in arrays]
        moved[name] = tuple(arrays) if parameter.has_components and components else arrays[0]
    return replace(model, **moved).lacking(model.unstored).read_only() if moved else model
