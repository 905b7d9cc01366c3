"""Read a user's function into a table, so that neither blocks of modes nor later changes affect a result.

A function means what it returns for all modes of the grid at once, as flat arrays that begin with k = 0. One of |k|
gets each value once, in rising order. Most go mode by mode, and give the same for any few modes after k = 0.
On a large grid those are read in blocks, which saves memory.
"""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from zakfast.errors.findings import warn
from zakfast.host import machine
from zakfast.model.functions.names import warn_of_misleading_names
from zakfast.model.functions.tables import TableOverComponents, TableOverLength, lines_of
from zakfast.model.parameters import Function, FunctionOfK
from zakfast.space.arrays import Array
from zakfast.space.grid import BLOCK_POINTS, Grid

Values = Callable[[Sequence[Array]], Array]  # of a function, from the components of k

TRIED_ALONE = 6  # modes of each block, spread over its wavenumbers, and as many spread over its values
BYTES_A_MODE = 64  # while a function is called with all modes at once
# A table is kept unless it has more entries than the first number, and more than so many for each point of a rank.
LARGE_TABLE, ENTRIES_A_POINT = 2**25, 4
WATCHED_MODES = 17  # along each axis


@dataclass(frozen=True, eq=False)
class Watched:
    """A function whose table would not fit on one of many ranks. It is called again, and refused if it has changed.

    `sample` gives its present values on some modes, which were `values` at the start.
    """

    name: str
    function: Callable[..., Any]
    sample: Callable[[], Array]
    values: Array

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        """The user's function, so that `inspect.signature` finds its parameters."""
        return self.function

    def __call__(self, *k: Array, **by_name: Array) -> Any:
        if not np.array_equal(self.sample(), self.values, equal_nan=True):
            raise ValueError(
                f"the function {self.name} has changed since the run read it, and this grid is too large to keep its "
                "values: leave the variables that it uses as they are, or bind them with functools.partial"
            )
        return self.function(*k, **by_name)


# What a run calls in the place of a user's function. It goes mode by mode, and never changes its values.
StandIn = TableOverLength | TableOverComponents | Watched


@dataclass(frozen=True, eq=False)
class Reading:
    """A function as it was read on `grids`, which are not split."""

    grids: list[Grid]
    stand_in: StandIn
    goes_mode_by_mode: bool

    def covers(self, grid: Grid) -> bool:
        """Whether it holds the values on every mode of `grid`."""
        if not self.goes_mode_by_mode:
            return Grid(grid.shape, grid.length) in self.grids
        return any(own.length == grid.length and min(np.subtract(own.shape, grid.shape)) >= 0 for own in self.grids)


def is_ours(function: Callable[..., Any]) -> bool:
    """Whether `function` is a formula, a table or a rate of a plasma. Those go mode by mode and cannot change."""
    while isinstance(function, partial):
        function = function.func
    return str(getattr(function, "__module__", "")).startswith("zakfast.")


def _after_zero(values_at: Values, k: Sequence[Array]) -> Array:
    """The values on some flat modes, from a call that has k = 0 first and nowhere else."""
    is_wave = np.any(k, axis=0)
    values = values_at([np.concatenate([[0.0], each[is_wave]]) for each in k])
    return np.asarray(values[np.cumsum(is_wave) * is_wave])


def _lengths(grids: Sequence[Grid]) -> Array:
    """Each |k| of the `grids`, which are not split, in rising order."""
    return np.sqrt(np.unique(np.concatenate([k2 for grid in grids for k2 in grid.squared_wavenumbers()])))


def _agree(a: Array, b: Array) -> bool:
    """Whether `a` equals `b`, to within what rounding and iterations leave open."""
    largest = abs(b[np.isfinite(b)]).max(initial=0)
    return bool(np.allclose(a, b, rtol=1e-6, atol=1e-14 * largest, equal_nan=True))


def _spread(length: int, count: int = TRIED_ALONE) -> Array:
    """`count` indices that are spread evenly over an array of this `length`."""
    return np.linspace(0, length - 1, count).astype(int)


def _of_block(values_at: Values, k: Sequence[Array]) -> Array | None:
    """The values on a flat block of modes, or None unless some of these modes get the same when they come alone."""
    with contextlib.suppress(Exception):  # a true fault of the function comes again with all modes
        values = values_at(k)
        by_value = np.unique(values, return_index=True)[1]
        tried = np.union1d(_spread(len(values)), by_value[_spread(len(by_value))])
        alone = np.concatenate([values_at([each[n : n + 1] for each in k]) for n in tried])
        if _agree(alone, values[tried]):
            return values
    return None


def _by_blocks(values_at: Values, lines: Sequence[Array]) -> Array | None:
    """The values over all combinations of the `lines`, or None if the function does not go mode by mode."""
    table = np.empty([len(line) for line in lines])
    for start in range(0, table.size, BLOCK_POINTS):
        block = slice(start, min(start + BLOCK_POINTS, table.size))
        places = np.unravel_index(np.arange(block.start, block.stop), table.shape)
        if (values := _of_block(values_at, [line[n] for line, n in zip(lines, places, strict=True)])) is None:
            return None
        table.reshape(-1)[block] = values
    return table


def _mode_by_mode(
    name: str, function: Any, values_at: Values, is_directional: bool, grids: Sequence[Grid]
) -> StandIn | None:
    """The StandIn of a function that goes mode by mode, or else None. `grids` may be split."""
    whole = [Grid(grid.shape, grid.length) for grid in grids]
    lines, values_at = lines_of(whole), partial(_after_zero, values_at)
    entries = max(grid.size for grid in grids) / (1 if is_directional else 2 ** len(lines))
    if entries > max(LARGE_TABLE, ENTRIES_A_POINT * max(grid.size / grid.ranks.size for grid in grids)):
        watched = [line[_spread(len(line), WATCHED_MODES)] for line in lines.values()]
        k = [each.ravel() for each in np.meshgrid(*watched)]
        values = _of_block(values_at, k)
        return None if values is None else Watched(name, function, partial(values_at, k), values)
    if is_directional:
        values = _by_blocks(values_at, list(lines.values()))
        return None if values is None else TableOverComponents(lines, values, takes_nearest=True)
    lengths = np.unique(_lengths(whole))
    values = _by_blocks(values_at, [lengths])
    return None if values is None else TableOverLength({"k": lengths}, values)


def _all_at_once(parameter: Function, values_at: Values, is_directional: bool, grid: Grid) -> StandIn:
    """The StandIn from one call of the function with all modes of `grid`, which is not split."""
    if not is_directional and not parameter.is_spectrum:
        with contextlib.suppress(Exception):  # it may hold an array with a value for each mode
            return TableOverLength({"k": (lengths := _lengths([grid]))}, values_at([lengths]))
    flat = [k.ravel() for k in np.broadcast_arrays(*grid.k)]
    usual, other = (grid.k, flat) if parameter.is_spectrum else (flat, grid.k)
    try:
        values = values_at(usual).reshape(grid.shape)
    except Exception:  # it may be written for the other shape
        values = values_at(other).reshape(grid.shape)
    if not is_directional:
        lengths = np.sqrt(sum(k * k for k in grid.k)).ravel()
        lengths, first, inverse = np.unique(lengths, return_index=True, return_inverse=True)
        if _agree(values.flat[first][inverse], values.ravel()):
            return TableOverLength({"k": lengths}, values.flat[first])
        if isinstance(parameter, FunctionOfK):
            raise ValueError(
                f"{parameter.name} gives different values to modes with the same |k|: compute it from k alone"
            )
    numbers = [np.arange(-(n // 2), n // 2 + 1) % n for n in grid.shape]
    return TableOverComponents(lines_of([grid]), values[np.ix_(*numbers)], takes_nearest=True)


def _reading(parameter: Function, function: Callable[..., Any], grids: Sequence[Grid], sharers: int) -> Reading:
    values_at, is_directional = partial(parameter.unchecked, function), parameter.is_directional(function)
    first, *others = dict.fromkeys(Grid(grid.shape, grid.length) for grid in grids)
    found = _mode_by_mode(parameter.name, function, values_at, is_directional, grids)
    if found and (others or first.size > BLOCK_POINTS):
        return Reading([first, *others], found, True)
    what = f"{parameter.name} does not go mode by mode, and calling it with all {first.label} modes at once"
    machine.require_memory(BYTES_A_MODE * first.size, what, sharers)
    table = _all_at_once(parameter, values_at, is_directional, first)
    if others:
        raise ValueError(
            f"{parameter.name} does not go mode by mode: its value at one k depends on the other modes, as with "
            f"k.max(). So it has no single meaning on both {first} and {others[-1]}. "
            "Write a fixed number in the place of what depends on the grid."
        )
    return Reading([first], table, found is not None)


def read(
    parameter: Function,
    function: Callable[..., Any],
    grids: Sequence[Grid],
    sharers: int,
    former: Reading | None = None,
) -> Reading | None:
    """Read `function`, which is given as `parameter`. The result is None for one of our own, which needs no table.

    Parameters
    ----------
    grids
        All on which it will be used. Each rank reads all their modes by itself.
    sharers
        The number of ranks that share this machine's memory.
    former
        What an earlier run read of it. That stays in force if it has all modes.
    """
    if former and all(map(former.covers, grids)):
        return former
    is_first_rank = grids[0].ranks.rank == 0
    if is_first_rank:
        warn_of_misleading_names(parameter, function, grids[0].ndim)
    if is_ours(function):
        return None
    if former and is_first_rank and _has_changed(parameter, function, former, sharers):
        warn(
            "changed-function",
            f"the function {parameter.name} has changed since the run that this Model came from, and another grid "
            "needs it again, so its present values are used. To keep the old ones, bind its variables with "
            "functools.partial.",
        )
    return _reading(parameter, function, grids, sharers)


def warn_if_changed(parameter: Function, function: Callable[..., Any], kept: Reading, sharers: int) -> None:
    """For a new run that goes on with the values which an earlier one has `kept` of `function`."""
    has_changed = False
    with contextlib.suppress(ValueError):  # the function may have stayed in another process
        has_changed = _has_changed(parameter, function, kept, sharers)
    if has_changed:
        warn(
            "changed-function",
            f"the function {parameter.name} has changed since the run that this Model came from, but its old values "
            "are used. For the present ones, give your own Model, or dataclasses.replace(state.model).",
        )


def _has_changed(parameter: Function, function: Callable[..., Any], former: Reading, sharers: int) -> bool:
    old = former.stand_in
    if isinstance(old, Watched):
        new = old.sample()
    else:
        new = _reading(parameter, function, former.grids, sharers).stand_in.values
    return not np.array_equal(new, old.values, equal_nan=True)
