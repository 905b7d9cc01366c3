"""The shapes that a growing grid may take."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from zakfast.errors import checks
from zakfast.space.grid import Grid

LEAST_FACTOR = 1.3  # of one refinement
LEAST_LAST_FACTOR = 1.12  # a size closer than this to the largest is passed over
LANES = 8  # multiples of this fill the engine's vectors


def checked_max_shape(max_shape: Any, grid: Grid) -> tuple[int, ...]:
    """With a number for each axis of `grid`. A single number serves all axes that have more than one point."""
    if isinstance(max_shape, list | tuple) and len(max_shape) == 1:
        (max_shape,) = max_shape
    sides = checks.each_axis("max_shape", max_shape, grid.ndim, checks.count)
    if np.ndim(max_shape) == 0:
        sides = tuple(most if n > 1 else 1 for n, most in zip(grid.shape, sides, strict=True))
    for axis, n, most in zip("xyz", grid.shape, sides, strict=False):
        if most < n:
            raise ValueError(
                f"max_shape allows {most} points along {axis}, but the grid starts with {n}: "
                "raise max_shape, or start on a coarser grid"
            )
        if n == 1 < most:
            raise ValueError(f"the grid has one point along {axis}, so it cannot grow there: give max_shape 1 there")
    return tuple(map(int, sides))


def with_shape(grid: Grid, shape: Sequence[int]) -> Grid:
    """The same box, on the same ranks."""
    return Grid(shape, grid.length, grid.origin, comm=grid.comm)


def _is_fast(n: int) -> bool:
    for prime in (2, 3, 5):
        while n % prime == 0:
            n //= prime
    return n == 1


def next_size(n: int, most: int, divisor: int = 1) -> int:
    """The points of an axis after `n`: a multiple of `divisor` with a fast transform, or else `most`."""
    usual = LANES if n >= 3 * LANES else 2
    unit = usual if usual % divisor == 0 else divisor
    size = next(unit * count for count in itertools.count(1) if unit * count >= LEAST_FACTOR * n and _is_fast(count))
    return size if size * LEAST_LAST_FACTOR <= most else most
