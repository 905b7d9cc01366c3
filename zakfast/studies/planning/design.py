"""From a [sweep] table to its runs."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from zakfast.cases import casefile
from zakfast.cases.case import KEYS, SPECTRAL_KINDS, Tables, kind_named, parse
from zakfast.cases.model_numbers import mentioned_in
from zakfast.cases.problem import Problem
from zakfast.cases.values import numbers
from zakfast.errors import checks
from zakfast.host.ranks import Ranks
from zakfast.host.signals import raise_if_stop_requested
from zakfast.schemes import SCHEMES
from zakfast.simulation.options import GENERAL_SCHEME
from zakfast.space.grid import Grid
from zakfast.studies import own_solvers
from zakfast.studies.norms import norms_named
from zakfast.studies.planning.jobs import Job, JobMaker, samples
from zakfast.studies.planning.references import References

STEPS = ("halvings", "cfl")
SETTINGS = ("s", "norms", "reference", "reference_tau")
MOST_RUNS = 100_000


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _sweep_key(key: str, tables: Tables) -> str:
    table, dot, name = key.partition(".")
    if dot:
        table = checks.choice("table in [sweep]", table, KEYS)
        if table == "model" and name.lower().startswith("beam."):
            return f"model.{name.lower()}"
        return f"{table}.{casefile.key_named(table, name, tables)}"
    known: dict[str, str] = {}
    for table in KEYS:  # a name that several tables have means the first one's
        for name in casefile.keys_of(table, tables):
            known.setdefault(name, f"{table}.{name}")
    del known["file"]
    initial = tables.get("initial", {})
    if "kind" in initial and kind_named(initial["kind"]) in SPECTRAL_KINDS and "seed" not in initial:
        known["seed"] = "model.seed"  # the start follows it, so that the runs share neither start nor noise
    known |= {name: name for name in ("K", *STEPS, *SETTINGS)}
    return known[checks.choice("key in [sweep]", key, known)]


def _listed(key: str, value: Any) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not values:
        raise ValueError(f"sweep.{key} is empty: give it at least one value")
    return [value.item() if isinstance(value, np.generic) else value for value in values]


def _numbers_in_formulas(tables: Tables) -> set[str]:
    """The keys of [model] on which other values may depend. Forcings and [exact] stay text, and do not count."""
    values = [value for key, value in _flattened(tables) if not key.startswith(("model.forcing_", "exact."))]
    return {f"model.{name}" for name in mentioned_in(values)}


class Design:
    """The [sweep] table of a case: its settings, and its `axes`, which list the values of each swept key."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        entries = {_sweep_key(key, tables): value for key, value in _flattened(tables.get("sweep", {}))}
        if not entries:
            raise ValueError(
                "the case has no [sweep] table: add one, as in tau = [0.02, 0.01], or use --set sweep.halvings=3"
            )
        self.s = checks.number("sweep.s", numbers("sweep.s", entries.pop("s", 0)))
        self.norms = norms_named(entries.pop("norms", []))
        reference = checks.choice("sweep.reference", entries.pop("reference", "auto"), ["auto", "exact", *SCHEMES])
        tau = entries.pop("reference_tau", None)
        if tables.get("grid", {}).get("max_shape") is not None or "grid.max_shape" in entries:
            raise ValueError("a sweep compares runs on fixed grids: leave out grid.max_shape, or use zakfast run")
        if any(key.startswith("exact.") for key in entries):
            raise ValueError("[exact] cannot be swept: write the swept numbers of [model] into its formulas")
        self._in_formulas = _numbers_in_formulas(tables)
        self._make_job = JobMaker()
        self._references = References(reference, tau, self.s, self._make_job)
        self.halvings = checks.count("sweep.halvings", numbers("sweep.halvings", entries.pop("halvings", 0)), least=0)
        if "cfl" in entries and "time.tau" in entries:
            raise ValueError("[sweep] gives the step twice, as tau and as cfl: keep one")
        self.axes = {key: _listed(key, value) for key, value in entries.items()}
        if (count := math.prod(map(len, self.axes.values())) * (self.halvings + 1)) > MOST_RUNS:
            raise ValueError(f"[sweep] makes {count} runs, more than {MOST_RUNS}: split the study")
        if own_solvers.name_in(scheme := tables.get("time", {}).get("scheme")):
            self.axes.setdefault("time.scheme", [scheme])
        self._parsed: dict[tuple[str, type, Any], Any] = {}
        self.resampled: dict[Any, Problem] = {}  # the cases whose files the runs take to other grids

    def _is_plain(self, key: str, value: Any) -> bool:
        """Whether runs that differ in such values alone can share a template. A zero may switch a term off."""
        is_number = type(value) in (int, float) and value != 0 and not key.startswith("model.beam.")
        return is_number and key.startswith(("model.", "initial.")) and key not in self._in_formulas

    def _form(self, values: dict[str, Any]) -> str:
        """A key that is the same for combinations that differ only in plain numbers."""
        return repr([... if self._is_plain(key, value) else value for key, value in values.items()])

    def _swept(self, values: dict[str, Any]) -> tuple[Tables, Problem, Grid]:
        """The case with these values but for K, and the grid with K too."""
        keys = {key: value for key, value in values.items() if key not in ("K", "cfl")}
        if own_solvers.name_in(keys.get("time.scheme")):  # the run is planned as one of a scheme that takes any model
            keys["time.scheme"] = GENERAL_SCHEME
        tables = casefile.changed(self.tables, keys)
        base = Problem(parse(tables))
        if "K" not in values:
            return tables, base, base.grid
        K = checks.count("sweep.K", numbers("sweep.K", values["K"], base.names))
        return tables, base, Grid([K if n > 1 else 1 for n in base.grid.shape], base.grid.length, base.grid.origin)

    def _jobs_for(self, values: dict[str, Any]) -> Iterator[Job]:
        tables, base, grid = self._swept(values)
        tau = base.case.time.tau
        settings: dict[str, Any] = {"grid.shape": list(grid.shape)}
        if "K" in values and base.case.initial.file:
            settings["initial.resample"] = True
            self.resampled[base.case.initial.file, base.grid] = base
        if "cfl" in values:
            tau = checks.positive("sweep.cfl", numbers("sweep.cfl", values["cfl"], base.names)) * min(grid.dx) ** 2
        if tau is None and self.halvings:
            raise ValueError("sweep.halvings needs a step to halve: give time.tau")
        if ("time.tau" in values or "cfl" in values or self.halvings) and "time.tol" not in values:
            settings["time.tol"] = None
        for n in range(self.halvings + 1):
            job = self._make_job(tables, settings | {"time.tau": tau and tau / 2**n})
            if solver := own_solvers.name_in(values.get("time.scheme")):
                if job.template.planning_options.tol:
                    raise ValueError(f"the solver {solver} needs a fixed step: give tau, and no tol")
                job = Job(job.template, job.keys | {"time.scheme": values["time.scheme"]}, solver=solver)
            resolved = job.template.case.dotted()
            job.swept = {
                key: resolved.get(key, values[key]) for key in values if key not in ("K", "time.tau", "time.scheme")
            }
            if "cfl" in values:
                job.swept["cfl"] = numbers("sweep.cfl", values["cfl"], base.names) / 2**n
            yield job

    def _combinations(self) -> Iterator[dict[str, Any]]:
        for values in itertools.product(*self.axes.values()):
            raise_if_stop_requested()
            yield dict(zip(self.axes, values, strict=True))

    def grids(self) -> list[Grid]:
        """The grid of the case, and those of the runs. No file is read for them."""
        forms = {self._form(values): values for values in self._combinations()}
        grids = [Problem(parse(self.tables)).grid, *(self._swept(values)[2] for values in forms.values())]
        return list(dict.fromkeys(grids))

    def _as_parsed(self, key: str, value: Any, template: Problem) -> Any:
        """The plain number `value` as a case holds it. Parsing its table alone is much quicker than the case."""
        if (entry := (key, type(value), value)) not in self._parsed:
            table, name = key.split(".")
            try:
                parsed = getattr(template.case, table).model_validate({name: value}, context=template.names)
            except ValidationError:
                parse(casefile.changed(template.case.tables(), {key: value}))  # this words the error
                raise
            self._parsed[entry] = getattr(parsed, name)
        return self._parsed[entry]

    def _rows(self) -> Iterator[Job]:
        templates: dict[str, list[Job]] = {}
        for values in self._combinations():
            if (form := self._form(values)) not in templates:
                templates[form] = list(self._jobs_for(values))
            problem = templates[form][0].template
            plain = {
                key: self._as_parsed(key, value, problem) for key, value in values.items() if self._is_plain(key, value)
            }
            for template in templates[form]:
                job = template.with_numbers(plain)
                job.swept = template.swept | plain
                yield job

    def jobs(self, ranks: Ranks) -> list[Job]:
        """The run of each row of the table, with its references. All ranks must call it."""
        with ranks.together():
            rows = list({job.name: job for job in self._rows()}.values())
            if "time.scheme" not in self.axes and len({job.keys["time.scheme"] for job in rows}) > 1:
                # Their defaults differ, but runs that are compared must share a scheme.
                self.tables = casefile.changed(self.tables, {"time.scheme": GENERAL_SCHEME})
                rows = list({job.name: job for job in self._rows()}.values())
            for job in samples(rows):
                raise_if_stop_requested()
                _ = job.problem().planning_options  # it refuses numbers that do not go together
        self._references.assign(rows, ranks)
        return rows
