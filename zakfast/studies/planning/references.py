"""The reference runs that a sweep's rows are measured against. docs/reference/sweeps.md gives the rules."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from zakfast.cases.problem import Problem
from zakfast.cases.values import numbers
from zakfast.checks.scheme.resonant_step import stable_step
from zakfast.errors import TooLargeError, checks
from zakfast.host import machine
from zakfast.host.ranks import Ranks
from zakfast.host.signals import raise_if_stop_requested
from zakfast.model.measuring.accuracy import FastestWaves, fastest_waves
from zakfast.schemes import SCHEMES
from zakfast.simulation.options import SMALLEST_TOL
from zakfast.studies.planning.jobs import OVERHEAD, Job, JobMaker, grouped, samples

# Runs that differ only in these keys solve the same problem.
NUMERICAL = ("grid.shape", "time.scheme", "time.tau", "time.tol", "solver.", "initial.resample", "record.")
OF_GRID = ("grid.shape", "initial.resample")
LARGEST_PHASE = math.pi / 2  # by which a wave may turn in a step of the reference
# To resolve a wave, a reference may take so many times its usual steps, or so many steps × points if that is more.
MOST_REFINEMENT, MOST_WORK = 16, 2**29
SPECTRA_BYTES = 160  # per grid point and component, to find the fastest wave


def _same_problem(job: Job) -> Any:
    """A key that is equal for the runs that can share a reference."""
    ignored = OF_GRID if job.template.planning_options.model.is_random else NUMERICAL
    return job.template.grid.ndim, repr(sorted(item for item in job.keys.items() if not item[0].startswith(ignored)))


def _fastest(reference: Job, s: float) -> FastestWaves:
    raise_if_stop_requested()
    problem = reference.problem()
    try:
        machine.require_memory(SPECTRA_BYTES * max(problem.components, 1) * problem.grid.size, "the start")
    except TooLargeError:  # the run is then refused too, but a dry run can list it
        return FastestWaves(0.0, "", 0.0)
    drive_frequency = problem.planning_options.system_on(problem.grid).drive_frequency
    return fastest_waves(problem.start(), problem.planning_options.model, drive_frequency, s)


@dataclass
class References:
    """The keys `reference`, `reference_tau` and `s` of [sweep], and the runs that they call for."""

    scheme: str  # or "auto" or "exact"
    tau: float | str | None  # a formula may use the numbers of each run's model
    s: float
    make_job: JobMaker
    _made: dict[Any, list[Job]] = field(default_factory=dict)

    def _given_step(self, problem: Problem) -> float | None:
        what = "sweep.reference_tau"
        return checks.positive(what, numbers(what, self.tau, problem.names)) if self.tau else None

    def _usual(self, group: list[Job]) -> list[Job]:
        """A fine run and its coarser twin, by the steps of the `group` alone; none for an exact solution."""
        first, options = group[0].template, [job.template.planning_options for job in group]
        given = self._given_step(first)
        if first.has_exact_solution and self.scheme in ("auto", "exact"):
            return []
        scheme = SCHEMES["etd4" if self.scheme == "auto" else self.scheme]
        shape = np.max([job.template.grid.shape for job in group], axis=0).tolist()
        common = {"grid.shape": shape, "time.scheme": scheme.name, "solver.precision": "double", "time.tol": None}
        common["solver.dealias"] = all(each.dealias for each in options)
        tables, tols = first.case.tables(), [each.tol for each in options if each.tol]
        tables.pop("record", None)
        if tols and not self.tau:
            tol = max(min(tols) / 100, SMALLEST_TOL["double"])
            return [self.make_job(tables, common | {"time.tau": None, "time.tol": tol * n}) for n in (1, 10)]
        finer = 32 if scheme.order < 4 else 8 if any(each.scheme.order >= 4 for each in options) else 4
        tau = given or min(min(each.tau or math.inf for each in options), first.end - first.t0 or 1) / finer
        trial = self.make_job(tables, common | {"time.tau": tau}).template
        while not self.tau and 2 * tau > stable_step(trial.grid, trial.planning_options):
            tau /= 2
        return self._at_step(trial, tau)

    def _at_step(self, problem: Problem, tau: float) -> list[Job]:
        """The run of `problem` with this step, and its twin."""
        if (key := (problem, tau)) not in self._made:
            self._made[key] = [self.make_job(problem.case.tables(), {"time.tau": tau * n}) for n in (1, 2)]
        return self._made[key]

    def _for_group(self, group: list[Job]) -> list[Job]:
        """The references of a `group` of runs that solve the same problem."""
        first = group[0]
        if self.scheme == "exact" and not first.template.has_exact_solution:
            raise ValueError('sweep.reference is "exact", but the case has no exact solution: name a scheme instead')
        if (
            first.template.planning_options.model.is_random
        ):  # another step draws other noise, so only the grid can be refined
            finest = max(group, key=lambda job: job.template.grid.size)
            finest.is_measured = False
            return [Job(finest.template, finest.keys, finest.numbers, name=finest.name, solver=finest.solver)]
        if (templates := tuple(job.template for job in group)) not in self._made:
            self._made[templates] = self._usual(group)
        return [job.with_numbers(first.numbers) for job in self._made[templates]]

    def _resolving(self, pair: list[Job], waves: FastestWaves) -> list[Job]:
        """The `pair` with its step halved until it resolves the `waves`, or else with a warning."""
        fine, problem = pair[0], pair[0].template
        tau = problem.planning_options.tau or 0.0
        work = (problem.end - problem.t0) / tau * (problem.grid.size + OVERHEAD)
        for frequency in (waves.faintest, waves.frequency):
            if tau * frequency <= LARGEST_PHASE or not work:
                return pair
            refinement = 2 ** math.ceil(math.log2(tau * frequency / LARGEST_PHASE))
            if not self.tau and refinement <= max(MOST_REFINEMENT, MOST_WORK / work):
                return [job.with_numbers(fine.numbers) for job in self._at_step(problem, tau / refinement)]
        warning = (
            f"the reference's step {tau:.3g} does not resolve {waves.name} of frequency {waves.frequency:.3g}, so its "
            f"error is unknown and reference_error is empty. Set sweep.reference_tau = {tau / refinement / 1.01:.3g}."
        )
        return [replace(fine, unresolved=warning), pair[1]]

    def _waves(self, references: list[Job], ranks: Ranks) -> list[FastestWaves]:
        """The fastest waves of each reference. One that is not sampled gets the fastest of those with its template."""
        chosen = samples(references)
        sent = ranks.first(lambda: [_fastest(job, self.s) for job in chosen])
        found = {job.name: FastestWaves(*waves) for job, waves in zip(chosen, sent, strict=True)}
        of_template = {}
        for family in grouped((job.template, job) for job in chosen):
            each = [found[job.name] for job in family]
            of_template[family[0].template] = max(each)._replace(faintest=max(waves.faintest for waves in each))
        return [found.get(job.name) or of_template[job.template] for job in references]

    def assign(self, rows: list[Job], ranks: Ranks) -> None:
        """Give each row its references. All ranks must call it."""
        with ranks.together():
            groups, pairs = grouped((_same_problem(job), job) for job in rows), []
            for group in groups:
                raise_if_stop_requested()
                pairs.append(self._for_group(group))
        fixed = [n for n, pair in enumerate(pairs) if len(pair) == 2 and not pair[0].template.planning_options.tol]
        for n, waves in zip(fixed, self._waves([pairs[n][0] for n in fixed], ranks), strict=True):
            pairs[n] = self._resolving(pairs[n], waves)
        for group, pair in zip(groups, pairs, strict=True):
            swept = {key: value for key, value in group[0].swept.items() if not key.startswith((*NUMERICAL, "cfl"))}
            for reference in pair:
                reference.swept = swept
            for job in group:
                job.references = pair
