"""From a [sweep] table to its runs, and to the reference runs that they are measured against."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from zakfast.cases import casefile
from zakfast.cases.case import KEYS, Tables, names_in, parse
from zakfast.cases.problem import Problem
from zakfast.cases.values import numbers
from zakfast.errors import checks
from zakfast.schemes import SCHEMES
from zakfast.simulation.advice import stable_step
from zakfast.simulation.options import SMALLEST_TOL
from zakfast.space.grid import Grid

STEPS = ("halvings", "cfl")
SETTINGS = ("s", "reference", "reference_tau")
MOST_RUNS = 100_000
OVERHEAD = 300  # of a step, in points


@dataclass
class Job:
    """One run. Its folder's name holds a hash of all that its result depends on."""

    problem: Problem
    name: str
    swept: dict[str, Any] = field(default_factory=dict)
    references: list["Job"] = field(default_factory=list)  # a fine run, and one half as fine to check it
    is_measured: bool = True  # False if it has nothing to be compared with

    @property
    def cost(self) -> float:
        """Steps × transforms × points × log points. For automatic steps it is a guess."""
        problem, options = self.problem, self.problem.outline
        tau = 0.05 * options.tol**0.25 if options.tol else options.tau or 1.0
        points = problem.grid.size + OVERHEAD
        return (1 + (problem.end - problem.t0) / tau) * options.scheme.cost * points * math.log2(points)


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
        return f"{table}.{casefile.key_named(table, name, tables)}"
    known: dict[str, str] = {}
    for table in KEYS:  # a name that several tables have means the first one's
        for name in casefile.keys_of(table, tables):
            known.setdefault(name, f"{table}.{name}")
    del known["file"]
    known |= {name: name for name in ("K", *STEPS, *SETTINGS)}
    return known[checks.choice("key in [sweep]", key, known)]


def _listed(key: str, value: Any) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not values:
        raise ValueError(f"sweep.{key} is empty: give it at least one value")
    return values


class Design:
    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        entries = {_sweep_key(key, tables): value for key, value in _flattened(tables.get("sweep", {}))}
        if not entries:
            raise ValueError(
                "the case has no [sweep] table: add one, as in tau = [0.02, 0.01], or use --set sweep.halvings=3"
            )
        self.s = checks.number("sweep.s", numbers("sweep.s", entries.pop("s", 0)))
        self.reference = checks.choice("sweep.reference", entries.pop("reference", "auto"), ["auto", "exact", *SCHEMES])
        tau = entries.pop("reference_tau", None)
        self.reference_tau = tau and checks.positive(
            "sweep.reference_tau", numbers("sweep.reference_tau", tau, names_in(tables))
        )
        self.halvings = checks.count("sweep.halvings", numbers("sweep.halvings", entries.pop("halvings", 0)), least=0)
        if "cfl" in entries and "time.tau" in entries:
            raise ValueError("[sweep] gives the step twice, as tau and as cfl: keep one")
        self.axes = {key: _listed(key, value) for key, value in entries.items()}
        if (count := math.prod(map(len, self.axes.values())) * (self.halvings + 1)) > MOST_RUNS:
            raise ValueError(f"[sweep] makes {count} runs, more than {MOST_RUNS}: split the study")
        self._digests: dict[str, str] = {}
        self.resampled: dict[Any, Problem] = {}  # the cases whose files the runs take to other grids

    def _digest(self, file: str) -> str:
        if file not in self._digests:
            try:
                with open(file, "rb") as opened:
                    self._digests[file] = hashlib.file_digest(opened, "sha256").hexdigest()
            except OSError as error:
                raise ValueError(f"cannot read {file} ({error.strerror}): paths start from the case's folder") from None
        return self._digests[file]

    def _identity(self, problem: Problem, without: tuple[str, ...] = ()) -> str:
        keys = problem.case.dotted(("output.", "solver.threads", *without))
        keys |= {key: self._digest(value) for key, value in keys.items() if key.endswith(".file")}
        return hashlib.sha256(json.dumps(keys, sort_keys=True).encode()).hexdigest()[:16]

    def _job(self, tables: Tables, settings: dict[str, Any]) -> Job:
        problem = Problem(parse(casefile.changed(tables, settings)))
        output, options = problem.case.output, problem.outline
        output.every, output.fields, output.thin = None, [], 1
        output.diagnostics_every = problem.end - problem.t0 or 1.0
        step = f"tol{options.tol:.3g}" if options.tol else f"tau{options.tau:.4g}"
        shape = "x".join(map(str, problem.grid.shape))
        return Job(problem, f"{options.scheme.name}_{shape}_{step}_{self._identity(problem)}")

    def _swept(self, values: dict[str, Any]) -> tuple[Tables, Problem, Grid]:
        """The case with these values but for K, and the grid with K too."""
        keys = {key: value for key, value in values.items() if key not in ("K", "cfl")}
        tables = casefile.changed(self.tables, keys)
        base = Problem(parse(tables))
        if "K" not in values:
            return tables, base, base.grid
        K = checks.count("sweep.K", numbers("sweep.K", values["K"]))
        return tables, base, Grid([K if n > 1 else 1 for n in base.grid.shape], base.grid.length, base.grid.origin)

    def _jobs_for(self, values: dict[str, Any]) -> Iterator[Job]:
        tables, base, grid = self._swept(values)
        tau = base.case.time.tau
        settings: dict[str, Any] = {"grid.shape": list(grid.shape)}
        if "K" in values and base.case.initial.file:
            settings["initial.resample"] = True
            self.resampled[base.case.initial.file, base.grid] = base
        if "cfl" in values:
            tau = checks.positive("sweep.cfl", numbers("sweep.cfl", values["cfl"])) * min(grid.dx) ** 2
        if tau is None and self.halvings:
            raise ValueError("sweep.halvings needs a step to halve: give time.tau")
        if ("time.tau" in values or "cfl" in values or self.halvings) and "time.tol" not in values:
            settings["time.tol"] = None
        for n in range(self.halvings + 1):
            job = self._job(tables, settings | {"time.tau": tau and tau / 2**n})
            resolved = job.problem.case.dotted()
            job.swept = {
                key: resolved.get(key, values[key]) for key in values if key not in ("K", "time.tau", "time.scheme")
            }
            if "cfl" in values:
                job.swept["cfl"] = numbers("sweep.cfl", values["cfl"]) / 2**n
            yield job

    def _references(self, group: list[Job]) -> list[Job]:
        first, options = group[0].problem, [job.problem.outline for job in group]
        if self.reference == "exact" and not first.has_exact_solution:
            raise ValueError('sweep.reference is "exact", but the case has no exact solution: name a scheme instead')
        if options[0].model.is_random:  # another step draws other noise, so only the grid can be refined
            finest = max(group, key=lambda job: job.problem.grid.size)
            finest.is_measured = False
            return [Job(finest.problem, finest.name)]
        if first.has_exact_solution and self.reference in ("auto", "exact"):
            return []
        scheme = SCHEMES["etd4" if self.reference == "auto" else self.reference]
        shape = np.max([job.problem.grid.shape for job in group], axis=0).tolist()
        common = {"grid.shape": shape, "time.scheme": scheme.name, "solver.precision": "double", "time.tol": None}
        common["solver.dealias"] = all(each.dealias for each in options)
        tables, tols = first.case.tables(), [each.tol for each in options if each.tol]
        tables.pop("record", None)
        if tols and not self.reference_tau:
            tol = max(min(tols) / 100, SMALLEST_TOL["double"])
            return [self._job(tables, common | {"time.tau": None, "time.tol": tol * n}) for n in (1, 10)]
        finer = 32 if scheme.order < 4 else 8 if any(each.scheme.order >= 4 for each in options) else 4
        tau = (
            self.reference_tau or min(min(each.tau or math.inf for each in options), first.end - first.t0 or 1) / finer
        )
        trial = self._job(tables, common | {"time.tau": tau}).problem
        while not self.reference_tau and 2 * tau > stable_step(trial.grid, trial.outline):
            tau /= 2
        return [self._job(tables, common | {"time.tau": tau * n}) for n in (1, 2)]

    def _combinations(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.axes, values, strict=True)) for values in itertools.product(*self.axes.values()))

    def grids(self) -> list[Grid]:
        """The case's own, and those of the runs. No file is read for them."""
        grids = [Problem(parse(self.tables)).grid, *(self._swept(values)[2] for values in self._combinations())]
        return list(dict.fromkeys(grids))

    def jobs(self) -> list[Job]:
        """A row each, with its references."""
        jobs = list({job.name: job for values in self._combinations() for job in self._jobs_for(values)}.values())
        groups: dict[tuple[str, int], list[Job]] = {}
        numerical = ("grid.shape", "time.scheme", "time.tau", "time.tol", "solver.", "initial.resample", "record.")
        for job in jobs:
            ignored = ("grid.shape", "initial.resample") if job.problem.outline.model.is_random else numerical
            groups.setdefault((self._identity(job.problem, ignored), job.problem.grid.ndim), []).append(job)
        for group in groups.values():
            references = self._references(group)
            for reference in references:
                reference.swept = {
                    key: value for key, value in group[0].swept.items() if not key.startswith((*numerical, "cfl"))
                }
            for job in group:
                job.references = references
        return jobs


def costliest_first(rows: list[Job]) -> list[Job]:
    """Every run that the rows need, once."""
    jobs = {job.name: job for row in rows for job in (*row.references, row)}
    return sorted(jobs.values(), key=lambda job: (-job.cost, job.name))
