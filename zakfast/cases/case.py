"""The tables and keys of a case, and their types. docs/reference/case-file.md explains each."""

import inspect
import re
from typing import Annotated, Any, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from zakfast.cases import values
from zakfast.cases.model_numbers import with_numbers
from zakfast.cases.tables.model_table import ModelTable
from zakfast.cases.tables.record_table import RecordTable
from zakfast.cases.values import Count, Expression, Flag, Name, Number, Positive, Text, numbers
from zakfast.errors import checks, units
from zakfast.formulas import NO_NAMES, Names
from zakfast.initial import KINDS
from zakfast.model import Plasma
from zakfast.model.plasma.formula_names import names_of
from zakfast.model.plasma.scales import GIVEN_IN
from zakfast.space.state import FIELDS

Tables = dict[str, dict[str, Any]]
ALIASES = {"n": "u", "nt": "ut", "n_t": "ut", "u_t": "ut"}
# The kinds that give each mode a random value, and their parameters. Formulas for single fields may stand beside them.
SPECTRAL_KINDS = {"thermal": ["seed"], "from_spectrum": ["spectrum_E", "spectrum_u", "seed"]}
CHANGEABLE = ("time.end", "solver.threads", "output.", "exact.")


def _fields(what: str, value: Any) -> list[str]:
    names = value.strip("[]").replace(",", " ").split() if isinstance(value, str) else value
    if not isinstance(names, list | tuple):
        raise TypeError(f'{what} must be a list such as ["E", "u"], not {value!r}')
    chosen = {checks.choice(f"field in {what}", ALIASES.get(str(name).lower(), name), FIELDS) for name in names}
    return [name for name in FIELDS if name in chosen]


class GridTable(BaseModel):
    model_config = ConfigDict(title="grid")
    shape: values.GridShape = None
    length: Annotated[Any, values.key(values.one_or_each(checks.positive), is_numeric=True)] = None
    origin: Annotated[Any, values.key(values.one_or_each(checks.number), is_numeric=True)] = None
    max_shape: values.GridShape = None


class InitialTable(BaseModel):
    """The table [initial]. Its other keys are the parameters of `kind`."""

    model_config = ConfigDict(title="initial", extra="allow")
    E: Annotated[Any, values.key(values.formula_or_components)] = None
    potential: Expression = None
    u: Expression = None
    ut: Expression = None
    kind: Text | None = None
    file: Text | None = None
    resample: Flag | None = None


class ExactTable(BaseModel):
    model_config = ConfigDict(title="exact")
    E: Annotated[Any, values.key(values.formula_or_components)]
    u: Expression
    ut: Expression


class TimeTable(BaseModel):
    model_config = ConfigDict(title="time")
    scheme: Name | None = None
    tau: Positive | None = None
    tol: Positive | None = None
    start: Number | None = None
    end: Number


class SolverTable(BaseModel):
    model_config = ConfigDict(title="solver")
    threads: Count | None = None
    precision: Name = "double"
    dealias: Flag = False


def _in_si(name: str, *symbols: str) -> Any:
    """The validator of a key of [plasma]: a number, text such as "2 eV", or a formula with these units."""
    si = GIVEN_IN[name]
    base = "m" if name == "density" else si
    names = Names(units={symbol: units.size_in(name, symbol, base) for symbol in symbols})

    def convert(what: str, value: Any) -> float:
        return checks.positive(what, units.converted(what, values.number_or_quantity(what, value, names), si))

    return values.key(convert)


class PlasmaTable(BaseModel):
    model_config = ConfigDict(title="plasma")
    density: Annotated[float, _in_si("density", "m", "cm")]
    Te: Annotated[float, _in_si("Te", "K", "eV", "keV")]
    Ti: Annotated[float, _in_si("Ti", "K", "eV", "keV")]
    ion_mass: Annotated[float, _in_si("ion_mass", "u")] = Plasma.ion_mass

    def plasma(self) -> Plasma:
        return Plasma(**self.model_dump())


class OutputTable(BaseModel):
    model_config = ConfigDict(title="output")
    every: Positive | None = None
    diagnostics_every: Positive | None = None
    fields: Annotated[Any, values.key(_fields)] = list(FIELDS)
    thin: Count = 1
    checkpoint_every: Positive = 600.0
    drift_limit: Positive = 1e-3


class Case(BaseModel):
    grid: GridTable = GridTable()
    initial: InitialTable = InitialTable()
    time: TimeTable
    solver: SolverTable = SolverTable()
    model: ModelTable = ModelTable()  # type: ignore[valid-type]
    output: OutputTable = OutputTable()
    plasma: PlasmaTable | None = None
    record: RecordTable | None = None
    exact: ExactTable | None = None

    def tables(self) -> Tables:
        return self.model_dump(exclude_none=True)

    def dotted(self, without: tuple[str, ...] = ()) -> dict[str, Any]:
        """Every value by its "table.key", but for keys that start with one of `without`."""
        keys = {f"{name}.{key}": value for name, table in self.tables().items() for key, value in table.items()}
        return {key: value for key, value in keys.items() if not key.startswith(without)}

    def fixed_keys(self, with_files: bool = True) -> dict[str, Any]:
        """What a resumed run cannot change. The paths of files do change when a folder moves."""
        return self.dotted(CHANGEABLE + (() if with_files else ("initial.file", "model.file")))


def differences(a: dict[str, Any], b: dict[str, Any]) -> list[str]:
    return sorted(key for key in {*a, *b} if a.get(key) != b.get(key))


def _keys(table: Any) -> list[str]:
    """The keys of a table, from its type, which may be optional."""
    return list((get_args(table) or [table])[0].model_fields)


KEYS = {name: _keys(field.annotation) for name, field in Case.model_fields.items()}


def parameters(kind: str) -> list[str]:
    """The parameters that a case may give with this `kind` of initial data."""
    if kind in SPECTRAL_KINDS:
        return SPECTRAL_KINDS[kind]
    _, *rest = inspect.signature(KINDS[kind]).parameters.values()
    return [parameter.name for parameter in rest if parameter.kind is not parameter.KEYWORD_ONLY]


def kind_named(name: Any) -> str:
    name = re.sub("[- ]", "_", name.strip().lower()) if isinstance(name, str) else name
    return checks.choice("initial.kind", "from_spectrum" if name == "spectrum" else name, [*KINDS, *SPECTRAL_KINDS])


def _parameters_of_kind(initial: dict[str, Any], names: Names) -> dict[str, Any]:
    """The parameters of the kind that the table `initial` names, as the case keeps them."""
    kind = initial["kind"]
    beside = [*FIELDS, "potential"] if kind in SPECTRAL_KINDS else []
    beside += ["file", "resample"] if kind == "from_spectrum" else []
    if clash := [key for key in KEYS["initial"] if key in initial and key not in ("kind", *beside)]:
        raise ValueError(f"[initial] has both kind and {clash[0]}: give a kind and its parameters alone")
    given = {key: value for key, value in initial.items() if key not in KEYS["initial"]}
    return {
        key: values.formula(f"initial.{key}", value) if "spectrum" in key else numbers(f"initial.{key}", value, names)
        for key, value in given.items()
    }


def _validated(kind: Any, tables: Any, names: Names, within: tuple[str, ...] = ()) -> Any:
    try:
        return kind.model_validate(tables, context=names)
    except ValidationError as errors:
        error = errors.errors()[0]
        key = ".".join(map(str, (*within, *error["loc"])[:2]))
        if error["type"] == "missing":
            raise ValueError(f"the case must give {key}") from None
        raise ValueError(str(error.get("ctx", {}).get("error") or f"{key}: {error['msg']}")) from None


def plasma_in(tables: Tables) -> Plasma | None:
    table = tables.get("plasma")
    return _validated(PlasmaTable, table, NO_NAMES, ("plasma",)).plasma() if table else None


def names_in(tables: Tables) -> Names:
    """The further names that the formulas of a case may use."""
    return with_numbers(names_of(plasma_in(tables)), tables.get("model", {}))


def parse(tables: Tables) -> Case:
    """The Case of `tables` whose keys are spelt as here (see `casefile`). [sweep] is left out."""
    tables = {"time": {}} | {name: dict(table) for name, table in tables.items() if name != "sweep" and table}
    initial, names = tables.get("initial", {}), names_in(tables)
    if exact := tables.get("exact"):
        if missing := [name for name in FIELDS if name not in exact]:
            raise ValueError(f"[exact] lacks {missing[0]}: give E, u and ut, and write 0 for a field that vanishes")
        _validated(ExactTable, exact, names, ("exact",))
        if not {"kind", "file"} & set(initial):
            fields = [name for name in FIELDS if name != "E" or "potential" not in initial]
            initial = tables["initial"] = {name: exact[name] for name in fields} | initial
    if not {"kind", "file", "potential", *FIELDS} & set(initial):
        raise ValueError("the case has no initial data: in [initial], give formulas for E, u and ut, a kind or a file")
    if "E" in initial and "potential" in initial:
        raise ValueError("[initial] has both E and potential, which gives E = −∇φ: keep one")
    if "kind" in initial:
        initial["kind"] = kind_named(initial["kind"])
        initial |= _parameters_of_kind(initial, names)
    case: Case = _validated(Case, tables, names)
    return case
