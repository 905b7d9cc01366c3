"""Collect a case's formulas, and the arrays of its files on their own points, for the checks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from zakfast.cases.case import Case
from zakfast.cases.start.file import StartFile, initial_fields
from zakfast.cases.tables.function_keys import ProfileKey
from zakfast.cases.tables.model_key import Sources
from zakfast.cases.tables.model_table import MODEL_KEYS
from zakfast.checks.given import Given, GivenArray, GivenFormula
from zakfast.checks.start_summary import lines_of
from zakfast.formulas import Formula
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid
from zakfast.space.state import FIELDS, components_of
from zakfast.storage import datafiles

PROFILES = {name: key for name, key in MODEL_KEYS.items() if isinstance(key, ProfileKey)}
# A source has as many components as E. The other profiles multiply a field.
SOURCES = [name for name, key in PROFILES.items() if key.parameter.has_components]


def _values(formulas: Sequence[Formula], x: Sequence[Array]) -> list[Array]:
    return [formula(*x) for formula in formulas]


def _formulas(case: Case, sources: Sources) -> Iterator[GivenFormula]:
    at_start = replace(sources.names, constants={**sources.names.constants, "t": float(case.time.start or 0)})
    for table, keys, names in (("initial", (*FIELDS, "potential"), at_start), ("model", PROFILES, sources.names)):
        for key in keys:
            what, value = f"{table}.{key}", getattr(getattr(case, table), key)
            texts = [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]
            if formulas := [Formula(what, text, "xyz"[: sources.grid.ndim], names) for text in texts]:
                is_start = table == "initial"
                yield GivenFormula(what, partial(_values, formulas), not is_start and key not in SOURCES, is_start)


def _samples(name: str, grid: Grid, values: Array) -> GivenArray:
    return GivenArray(name, grid, lines_of(grid, components_of(values, grid)), name not in (*FIELDS, *SOURCES))


def _of_start(case: Case, sources: Sources, file: StartFile) -> Iterator[GivenArray]:
    table, grid, is_vector = case.initial, sources.grid, sources.components > 0
    known = initial_fields(is_vector)
    for field in known if table.file and not table.kind else ():
        if getattr(table, field.name) is not None or field.name == "E" and table.potential is not None:
            continue
        if file.snapshot:
            own = Grid(file.snapshot.grid.shape, grid.length, grid.origin, comm=grid.comm)
        else:
            own = datafiles.own_grid(Path(str(table.file)), grid, field, known, sources.plasma)
        for name, values in file.read(own, [field.name], is_vector, may_resample=True, is_part=False).items():
            yield _samples(name, own, values)


def _of_model(case: Case, sources: Sources) -> Iterator[GivenArray]:
    for name, key in PROFILES.items():
        if sources.file and getattr(case.model, name) is None and key.outline(None, sources):
            own = datafiles.own_grid(sources.file, sources.grid, key.in_file(sources), plasma=sources.plasma)
            yield _samples(name, own, key.argument(None, replace(sources, grid=own)))


def given_in(case: Case, sources: Sources, file: StartFile) -> Given:
    """What `case` gives to the checks. Its files are read only if its grid may grow. All ranks must call it."""
    samples = [*_of_start(case, sources, file), *_of_model(case, sources)] if case.grid.max_shape else []
    return Given(samples, list(_formulas(case, sources)))
