"""Warn when the modes of a grid fall between the entries of a table of k, or beyond them."""

from collections.abc import Iterator

import numpy as np

from zakfast.errors.findings import warn
from zakfast.model.functions.tables import BEYOND_TABLE, TableOfK
from zakfast.model.parameters import COMPONENTS_OF_K
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid

COARSE = 1e-3  # the relative error of interpolation at which a table draws a warning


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


def _axes(table: TableOfK, grid: Grid) -> Iterator[tuple[Array, Array, Array]]:
    """For each axis of `table`: its line, the values with that axis first, and the wavenumbers of `grid` along it."""
    if "k" in table.lines:
        yield from ((table.lines["k"], table.values, np.sqrt(k2)) for k2 in grid.squared_wavenumbers())
        return
    along = dict(zip(COMPONENTS_OF_K, Grid(grid.shape, grid.length).k, strict=False))
    for n, (name, line) in enumerate(table.lines.items()):
        yield line, np.moveaxis(table.values, n, 0), np.ravel(along.get(name, 0.0))


def warn_if_coarse(table: TableOfK, grid: Grid) -> None:
    """Warn if `table` stands for a function whose values it does not know on some modes of `grid`."""
    for line, _, k in _axes(table, grid) if table.beyond == "constant" else ():
        if abs(k).max() > abs(line).max() * (1 + BEYOND_TABLE):
            warn(
                "coarse-table",
                f"the modes of this grid reach beyond the entries of {table.what}, which end at "
                f"k = {abs(line).max():g}. Those modes get its last value. Give a formula, or the function again.",
            )
            return
    if (error := max((_error_between(*axis) for axis in _axes(table, grid)), default=0.0)) > COARSE:
        warn(
            "coarse-table",
            f"the modes of this grid fall between the entries of {table.what}, where linear interpolation errs by "
            f"about {error:.1%}. Give a finer table, a formula, or the function again.",
        )
