"""The checksums of a snapshot: a CRC-32 for each row of the grid's first axis, so that any rank can check its own.

They lie in a group, which xarray does not copy into the files that it derives from a snapshot.
"""

import math
import os
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from zakfast.errors.findings import warn
from zakfast.host.ranks import Block
from zakfast.space.grid import BLOCK_POINTS
from zakfast.storage import hdf
from zakfast.storage.reserved import Filler

GROUP = "checksums"
# The last bytes of a snapshot, after the end of its HDF5 data. HDF5 cuts them off when a program
# writes to the file, which tells a deliberate change from damage.
SEAL = b"zakfast\n"


def reserve(file: Any, variables: dict[str, tuple[str, ...]], axes: tuple[str, ...]) -> None:
    """Make room in the h5netcdf `file` for the checksums of `variables`, which are given with their dimensions.

    `axes` are the dimensions of the grid. A 1D field is a single row.
    """
    group, within_row = file.create_group(GROUP), axes[1:] or axes
    for name, dimensions in variables.items():
        group.create_variable(name, tuple(each for each in dimensions if each not in within_row), "u4")


def _of_rows(values: Any) -> Any:
    return np.array([zlib.crc32(row) for row in values], np.uint32)


class CheckedFiller:
    """Fills the arrays of a snapshot, and their checksums."""

    def __init__(self, filler: Filler) -> None:
        self._filler = filler
        self._running: dict[tuple[str, int | None], int] = {}  # of 1D fields, whose blocks come in order

    def put(self, name: str, blocks: Iterable[Block], component: int | None = None) -> None:
        """As `Filler.put`."""
        for rows, values in blocks:
            if not rows:
                continue
            values = np.ascontiguousarray(values, self._filler.dtype(name))
            self._filler.put(name, [(rows, values)], component)
            if values.ndim > 1:
                checksums = rows, _of_rows(values)
            else:
                self._running[name, component] = zlib.crc32(values.data, self._running.get((name, component), 0))
                checksums = range(1), np.array([self._running[name, component]])
            self._filler.put(f"{GROUP}/{name}", [checksums], component)


def _matches(array: Any, stored: Any, ndim: int, rows: range) -> Iterator[bool]:
    """Whether each block of these `rows` of the dataset `array` has its `stored` checksums."""
    if array.ndim == 0:
        yield zlib.crc32(array[...]) == stored
        return
    for component in np.ndindex(array.shape[:-ndim]):
        if ndim == 1:
            running = 0
            for start in range(0, array.shape[-1], BLOCK_POINTS):
                running = zlib.crc32(array[(*component, slice(start, start + BLOCK_POINTS))], running)
            yield running == stored[component]
            continue
        step = max(1, BLOCK_POINTS // math.prod(array.shape[1 - ndim :]))
        for start in rows[::step]:
            block = (*component, slice(start, min(start + step, rows.stop)))
            yield np.array_equal(_of_rows(array[block]), stored[block])


def _is_sealed(path: Path) -> bool:
    with open(path, "rb") as file:
        file.seek(-len(SEAL), os.SEEK_END)
        return file.read() == SEAL


def _failing(path: Path, names: Iterable[str], ndim: int, rows: range) -> list[str]:
    with open(path, "rb") as raw:
        if raw.read(4) != b"\x89HDF":  # another program has converted it
            return []
    with hdf.reading(path) as file:
        group = file.get(GROUP, {})
        present = [name for name in names if name in group and name in file]
        return [name for name in present if not all(_matches(file[name], group[name][...], ndim, rows))]


def verify(path: Path, names: Iterable[str], ndim: int, rows: range) -> None:
    """Refuse a damaged snapshot, and warn of one that a program has changed. One without checksums passes.

    Only the variables `names` are read, and only these `rows` of their grid, which has `ndim` axes.
    """
    try:
        failing = _failing(path, names, ndim, rows)
        cause = f"the checksum of {failing[0]} is wrong" if failing else None
    except (*hdf.DAMAGE, ValueError) as error:
        cause = f"its checksums cannot be read: {error}"
    if cause and _is_sealed(path):
        raise ValueError(f"{path} is damaged ({cause}): restore it from a copy, use another snapshot, or run again")
    if cause:
        warn(
            "changed-file",
            f'{path} was changed after zakfast wrote it ({cause}). If you meant that, delete its group "{GROUP}".',
        )
