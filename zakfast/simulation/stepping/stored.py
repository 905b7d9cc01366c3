"""A stepper's fields as files hold them: rows of the first axis, with modes in the order of `np.fft`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from zakfast.engine.language.program import MEAN_ONLY, is_modes, is_real
from zakfast.engine.memory.arrays import MeanArray, Reader, reader_of
from zakfast.engine.memory.natural import NaturalModes, mode_shape
from zakfast.host.ranks import Block
from zakfast.simulation.stepping.stepper import Stepper
from zakfast.space.fields import FieldInfo, zakharov_fields


@dataclass(frozen=True)
class StoredField:
    """Its shape leaves out the grid's axes of one point."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    blocks: Callable[[], Iterator[Block]]
    set: Callable[[Reader], None]


def stored_fields(stepper: Stepper) -> dict[str, StoredField]:
    """The scheme's whole state, to be read or replaced. Its keys name a checkpoint's datasets."""
    layout, fields = stepper.engine.layout, {}
    for name, array in stepper.state_arrays().items():
        if isinstance(array, MeanArray):
            fields[name.replace(MEAN_ONLY, "_mean")] = StoredField((1, 1), layout.complex_dtype, array.value, array.set)
        elif is_modes(name):
            modes = NaturalModes(array)
            fields[name] = StoredField(mode_shape(array.spectrum), layout.complex_dtype, modes.blocks, modes.set)
        else:
            dtype = layout.real_dtype if is_real(name) else layout.complex_dtype
            fields[name] = StoredField(layout.shape, dtype, array.points, array.set_points)
    return fields


def copy_of_fields(stepper: Stepper) -> dict[str, list[Block]]:
    """This rank's rows of the scheme's whole state."""
    return {name: list(field.blocks()) for name, field in stored_fields(stepper).items()}


def set_fields(stepper: Stepper, copies: dict[str, list[Block]]) -> None:
    """Replace the scheme's whole state with the result of `copy_of_fields`."""
    for name, field in stored_fields(stepper).items():
        first_row = copies[name][0][0].start
        field.set(reader_of(np.concatenate([values for _, values in copies[name]]), first_row))


def field_infos(stepper: Stepper) -> tuple[FieldInfo, ...]:
    """The description of each field that `point_blocks` gives."""
    return zakharov_fields(stepper.options.components)


def point_blocks(stepper: Stepper, field: str, component: int = 0) -> Iterator[Block]:
    """This rank's rows of E, u or ut, or of one component of a vector E, with all the grid's axes."""
    shape, blocks = stepper.grid.shape, stepper.look(stepper.blueprint.points[field][component]).points()
    if shape[0] == 1:  # the engine's rows are then another axis
        yield range(1), np.concatenate([values for _, values in blocks]).reshape(shape)
        return
    for rows, values in blocks:
        yield rows, values.reshape(len(rows), *shape[1:])
