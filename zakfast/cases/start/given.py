"""Collect a case's formulas, and the arrays of its files on their own points, for the checks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from zakfast.cases.case import Case
from zakfast.cases.start.file import StartFile, initial_fields
from zakfast.cases.tables.model_reader import ModelReader
from zakfast.checks.given import Given, GivenArray, GivenFormula
from zakfast.checks.start_summary import lines_of
from zakfast.formulas import Formula
from zakfast.model import parameters_of
from zakfast.model.parameters import Profile
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid
from zakfast.space.state import FIELDS, components_of
from zakfast.storage import datafiles

PROFILES = {each.name: each for each in parameters_of(Profile)}
# A source has as many components as E. The other profiles multiply a field.
SOURCES = [name for name, each in PROFILES.items() if each.has_components]


def _values(formulas: Sequence[Formula], x: Sequence[Array]) -> list[Array]:
    return [formula(*x) for formula in formulas]


def _formulas(case: Case, reader: ModelReader) -> Iterator[GivenFormula]:
    at_start = replace(reader.names, constants={**reader.names.constants, "t": float(case.time.start or 0)})
    for table, keys, names in (("initial", (*FIELDS, "potential"), at_start), ("model", PROFILES, reader.names)):
        for key in keys:
            what, value = f"{table}.{key}", getattr(getattr(case, table), key)
            texts = [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]
            if formulas := [Formula(what, text, "xyz"[: reader.grid.ndim], names) for text in texts]:
                is_start = table == "initial"
                yield GivenFormula(what, partial(_values, formulas), not is_start and key not in SOURCES, is_start)


def _samples(name: str, grid: Grid, values: Array) -> GivenArray:
    return GivenArray(name, grid, lines_of(grid, components_of(values, grid)), name not in (*FIELDS, *SOURCES))


def _of_start(case: Case, reader: ModelReader, file: StartFile) -> Iterator[GivenArray]:
    table, grid, is_vector = case.initial, reader.grid, reader.components > 0
    known = initial_fields(is_vector)
    for field in known if table.file and not table.kind else ():
        if getattr(table, field.name) is not None or field.name == "E" and table.potential is not None:
            continue
        if file.snapshot:
            own = Grid(file.snapshot.grid.shape, grid.length, grid.origin, comm=grid.comm)
        else:
            own = datafiles.own_grid(Path(str(table.file)), grid, field, known, reader.plasma)
        for name, values in file.read(own, [field.name], is_vector, may_resample=True, is_part=False).items():
            yield _samples(name, own, values)


def _of_model(case: Case, reader: ModelReader) -> Iterator[GivenArray]:
    for name, parameter in PROFILES.items():
        if reader.file and getattr(case.model, name) is None and reader.placeholder(parameter, None):
            own = datafiles.own_grid(reader.file, reader.grid, reader.wanted(parameter), plasma=reader.plasma)
            yield _samples(name, own, replace(reader, grid=own).argument(parameter, None))


def given_in(case: Case, reader: ModelReader, file: StartFile) -> Given:
    """What `case` gives to the checks. Its files are read only if its grid may grow. All ranks must call it."""
    samples = [*_of_start(case, reader, file), *_of_model(case, reader)] if case.grid.max_shape else []
    return Given(samples, list(_formulas(case, reader)))
