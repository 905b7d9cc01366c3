"""A stepper's fields as files hold them: rows of the first axis, with modes in the order of `np.fft`."""

from collections.abc import Iterator

import numpy as np

from zakfast.backends import FieldRows
from zakfast.engine.language.program import MEAN_ONLY
from zakfast.host.ranks import Block
from zakfast.simulation.stepping.stepper import Stepper
from zakfast.space.fields import FieldInfo


def stored_fields(stepper: Stepper) -> dict[str, FieldRows]:
    """The scheme's whole state, to be read or replaced. Its keys name a checkpoint's datasets."""
    return {name.replace(MEAN_ONLY, "_mean"): field for name, field in stepper.state_fields().items()}


def copy_of_fields(stepper: Stepper) -> dict[str, list[Block]]:
    """This rank's rows of the scheme's whole state."""
    return {name: list(field.blocks()) for name, field in stored_fields(stepper).items()}


def set_fields(stepper: Stepper, copies: dict[str, list[Block]]) -> None:
    """Replace the scheme's whole state with the result of `copy_of_fields`."""
    for name, field in stored_fields(stepper).items():
        first_row = copies[name][0][0].start
        field.set_rows(np.concatenate([values for _, values in copies[name]]), first_row)


def field_infos(stepper: Stepper) -> tuple[FieldInfo, ...]:
    """The description of each field that `point_blocks` gives."""
    return stepper.system.infos


def point_blocks(stepper: Stepper, field: str, component: int = 0) -> Iterator[Block]:
    """This rank's rows of a field of the State, or of one component of it, with all the grid's axes."""
    shape, blocks = stepper.grid.shape, stepper.points(stepper.run_plan.points[field][component]).blocks()
    if shape[0] == 1:  # the back end's rows are then another axis
        yield range(1), np.concatenate([values for _, values in blocks]).reshape(shape)
        return
    for rows, values in blocks:
        yield rows, values.reshape(len(rows), *shape[1:])
