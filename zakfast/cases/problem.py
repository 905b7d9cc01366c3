"""From a case to the objects of a simulation: its grid, options and start."""

import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from zakfast.cases.case import SPECTRAL_KINDS, Case
from zakfast.cases.model_numbers import with_numbers
from zakfast.cases.run_settings import OutputSettings, RunSettings
from zakfast.cases.start.account import Account
from zakfast.cases.start.file import StartFile, initial_fields
from zakfast.cases.start.given import given_in
from zakfast.cases.start.initial_data import InitialData
from zakfast.cases.start.roles import numbers_of, roles_in_files
from zakfast.cases.tables.given_model import require_model_format
from zakfast.cases.tables.grid_table import ModelOnGrids, divisors_for
from zakfast.cases.tables.model_reader import ModelReader
from zakfast.cases.tables.record_table import sampling_for
from zakfast.checks.continuing.dropped_terms import STATE_THE_MODEL, warn_of_dropped_terms
from zakfast.checks.given import Given
from zakfast.component import rounding
from zakfast.initial.spectral import components_for
from zakfast.model import PARAMETERS, Model, parameters_of
from zakfast.model.model import WITH_ENVELOPE
from zakfast.model.parameters import Profile, Relation
from zakfast.model.plasma.formula_names import names_of
from zakfast.simulation.control.fixed import whole_steps
from zakfast.simulation.control.integrator import end_time
from zakfast.simulation.growing.shapes import checked_max_shape, with_shape
from zakfast.simulation.growing.start import first_start
from zakfast.simulation.options import Options
from zakfast.simulation.starting import check_max_shape, memory_for
from zakfast.space.by_rows import Start
from zakfast.space.fields import FieldInfo, bytes_per_point, zakharov_fields
from zakfast.space.grid import Grid
from zakfast.space.state import BYTES_A_POINT, State
from zakfast.storage import datafiles
from zakfast.storage.snapshots import thinned

ROWS, STEPS_A_ROW = 100, 10  # of diagnostics, where the case sets no cadence: at most, and at least


class Problem:
    """The grid, the options and the start of one case.

    The attribute `case` is a copy with its box, start time and snapshot made explicit. `planning_options` adds the
    scheme.
    """

    def __init__(self, case: Case, comm: Any = None) -> None:
        self.case = case = case.model_copy(deep=True)
        self.plasma = case.plasma.plasma() if case.plasma else None
        self.names = with_numbers(names_of(self.plasma), vars(case.model))
        self._file = StartFile(None if case.initial.kind else case.initial.file, self.plasma, case.grid.length)
        self._states_its_start = case.time.start is not None
        self._states_its_model = bool(case.model.model_fields_set)
        is_open = None in (case.grid.shape, case.grid.length, case.grid.origin, case.time.start)
        if is_open or case.initial.file and Path(case.initial.file).is_dir():
            self._fill_in_grid()
        self.grid = Grid(case.grid.shape, case.grid.length, case.grid.origin, comm=comm)
        self.t0 = float(case.time.start or 0)
        self.end = max(end_time(case.time.end, self.t0, "time.end"), self.t0)
        if case.time.tol is None and case.time.tau:
            whole_steps(self.t0, self.end, case.time.tau)
        thinned(self.grid, case.output.thin)

    @property
    def diagnostics_every(self) -> float | None:
        output, time = self.case.output, self.case.time
        fallback = max((self.end - self.t0) / ROWS, STEPS_A_ROW * (time.tau or 0) * (not time.tol))
        return output.diagnostics_every or output.every or fallback or None

    def _fill_in_grid(self) -> None:
        table, time, snapshot = self.case.grid, self.case.time, self._file.snapshot
        defaults: dict[str, Any] = {"shape": None, "length": 2 * math.pi, "origin": 0.0}
        if snapshot:
            defaults = {"shape": list(snapshot.grid.shape), **self._file.box}
            self.case.initial.file = str(snapshot.path)
        for name, default in defaults.items():
            if getattr(table, name) is None:
                setattr(table, name, default)
        if table.shape is None:
            raise ValueError("the case must give grid.shape, as in shape = [256, 256]")
        if time.start is None:
            time.start = snapshot.t * self._file.ratios["s"] if snapshot else 0.0

    @cached_property
    def components(self) -> int:
        """The number of components of E; 0 for a scalar. A resumed run sets this, and needs no initial data."""
        initial, ndim = self.case.initial, self.grid.ndim
        if self.case.model.field in (None, "scalar"):
            if isinstance(initial.E, list) or initial.potential is not None:
                raise ValueError('the initial E is a vector: set model.field to "electrostatic" or "electromagnetic"')
            return 0
        if isinstance(initial.E, list):
            if len(initial.E) not in (ndim, 3):
                raise ValueError(f"initial.E has {len(initial.E)} components: give one for each axis, or three")
            return len(initial.E)
        if initial.kind in SPECTRAL_KINDS and initial.potential is None:
            return components_for(self.case.model, ndim)
        if initial.file and initial.E is None and initial.potential is None:
            with self.grid.ranks.together():
                return datafiles.count_components(Path(initial.file), initial_fields()[0], ndim) or ndim
        return ndim

    @property
    def infos(self) -> tuple[FieldInfo, ...]:
        """The description of each field."""
        return zakharov_fields(self.components)

    @property
    def _reader(self) -> ModelReader:
        file = self.case.model.file
        return ModelReader(self.grid, Path(file) if file else None, self.names, self.components, self.plasma)

    def _model(self, has_placeholders: bool) -> Model:
        read = self._reader.placeholder if has_placeholders else self._reader.argument
        arguments = {name: read(parameter, getattr(self.case.model, name)) for name, parameter in PARAMETERS.items()}
        is_zero = any(getattr(self.case.model, name) == 0 for name in WITH_ENVELOPE)
        if is_zero and all(arguments[name] is None for name in WITH_ENVELOPE):  # as in a sweep over a drive's strength
            arguments |= {"envelope": None, "jumps": None}
        with self.grid.ranks.together():
            return Model(**arguments, plasma=self.plasma)

    def relations(self) -> dict[str, Any]:
        """The Model's arguments for the dispersion relations and the coupling."""
        table = vars(self.case.model)
        return {each.name: self._reader.placeholder(each, table[each.name]) for each in parameters_of(Relation)}

    def _options(self, model: Model, scheme: str | None) -> Options:
        time, solver = self.case.time, self.case.solver
        options = Options.checked(
            time.tau,
            scheme,
            solver.threads,
            solver.precision,
            solver.dealias,
            time.tol,
            model,
            self.case.grid.max_shape,
        )
        if self.case.record:
            options = replace(options, sampling=sampling_for(self.case.record, self.grid, options, self.t0))
        options = options.for_run(self.grid, self.components)
        if options.max_shape:
            options = replace(options, divisors=divisors_for(self.grid, options, self.case.output.thin))
        return options

    @cached_property
    def planning_options(self) -> Options:
        """The options, with numbers in the place of the model's fields: enough to check and to plan with."""
        if self.case.model.file:
            with self.grid.ranks.together():
                require_model_format(Path(self.case.model.file))
        options = self._options(self._model(has_placeholders=True), self.case.time.scheme)
        self.case.time.scheme = self.case.time.scheme or options.scheme.name
        if self.case.initial.kind in SPECTRAL_KINDS:  # the start may take the seed that has just been chosen
            self.case.model.seed = options.model.seed
        if options.max_shape and self.case.initial.kind == "thermal":
            raise ValueError("a grid cannot grow from a thermal start, which fills every mode: leave out max_shape")
        return options

    @cached_property
    def memory(self) -> int:
        """The bytes that a rank needs: its engine, the last good State or else the start, and the model's fields."""
        return self._memory(holds_start=not self._starts_by_rows)

    def _memory(self, holds_start: bool) -> int:
        options = self.planning_options
        profiles = [each for each in parameters_of(Profile) if getattr(options.model, each.name) is not None]
        of_model = sum(profile.dtype.itemsize for profile in profiles)
        passing = holds_start * bytes_per_point(self.infos)
        if self._is_compact and not (options.scheme.one_step or options.scheme.history) and self._ends_between_steps:
            of_model += BYTES_A_POINT + 16  # the shorter step starts again from the points
        return memory_for(self.grid, options, passing) + of_model * math.prod(self.grid.local_shape)

    @property
    def _ends_between_steps(self) -> bool:
        tau = self.planning_options.tau or 1.0
        return self.end - (self.t0 + whole_steps(self.t0, self.end, tau) * tau) > rounding(self.t0, self.end)

    @property
    def _is_compact(self) -> bool:
        return self.planning_options.dealias and sum(n > 1 for n in self.grid.shape) > 1

    @property
    def _starts_by_rows(self) -> bool:
        """Whether the start can come by rows. Resampling needs whole fields.

        The file is not opened for this, since a resumed run may lack it.
        """
        may_resample = self.case.initial.resample or self.case.grid.max_shape
        return self._is_compact and self.grid.shape[0] > 1 and not may_resample

    @property
    def extreme_grids(self) -> list[Grid]:
        """The first grid and, if that may grow, the largest."""
        if (max_shape := self.case.grid.max_shape) is None:
            return [self.grid]
        largest = with_shape(self.grid, checked_max_shape(max_shape, self.grid))
        self.grid.ranks.require_memory(8 * math.prod(largest.local_shape), f"the {largest.label} points of max_shape")
        return [self.grid, largest]

    def require_memory(self) -> None:
        check_max_shape(
            self.grid,
            replace(self.planning_options, model_on=lambda grid: self.planning_options.model),
            only_memory=True,
        )
        self.grid.ranks.require_memory(self.memory, f"{self.planning_options.scheme.name} on {self.grid.label} points")

    def options(self) -> Options:
        options = self._options(self._model(has_placeholders=False), self.planning_options.scheme.name)
        if not options.max_shape:
            return options
        model_on = ModelOnGrids(options.model, self._reader, vars(self.case.model), options.max_shape)
        return replace(options, model_on=model_on)

    def run_settings(self) -> RunSettings:
        """What a `Driver` needs. The case gets the run's seed, which may just have been chosen."""
        case, options = self.case, self.options()
        case.model.seed = options.model.seed
        output = replace(OutputSettings(**vars(case.output)), diagnostics_every=self.diagnostics_every)
        notes = {"case": case.fixed_keys(with_files=False), "components": self.components}
        radar = case.record.radar_on(self.grid, self.plasma) if case.record else None
        findings = list(radar.findings()) if radar else []
        return RunSettings(self.grid, options, self.t0, self.end, output, notes, findings, self.memory, self.given)

    @property
    def _initial(self) -> InitialData:
        table, model = self.case.initial, self.planning_options.model
        return InitialData(table, self.grid, self.t0, self.names, model, self.components, self._file)

    def start(self) -> State:
        return self._initial.whole()

    def resolved_start(self, options: Options) -> State:
        """The start on the first grid that holds it, for a grid that may grow. `options` are those of the run."""
        table = self.case.initial.model_copy(update={"resample": True})

        def start_on(grid: Grid) -> State:
            return replace(self._initial, table=table, grid=grid).whole()

        replace(self._initial, grid=self.extreme_grids[-1]).warn_if_spectra_are_missed(options.cutoff)
        return first_start(start_on, self.grid, options)

    def given(self) -> Given:
        """The case's data as they were given, for the checks. All ranks must call it."""
        return given_in(self.case, self._reader, self._file)

    def lean_start(self) -> Start:
        """The start in the least memory. For a compact layout it comes by rows, unless it must be resampled."""
        grid = self.grid
        if not self._starts_by_rows:
            return self.start()
        if self._file.snapshot and self._file.snapshot.grid.shape != grid.shape:
            grid.ranks.require_memory(self._memory(holds_start=True), f"resampling to {grid.label} points")
            return self.start()
        return self._initial.by_rows()

    def _accounts(self) -> dict[str, Account]:
        """The Account of each data file, by its path."""
        roles = roles_in_files(self.case, self._reader, has_snapshot=bool(self._file.snapshot))
        return {path: Account(Path(path), each, self.grid.ndim, self.plasma) for path, each in roles.items()}

    def files_read(self) -> dict[str, str]:
        """For each input file, by its path: which array became which field, in which unit, and what is not used."""
        found = {}
        if snapshot := self._file.snapshot:
            path = str(snapshot.path)
            found[path] = f"read from {path}:\n  a snapshot at t = {snapshot.t:.10g}"
        return found | {path: str(account) for path, account in self._accounts().items()}

    def checked_start(self) -> Start:
        """The start, once all else that the case says has been tried too."""
        self.require_memory()
        options = self.options()
        check_max_shape(self.grid, options)
        system = options.system_on(self.grid)
        system.check()
        start = self.lean_start()
        system.check_start(start)
        if not options.max_shape:
            self._initial.warn_if_spectra_are_missed(options.cutoff)
        with self.grid.ranks.together():
            for account in self._accounts().values() if self.grid.ranks.rank == 0 else ():
                account.warn(numbers_of(self.case, self.grid), self._states_its_start)
            if self._file.snapshot and not self._states_its_model and self.grid.ranks.rank == 0:
                warn_of_dropped_terms(str(self._file.snapshot.path), self._file.snapshot.departures, STATE_THE_MODEL)
        return start

    @property
    def has_exact_solution(self) -> bool:
        return not self.planning_options.model.is_random if self.case.exact else self._initial.is_exact_solution

    def exact_at(self, t: float) -> State:
        """The exact solution at the time `t`: from [exact], or else from the kind of the start."""
        initial, exact = self._initial, self.case.exact
        return initial.of_exact_table(exact, t) if exact else initial.of_kind(t, self.grid)

    def exact_end(self) -> State:
        return self.exact_at(self.end)
