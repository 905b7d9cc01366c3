"""Functions of the wavenumber in [model]: made from formulas or from tables, and written as tables."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from zakfast.errors.findings import warn
from zakfast.formulas import Formula, Names
from zakfast.model import Plasma
from zakfast.space.arrays import Array
from zakfast.space.grid import BLOCK_POINTS, Grid
from zakfast.storage import datafiles
from zakfast.storage.datafiles.tables import K_AXES, lies_over_components

BEYOND_TABLE = 1e-9  # relative: so far a wavenumber may lie outside a table, by rounding
COARSE = 1e-3  # the relative error of interpolation at which a table draws a warning


def with_length(formula: Formula, *k: Array) -> Any:
    """A formula in the components `k`, and then their length."""
    return formula(*k, np.sqrt(sum(component * component for component in k)))


def rate_of_rows(rows: Array, k: Array) -> Any:
    """Linearly between the `rows` (k, value), and constant beyond them."""
    return np.interp(k, rows[:, 0], rows[:, 1])


def interpolated(lines: dict[str, Array], table: Array, *k: Array) -> Any:
    """Linearly between the points of `lines`, and constant beyond them."""
    from scipy.ndimage import map_coordinates

    if not lines:
        return table
    along = dict(zip(K_AXES, (*k, 0 * k[0], 0 * k[0]), strict=False))
    positions = [np.interp(along[axis], line, np.arange(len(line))) for axis, line in lines.items()]
    return map_coordinates(table, positions, order=1, mode="nearest")


def _formula_of_length(formula: Formula, k: Array) -> Any:
    return formula(k)


def _formula_of_components(formula: Formula, kx: Array, ky: Array, kz: Array) -> Any:
    return with_length(formula, *(kx, ky, kz)[: len(formula.variables) - 1])


def relation_from_formula(what: str, text: str, ndim: int, names: Names) -> Any:
    """A dispersion relation or a coupling, as a Model takes it. `what` names the key in messages."""
    formula = Formula(what, text, [*K_AXES[:ndim], "k"], names)
    if not formula.is_variable:
        return formula(*[0.0] * (ndim + 1)).item()
    try:
        return partial(_formula_of_length, Formula(what, text, ["k"], names))
    except ValueError:  # it needs the components
        relation: Any = partial(_formula_of_components, formula)
        relation.is_magnetised = "magnetised" in formula.functions_used
        return relation


def _require_within(what: str, name: str, line: Array, k: Array) -> None:
    """A rate is constant beyond its table, but a frequency that stopped rising would be silently wrong."""
    slack = BEYOND_TABLE * abs(line).max()
    if k.min() < line[0] - slack or k.max() > line[-1] + slack:
        missing = k.min() if k.min() < line[0] - slack else k.max()
        raise ValueError(
            f"{what} covers {name} from {line[0]:g} to {line[-1]:g}, but the grid needs {name} = {missing:g}: "
            "extend the table, or give a formula"
        )


def _table_of_length(what: str, rows: Array, k: Array) -> Any:
    _require_within(what, "k", rows[:, 0], k)
    return np.interp(k, rows[:, 0], rows[:, 1])


def _table_of_components(what: str, lines: dict[str, Array], table: Array, kx: Array, ky: Array, kz: Array) -> Any:
    along = dict(zip(K_AXES, (kx, ky, kz), strict=True))
    for axis, line in lines.items():
        # A grid has the Nyquist wavenumber with one sign only, so a table over its modes lacks the other.
        is_nyquist = np.isclose(along[axis], -line[0], BEYOND_TABLE, 0) & (along[axis] > line[-1])
        along[axis] = np.where(is_nyquist, line[0], along[axis])
        _require_within(what, axis, line, along[axis])
    return interpolated(lines, table, *along.values())


def relation_from_file(path: Path, field: datafiles.WantedField, plasma: Plasma | None) -> Any:
    """A dispersion relation or a coupling, as a Model takes it. None if the file lacks `field`."""
    what = f"{field.name} in {path}"
    if lies_over_components(path, field) and (found := datafiles.read_signed_table(path, field, plasma)):
        return partial(_table_of_components, what, *found)
    rows = datafiles.read_table(path, field, plasma)
    return None if rows is None else partial(_table_of_length, what, np.asfortranarray(rows))


def _error_between(line: Array, table: Array, k: Array) -> float:
    """About the largest relative error of linear interpolation at `k`, along the first axis of `table`.

    Each interval takes the smaller curvature of its two ends, so a table may have kinks.
    """
    if len(line) < 3:
        return 0.0
    left = np.clip(np.searchsorted(line, k) - 1, 0, len(line) - 2)
    before, after = k - line[left], line[left + 1] - k
    is_between = np.minimum(before, after) > BEYOND_TABLE * abs(line).max()
    if not is_between.any():
        return 0.0
    left, rows = left[is_between], table.reshape(len(line), -1)
    slopes = np.diff(rows, axis=0) / np.diff(line)[:, None]
    bends = np.pad(abs(np.diff(slopes, axis=0)) / (line[2:] - line[:-2])[:, None], [(1, 1), (0, 0)], "edge")
    errors = (before * after)[is_between, None] * np.minimum(bends[left], bends[left + 1])
    sizes = np.maximum(abs(rows[left]), abs(rows[left + 1]))
    return float((errors / np.where(sizes > 0, sizes, np.inf)).max())


def _needed(lines: dict[str, Array], table: Array, grid: Grid) -> Iterator[tuple[Array, Array, Array]]:
    """For each axis of a `table`: its line, the table with that axis first, and the wavenumbers of `grid` along it."""
    if "k" in lines:
        yield from ((lines["k"], table, np.sqrt(k2)) for k2 in grid.squared_wavenumbers())
        return
    along = dict(zip(K_AXES, Grid(grid.shape, grid.length).k, strict=False))
    for n, (axis, line) in enumerate(lines.items()):
        yield line, np.moveaxis(table, n, 0), np.ravel(along.get(axis, 0.0))


def _table_in(function: Any) -> tuple[dict[str, Array], Array]:
    """The lines and the values of a function that was read from a file. Any other has no lines."""
    kind = getattr(function, "func", None)
    if kind in (_table_of_length, rate_of_rows):
        rows = function.args[-1]
        return {"k": rows[:, 0]}, rows[:, 1]
    return function.args[-2:] if kind in (_table_of_components, interpolated) else ({}, np.zeros(0))


def warn_if_coarse(relation: Any, grid: Grid) -> None:
    """If `relation` is a table, and the modes of `grid` fall between its entries where it is curved."""
    lines, table = _table_in(relation)
    if lines:
        _warn_of_gaps(relation.args[0], lines, table, grid)


def warn_of_stored_rate(what: str, rate: Any, grid: Grid) -> None:
    """If `rate` is the table of a function, and `grid` has modes on which that table does not know its value."""
    lines, table = _table_in(rate)
    for line, _, k in _needed(lines, table, grid):
        if abs(k).max() > abs(line).max() * (1 + BEYOND_TABLE):
            warn(
                "coarse-table",
                f"the modes of this grid reach beyond the entries of {what}, which end at k = {abs(line).max():g}. "
                "Those modes get its last value. Give a formula, or the function again.",
            )
            return
    _warn_of_gaps(what, lines, table, grid)


def _warn_of_gaps(what: str, lines: dict[str, Array], table: Array, grid: Grid) -> None:
    errors = [_error_between(*each) for each in _needed(lines, table, grid)]
    if (error := max(errors, default=0.0)) > COARSE:
        warn(
            "coarse-table",
            f"the modes of this grid fall between the entries of {what}, where linear interpolation errs by about "
            f"{error:.1%}. Give a finer table, a formula, or the function again.",
        )


def write_rows(file: Any, name: str, of_k2: Callable[[Array], Array], grids: Sequence[Grid]) -> None:
    """Rows (k, value) at every |k| of the `grids`, so that reading them back interpolates nothing.

    `file` is an HDF5 file on the first rank, and None on the others. All ranks must call this.
    """
    with grids[0].ranks.together():
        k2 = np.concatenate([k2 for grid in grids for k2 in grid.squared_wavenumbers()])
        k, first = np.unique(np.sqrt(k2), return_index=True)
        table = np.stack([k, of_k2(k2[first])], axis=1)
    if file is not None:
        file[name] = table


def write_over_components(
    file: Any, name: str, of_components: Callable[[Sequence[Array]], Array], grids: Sequence[Grid]
) -> None:
    """Like `write_rows`, but as an array over kx, ky and kz, which holds each k of the `grids` and its −k."""
    with grids[0].ranks.together():
        if file is None:
            return
        whole = [Grid(grid.shape, grid.length) for grid in grids]
        lines = [np.concatenate(k, axis=None) for k in zip(*(grid.k for grid in whole), strict=True)]
        lines = [np.unique(np.concatenate([line, -line])) for line in lines]
        file.update((axis, line) for axis, line in zip(K_AXES, lines, strict=False) if axis not in file)
        dataset = file.create_dataset(name, [len(line) for line in lines], float)
        first, *others = np.ix_(*lines)
        for rows in np.array_split(np.arange(len(first)), min(len(first), 1 + dataset.size // BLOCK_POINTS)):
            dataset[rows[0] : rows[-1] + 1] = of_components([first[rows], *others])
