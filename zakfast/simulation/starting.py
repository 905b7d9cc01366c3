"""Choose between fixed and automatic steps, and start them with the warnings that are due."""

import math
from dataclasses import fields
from typing import Any

from zakfast.model import Plasma
from zakfast.model.system import fitted
from zakfast.simulation.control.automatic import AutomaticSteps
from zakfast.simulation.control.fixed import FixedSteps
from zakfast.simulation.control.integrator import Integrator
from zakfast.simulation.growing.shapes import with_shape
from zakfast.simulation.growing.steps import GrowingSteps
from zakfast.simulation.monitor import Monitor
from zakfast.simulation.options import Options
from zakfast.simulation.stepping.planning import Blueprint
from zakfast.space.grid import Grid
from zakfast.space.state import BYTES_A_POINT, State, checked_again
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
    blueprint = Blueprint(grid, options, _kind(options).extras)
    if passing is None:
        return blueprint.memory
    return blueprint.memory + max(blueprint.last_good_bytes, passing * math.prod(grid.local_shape))


def check_max_shape(grid: Grid, options: Options, only_memory: bool = False) -> None:
    """Refuse now what would fail once `grid` has grown to its largest. All ranks must call it.

    `only_memory` is for `options` in which numbers stand in for the model's fields, so that they cannot be checked.
    """
    if options.max_shape in (None, grid.shape):
        return
    largest = with_shape(grid, options.max_shape)
    what = f"{options.scheme.name} on the {largest.label} points of max_shape"
    of_state = (BYTES_A_POINT + 16 * max(options.components - 1, 0)) * math.prod(largest.local_shape)
    grid.ranks.require_memory(of_state, what)
    options = options.moved(grid, largest).for_run(largest, options.components)
    grid.ranks.require_memory(of_state + memory_for(largest, options), what)
    if not only_memory:
        options.system_on(largest).check()


def integrator_for(grid: Grid, options: Options) -> Integrator:
    check_max_shape(grid, options)
    return _kind(options)(grid, options)


def _facts(start: State, options: Options) -> dict[str, Any]:
    """What all ranks of a run must share. Of the model's fields and functions, only that they are given."""
    facts = {"the version of zakfast": __version__, "the grid": start.grid, "the start's time": start.t}
    facts |= {
        name: getattr(options, name) for name in ("tau", "tol", "precision", "dealias", "components", "max_shape")
    }
    for name in (field.name for field in fields(options.model)):
        value = getattr(options.model, name)
        facts[name] = (
            value if isinstance(value, int | float | complex | str | Plasma | None) else "a field or a function"
        )
    return facts | {"the scheme": options.scheme.name}


def prepared(start: State, options: Options, has_new_model: bool = True) -> tuple[State, Options]:
    """The start, checked again and with the kind of E that the model has, and the options for a run from it."""
    start = fitted(checked_again("start", start), options.model)
    given, options = options.model, options.for_run(start.grid, start._components)
    if has_new_model:
        options.model.warn_of_old_values(given, start.grid)
    if start.grid.ranks.size > 1:
        start.grid.ranks.require_agreement(_facts(start, options))
    if options.model.kinds_on:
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
