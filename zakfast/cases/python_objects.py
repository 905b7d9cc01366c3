"""A State or a Model in the place of a case's table. They go into files, so that the run can be resumed."""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from zakfast.cases import casefile
from zakfast.cases.case import Tables, plasma_in
from zakfast.cases.tables.model_table import MODEL_KEYS
from zakfast.checks.continuing.dropped_terms import STATE_THE_MODEL, warn_of_dropped_terms, warn_of_unstored_terms
from zakfast.host.ranks import Ranks
from zakfast.model import Model, Plasma
from zakfast.model.model import PlasmasAlpha
from zakfast.model.plasma.magnetic import Magnetised
from zakfast.model.plasma.plasma import plasma_of, warn_of_other_plasmas, warn_of_other_units
from zakfast.space.grid import Grid
from zakfast.space.state import State
from zakfast.storage import datafiles, files, hdf, snapshots
from zakfast.storage.folder import GIVEN

START, MODEL = GIVEN
FIRST_FORMAT, FORMAT = 1, 2  # of the model's file. Only one that holds a dispersion relation or a coupling needs 2


@dataclass(frozen=True)
class PythonObjects:
    start: State | None = None
    model: Model | None = None  # only one that plain numbers cannot describe

    @contextlib.contextmanager
    def stored(self, folder: Path, grids: Sequence[Grid]) -> Iterator[list[Path]]:
        """The files, under passing names in `folder`. The model's fields lie on the first of the `grids`."""
        if not self:
            yield []
            return
        ranks = grids[0].ranks
        with contextlib.ExitStack() as stack:
            aside = Path(ranks.first(lambda: stack.enter_context(tempfile.TemporaryDirectory(".partial", ".", folder))))
            if self.start:
                snapshots.write_state(aside / START, self.start, {})
            if self.model:
                _write_model(aside / MODEL, self.model, grids)
            yield [aside / name for name in self.names]

    @property
    def names(self) -> list[str]:
        return [name for name, given in ((START, self.start), (MODEL, self.model)) if given]

    def __bool__(self) -> bool:
        return bool(self.names)


def _for_file(model: Model) -> list[str]:
    """The arguments that a case cannot state."""
    names = [name for name, key in MODEL_KEYS.items() if key.needs_file(getattr(model, name))]
    return [name for name in names if name not in _as_formulas(model)]


def _as_formulas(model: Model) -> dict[str, str]:
    """The functions that a case can state by their name."""
    relation = model.dispersion_E
    if isinstance(relation, Magnetised) and relation.plasma == model.plasma:
        return {"dispersion_E": relation.formula}
    return {}


def _write_model(path: Path, model: Model, grids: Sequence[Grid]) -> None:
    given, model = model, model.read_on(grids)
    model.warn_of_old_values(given, grids[0])
    with hdf.writing(path, grids[0].ranks) as file:
        if file is not None:
            file.attrs["format_version"] = FORMAT if set(model.relations) & set(_for_file(model)) else FIRST_FORMAT
        for name in _for_file(model):
            MODEL_KEYS[name].write(file, model.in_force(name), grids)


def require_model_format(path: Path) -> None:
    """Refuse a model file that a later release wrote, since it may hold terms that this one would leave out."""
    if path.name == MODEL:
        with datafiles.opened(path) as contents:
            version = contents.attributes.get("format_version", FIRST_FORMAT)
        files.require_format(path, int(np.ravel(version)[0]), FORMAT)


def _changes_plasma(changes: list[Any]) -> bool:
    """Whether one of these dicts, of a sweep or of settings, has a key of [plasma] on which alpha depends."""
    keys = [str(key).strip().lower() for each in changes if isinstance(each, Mapping) for key in each]
    return bool({"plasma", "plasma.te", "te"} & set(keys))


def _refuse_subclass(model: Model) -> None:
    if type(model) is not Model:
        raise TypeError(
            f"{type(model).__name__} is a subclass of Model, and a run folder cannot store what a subclass changes. "
            "Give a zf.Model itself, and state other equations with its arguments dispersion_E, dispersion_u, "
            "coupling, forcing_E and forcing_u."
        )


def read_case(case: Any, settings: Mapping[str, Any] | None, out: Path) -> tuple[Tables, PythonObjects]:
    """The tables, with `settings` applied, and what they expect to find in `out`."""
    start, model = (case.get(name) if isinstance(case, Mapping) else None for name in ("initial", "model"))
    start, model = start if isinstance(start, State) else None, model if isinstance(model, Model) else None
    if model:
        _refuse_subclass(model)
        warn_of_unstored_terms(model)
    if start:
        box = {name: list(getattr(start.grid, name)) for name in ("shape", "length", "origin")}
        case = {**case, "grid": box | dict(case.get("grid", {})), "initial": {"file": out / START}}
        case["time"] = {"start": start.t, **case.get("time", {})}
    if model:
        table = {
            name: key.stated(getattr(model, name)) for name, key in MODEL_KEYS.items() if name not in _for_file(model)
        }
        table |= _as_formulas(model)
        if isinstance(model.alpha, PlasmasAlpha) and _changes_plasma([case.get("sweep"), settings]):
            del table["alpha"]
        if model.plasma:
            case = {**case, "plasma": model.plasma}
        if not _for_file(model):
            model = None
        case = {**case, "model": table | {"file": model and out / MODEL}}
    if isinstance(case, Mapping) and isinstance(case.get("plasma"), Plasma):
        case = {**case, "plasma": vars(case["plasma"])}
    tables = casefile.changed(casefile.read(case), settings)
    if model:
        warn_of_other_plasmas({name: getattr(model, name) for name in _for_file(model)}, plasma_in(tables), "case")
    if start and plasma_of(start):
        warn_of_other_units("the start", plasma_of(start), plasma_in(tables))
    if start and start.model and not tables.get("model") and not start.model.is_vector:
        warn_of_dropped_terms("the start", [*start.model.departures, *start.model.unstored], STATE_THE_MODEL)
    return tables, PythonObjects(start, model)


def pointed_at(tables: Tables, paths: list[Path]) -> Tables:
    """The tables, reading what was given from `paths`."""
    files = {"initial" if path.name == START else "model": os.path.abspath(path) for path in paths}
    return tables | {name: tables[name] | {"file": file} for name, file in files.items()}


def with_one_seed(case: Any, ranks: Ranks) -> Any:
    """`case`, whose Model has the first rank's seed, since each rank may have chosen its own."""
    model = case.get("model") if isinstance(case, Mapping) else None
    seed = ranks.gather(model.seed if isinstance(model, Model) else None)[0]
    return {**case, "model": replace(model, seed=seed)} if isinstance(model, Model) and model.seed != seed else case
