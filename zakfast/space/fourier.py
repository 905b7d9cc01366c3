"""Fourier transforms in plain NumPy, for work outside the time step. They serve split grids too.

Modes lie in the order of `np.fft.fftn`, divided by the number of points, and a rank holds the same
rows of them as of the points.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from zakfast.host.ranks import Ranks
from zakfast.space.arrays import Array
from zakfast.space.grid import BLOCK_POINTS, Grid


def along_first_axis(ranks: Ranks, function: Callable[[Array], Array], f: Array, n: int, out: Array, m: int) -> None:
    """Fill `out` with `function` of whole columns, which takes n rows to m. `out` may be `f`."""
    source, target = f.reshape(len(f), -1), out.reshape(len(out), -1)
    width = -(-min(source.shape[1], max(1, BLOCK_POINTS // max(n, m)) * ranks.size) // ranks.size)
    before, after = ([ranks.rows(total, rank) for rank in range(ranks.size)] for total in (n, m))
    for start in range(0, source.shape[1], width * ranks.size):
        shares = [slice(start + rank * width, start + (rank + 1) * width) for rank in range(ranks.size)]
        parcel = np.zeros((ranks.size, len(before[0]), width), out.dtype)
        for part, share in zip(parcel, shares, strict=True):
            part[: len(source), : source[:, share].shape[1]] = source[:, share]
        ranks.swap(parcel)
        columns = function(np.concatenate([part[: len(rows)] for part, rows in zip(parcel, before, strict=True)]))
        parcel = np.zeros((ranks.size, len(after[0]), width), out.dtype)
        for part, rows in zip(parcel, after, strict=True):
            part[: len(rows)] = columns[rows.start : rows.stop]
        ranks.swap(parcel)
        for part, share in zip(parcel, shares, strict=True):
            target[:, share] = part[: len(target), : target[:, share].shape[1]]


def transform_first_axis(grid: Grid, f: Array, fft: Callable[..., Array]) -> None:
    """Transform along the first axis in place, with `np.fft.fft` or `np.fft.ifft`."""
    n = grid.shape[0]
    along_first_axis(grid.ranks, partial(fft, axis=0, norm="forward"), f, n, f, n)


def _transform(grid: Grid, f: Array, fft: Callable[..., Array], overwrite: bool) -> Array:
    out = np.array(f, complex, order="C", copy=None if overwrite else True)
    for axis in range(1, grid.ndim):
        fft(out, axis=axis, norm="forward", out=out)
    transform_first_axis(grid, out, fft)
    return out


def modes(grid: Grid, f: Array, overwrite: bool = False) -> Array:
    """The Fourier coefficients of `f`. With `overwrite`, the result may take the memory of `f`."""
    return _transform(grid, f, np.fft.fft, overwrite)


def points(grid: Grid, f_hat: Array, overwrite: bool = False) -> Array:
    """The values on the points, from the coefficients `f_hat`. With `overwrite`, they may take its memory."""
    return _transform(grid, f_hat, np.fft.ifft, overwrite)


def _resample_axis(f: Array, axis: int, m: int) -> Array:
    n = f.shape[axis]
    if n == m:
        return f
    old = np.moveaxis(np.fft.fft(f, axis=axis, norm="forward"), axis, 0)
    new = np.zeros((m, *old.shape[1:]), complex)
    shared = min(n, m)
    j = np.arange(-((shared - 1) // 2), (shared + 1) // 2)
    new[j] = old[j]
    if shared % 2 == 0:  # the Nyquist mode is a cosine: half of it is +k and half is −k
        half = shared // 2
        new[half] = new[-half] = old[half] / 2 if m > n else old[half] + old[-half]
    result = np.moveaxis(np.fft.ifft(new, axis=0, norm="forward"), 0, axis)
    return result if np.iscomplexobj(f) else result.real


def resample_field(grid: Grid, f: Array, other: Grid) -> Array:
    """`f` on the points of `other`, the same box with another shape. Modes that do not fit are dropped."""
    if f.ndim > grid.ndim:
        return np.stack([resample_field(grid, component, other) for component in f])
    dtype = np.result_type(f.dtype, float)
    middle = np.empty((len(grid.rows), *other.shape[1:]), dtype)
    for rows, _ in grid.blocks(grid.x):
        block = f[rows].astype(dtype)
        for axis in range(1, grid.ndim):
            block = _resample_axis(block, axis, other.shape[axis])
        middle[rows] = block
    n, m = grid.shape[0], other.shape[0]
    if n == m:
        return middle
    out = np.empty(other.local_shape, dtype)
    along_first_axis(grid.ranks, partial(_resample_axis, axis=0, m=m), middle, n, out, m)
    return out
