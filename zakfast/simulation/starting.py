"""Choose between fixed and automatic steps, and start them with the warnings that are due."""

import math
from typing import Any

from zakfast.simulation.control.automatic import AutomaticSteps
from zakfast.simulation.control.fixed import FixedSteps
from zakfast.simulation.control.integrator import Integrator
from zakfast.simulation.growing.shapes import with_shape
from zakfast.simulation.growing.steps import GrowingSteps
from zakfast.simulation.monitor import Monitor
from zakfast.simulation.options import Options
from zakfast.simulation.stepping.planning import RunPlan
from zakfast.space.grid import Grid
from zakfast.space.state import State, checked_again
from zakfast.version import __version__


def _kind(options: Options) -> type[Integrator]:
    if options.max_shape:
        return GrowingSteps
    return FixedSteps if options.tol is None else AutomaticSteps


def memory_for(grid: Grid, options: Options, passing: int | None = None) -> int:
    """The bytes that each rank's engine would take.

    With `passing`, also those of the last good State. The run's start then needs so many bytes per point, if that
    is more. It is freed before the engine has touched all its memory.
    """
    run_plan = RunPlan(grid, options, _kind(options).extras)
    if passing is None:
        return run_plan.bytes_needed
    return run_plan.bytes_needed + max(run_plan.last_good_bytes, passing * math.prod(grid.local_shape))


def check_max_shape(grid: Grid, options: Options, only_memory: bool = False) -> None:
    """Refuse now what would fail once `grid` has grown to its largest. All ranks must call it.

    `only_memory` is for `options` in which numbers stand in for the model's fields, so that they cannot be checked.
    """
    if options.max_shape in (None, grid.shape):
        return
    largest = with_shape(grid, options.max_shape)
    what = f"{options.scheme.name} on the {largest.label} points of max_shape"
    of_state = options.system_on(grid).bytes_per_point * math.prod(largest.local_shape)
    grid.ranks.require_memory(of_state, what)
    options = options.moved(grid, largest).for_run(largest, options.components)
    grid.ranks.require_memory(of_state + memory_for(largest, options), what)
    if not only_memory:
        options.system_on(largest).check()


def integrator_for(grid: Grid, options: Options) -> Integrator:
    check_max_shape(grid, options)
    return _kind(options)(grid, options)


def _facts(start: State, options: Options) -> dict[str, Any]:
    """What all ranks of a run must share."""
    facts = {"the version of zakfast": __version__, "the grid": start.grid, "the start's time": start.t}
    facts |= {
        name: getattr(options, name) for name in ("tau", "tol", "precision", "dealias", "components", "max_shape")
    }
    return facts | options.model.facts() | {"the scheme": options.scheme.name}


def prepared(start: State, options: Options, has_new_model: bool = True) -> tuple[State, Options]:
    """The start, checked again and with the kinds of field that the model has, and the options for a run from it."""
    start = options.model.fitted(checked_again("start", start))
    given, options = options.model, options.for_run(start.grid, start._components)
    if has_new_model:
        options.model.warn_of_old_values(given, start.grid)
    if start.grid.ranks.size > 1:
        start.grid.ranks.require_agreement(_facts(start, options))
    options.system_on(start.grid).check_start(start)
    return start, options


def started(start: State, options: Options, end: float | None = None) -> Monitor:
    """A run from the results of `prepared`, and its checks. `end` is its end time, if that is known."""
    monitor = Monitor(end=end)
    monitor.check_setup(start, options)
    integrator = integrator_for(start.grid, options)
    integrator.start(start)
    monitor.begin(integrator)
    return monitor
