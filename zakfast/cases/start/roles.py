"""What a case looks for in each of its data files, and which of its numbers a file may repeat."""

from dataclasses import dataclass
from typing import Any

from zakfast.cases.case import Case
from zakfast.cases.start.file import initial_fields
from zakfast.cases.start.spectra import TABLES
from zakfast.cases.tables.model_reader import ModelReader
from zakfast.model import PARAMETERS
from zakfast.model.parameters import Function, Profile
from zakfast.space.grid import Grid
from zakfast.storage.datafiles import WantedField
from zakfast.storage.datafiles.contents import TIMES


@dataclass(frozen=True)
class Role:
    """A `field` that a file may give: over k or on the points, to the model or to the start.

    If it `is_replaced`, the case has a key for it, which comes first.
    """

    field: WantedField
    is_over_k: bool
    is_of_model: bool
    is_replaced: bool


def numbers_of(case: Case, grid: Grid) -> dict[str, Any]:
    """The values of a case, by the names in lower case under which a file may repeat them."""
    values = {name.lower(): getattr(case.model, name) for name in PARAMETERS if name != "seed"}
    values |= {"n": grid.shape[0], "l": grid.length[0], "length": grid.length[0], "origin": grid.origin[0]}
    for axis, count, length, step in zip("xyz", grid.shape, grid.length, grid.dx, strict=False):
        values |= {f"n{axis}": count, f"l{axis}": length, f"d{axis}": step}
    return values | dict.fromkeys(TIMES, case.time.start)


def _roles_of_start(case: Case, is_vector: bool) -> list[Role]:
    table = case.initial
    if table.kind == "from_spectrum":
        given = table.model_extra or {}
        return [Role(field, True, False, given.get(field.name) is not None) for field in TABLES.values()]
    keys = vars(table) | {"E": table.potential if table.E is None else table.E}
    fields = [] if table.kind else initial_fields(is_vector)
    return [Role(field, False, False, keys[field.name] is not None) for field in fields]


def roles_in_files(case: Case, reader: ModelReader, has_snapshot: bool) -> dict[str, list[Role]]:
    """The Roles of each data file of `case`, by its path. If it `has_snapshot`, initial.file is no data file."""
    roles = {}
    if case.initial.file and not has_snapshot:
        roles[case.initial.file] = _roles_of_start(case, reader.components > 0)
    if case.model.file:
        of_model = [
            Role(reader.wanted(parameter), isinstance(parameter, Function), True, getattr(case.model, name) is not None)
            for name, parameter in PARAMETERS.items()
            if isinstance(parameter, Function | Profile)
        ]
        roles[case.model.file] = roles.get(case.model.file, []) + of_model
    return roles
