"""Choose the next shape, and the first one that holds a start."""

from collections.abc import Callable

from zakfast.engine.language.modes import count_below
from zakfast.equations.measuring.content import modes_of_start
from zakfast.simulation.growing.shapes import next_size, with_shape
from zakfast.simulation.options import Options
from zakfast.space.arrays import Array
from zakfast.space.fourier import resample_field
from zakfast.space.grid import Grid
from zakfast.space.state import State

Shape = tuple[int, ...]


def refined_shape(shape: Shape, options: Options, is_coarse: Array | list[bool]) -> Shape:
    """The shape after `shape`: larger along the axes for which `is_coarse` is true, unless they are at their most."""
    axes = zip(shape, options.max_shape, options.divisors or (1,) * len(shape), is_coarse, strict=True)
    return tuple(next_size(n, most, divisor) if grows else n for n, most, divisor, grows in axes)


def shape_holding(modes: Array, shape: Shape, options: Options) -> Shape:
    """The first shape from `shape` on that has the numbers `modes` below its cut-off, or max_shape."""
    while True:
        is_coarse = [2 * j > count_below(n, options.cutoff) for j, n in zip(modes, shape, strict=True)]
        if (finer := refined_shape(shape, options, is_coarse)) == shape:
            return shape
        shape = finer


def interpolated_state(state: State, grid: Grid) -> State:
    if grid == state.grid:
        return state
    fields = {name: resample_field(state.grid, f, grid) for name, f in state.fields.items()}
    interpolated = state._replaced(fields, grid)._with(None)
    interpolated.model = None
    return interpolated


def shape_for_arrays(start: State, options: Options) -> Shape:
    """The first shape on which a run drops no mode of `start`. All ranks must call it."""
    shape = start.grid.shape
    if not options.dealias or shape == options.max_shape:
        return shape
    return shape_holding(modes_of_start(start), shape, options)


def first_start(start_on: Callable[[Grid], State], first: Grid, options: Options) -> State:
    """A start that `start_on` can make on any grid, on the first one that drops none of its modes.

    It is judged on max_shape, since on fewer points a short wave looks like a longer one, or like nothing.
    All ranks must call it.
    """
    start = start_on(with_shape(first, options.max_shape))
    shape = shape_holding(modes_of_start(start), first.shape, options)
    if shape == options.max_shape:
        return start
    del start
    return start_on(with_shape(first, shape))
