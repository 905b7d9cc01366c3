"""One run of a sweep. Runs that differ only in plain numbers share one Problem, so that planning them is quick."""

import hashlib
import json
import math
import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from zakfast.cases import casefile
from zakfast.cases.case import parse
from zakfast.cases.problem import Problem
from zakfast.storage import nfs

OVERHEAD = 300  # of a step, in points
MOST_SAMPLES = 1000  # of the runs of a sweep, for work that is too slow to do for each

Item = TypeVar("Item")
_encode = json.JSONEncoder(sort_keys=True).encode


@dataclass(slots=True)
class Job:
    """One run. Its folder's name holds a hash of all that its result depends on.

    Its case is that of `template` with other `numbers`. These change neither the grid, the steps nor
    the terms that are on, so `template` has the run's cost and memory.
    """

    template: Problem
    keys: dict[str, Any]  # what the result depends on, by "table.key", with a hash for each data file
    numbers: dict[str, Any] = field(default_factory=dict)
    swept: dict[str, Any] = field(default_factory=dict)
    references: list["Job"] = field(default_factory=list)  # a fine run, and one half as fine to check it
    is_measured: bool = True  # False if it has nothing to be compared with
    unresolved: str | None = None  # of a reference: the warning that its step is too long for a wave
    name: str = ""
    solver: str | None = None  # the name of a user's function, which takes the place of the template's scheme

    def __post_init__(self) -> None:
        if not self.name:
            options, shape = self.template.planning_options, "x".join(map(str, self.template.grid.shape))
            step = f"tol{options.tol:.3g}" if options.tol else f"tau{options.tau:.4g}"
            digest = hashlib.sha256(_encode(self.keys).encode()).hexdigest()[:16]
            scheme = re.sub("[^A-Za-z0-9]+", "_", self.solver)[:40] if self.solver else options.scheme.name
            self.name = f"{scheme}_{shape}_{step}_{digest}"

    def with_numbers(self, numbers: dict[str, Any]) -> "Job":
        """This run with other plain `numbers`. They are by "table.key", as a parsed case holds them."""
        return Job(self.template, self.keys | numbers, numbers, self.swept, solver=self.solver)

    def problem(self) -> Problem:
        if not self.numbers:
            return self.template
        return Problem(parse(casefile.changed(self.template.case.tables(), self.numbers)))

    @property
    def cost(self) -> float:
        """Steps × transforms × points × log points. For automatic steps it is a guess."""
        problem, options = self.template, self.template.planning_options
        tau = 0.05 * options.tol**0.25 if options.tol else options.tau or 1.0
        points = problem.grid.size + OVERHEAD
        return (1 + (problem.end - problem.t0) / tau) * options.scheme.cost * points * math.log2(points)


def grouped(pairs: Iterable[tuple[Hashable, Item]]) -> list[list[Item]]:
    """The items of (key, item) `pairs` that share a key, in order of appearance."""
    groups: dict[Hashable, list[Item]] = {}
    for key, item in pairs:
        groups.setdefault(key, []).append(item)
    return list(groups.values())


def samples(jobs: list[Job]) -> list[Job]:
    """All `jobs` if they are few. Otherwise some of each template, with those that have the extremes of each number."""
    if len(jobs) <= MOST_SAMPLES:
        return jobs
    chosen: list[Job] = []
    for family in grouped((job.template, job) for job in jobs):
        count = max(MOST_SAMPLES * len(family) // len(jobs), 1)
        chosen += [family[n] for n in np.linspace(0, len(family) - 1, count, dtype=int)]
        for key in family[0].numbers:
            values = [job.numbers[key] for job in family]
            chosen += [family[values.index(extreme(values))] for extreme in (min, max)]
    return list({job.name: job for job in chosen}.values())


def costliest_first(rows: list[Job]) -> list[Job]:
    """Every run that the rows need, once."""
    jobs = {job.name: job for row in rows for job in (*row.references, row)}
    return sorted(jobs.values(), key=lambda job: (-job.cost, job.name))


class JobMaker:
    """Makes the Job of a case, and reads each data file once for its hash."""

    def __init__(self) -> None:
        self._digests: dict[str, str] = {}

    def _digest(self, file: str) -> str:
        if file not in self._digests:
            try:
                with open(nfs.fresh(Path(file)), "rb") as opened:
                    self._digests[file] = hashlib.file_digest(opened, "sha256").hexdigest()
            except OSError as error:
                raise ValueError(f"cannot read {file} ({error.strerror}): paths start from the case's folder") from None
        return self._digests[file]

    def __call__(self, tables: dict[str, Any], settings: dict[str, Any]) -> Job:
        problem = Problem(parse(casefile.changed(tables, settings)))
        output = problem.case.output
        output.every, output.fields, output.thin = None, [], 1
        output.diagnostics_every = problem.end - problem.t0 or 1.0
        keys = problem.case.dotted(("output.", "solver.threads", "exact."))
        keys.setdefault("time.scheme", problem.planning_options.scheme.name)
        return Job(problem, keys | {key: self._digest(value) for key, value in keys.items() if key.endswith(".file")})
