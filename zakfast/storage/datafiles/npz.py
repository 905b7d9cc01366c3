"""NumPy's .npz archives and .npy files, read by rows."""

import contextlib
import math
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from zakfast.space.coordinates import Labelled, decoded, text
from zakfast.storage.datafiles.contents import MOST_LETTERS, Contents

BLOCK_BYTES = 2**20
PICKLED = "it holds pickled objects, which zakfast never loads: save plain arrays of numbers"


def _header(member: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    reader = npy.read_array_header_1_0 if npy.read_magic(member) == (1, 0) else npy.read_array_header_2_0
    return reader(member)


def _read(archive: zipfile.ZipFile, name: str, shape: tuple[int, ...], where: tuple[slice, ...]) -> NDArray[Any]:
    with archive.open(f"{name}.npy") as member:
        dtype = _header(member)[2]
        if dtype.hasobject:
            raise ValueError(PICKLED)
        if not shape:
            return decoded(name, np.frombuffer(member.read(), dtype).reshape(()), {})
        first, stop, step = where[0].indices(shape[0])
        row_bytes = dtype.itemsize * math.prod(shape[1:])
        member.seek(first * row_bytes, 1)
        count, parts = max(1, BLOCK_BYTES // row_bytes), []
        for start in range(first, stop, count):
            rows = min(count, stop - start)
            block = np.frombuffer(member.read(rows * row_bytes), dtype).reshape(rows, *shape[1:])
            parts.append(block[(slice(None), *where[1:])].copy())
        return decoded(name, np.concatenate(parts)[::step], {})


def _array(archive: zipfile.ZipFile, name: str) -> Labelled:
    with archive.open(f"{name}.npy") as member:
        shape, is_fortran, _ = _header(member)
    shape = shape[::-1] if is_fortran else shape
    array = Labelled(name, shape, partial(_read, archive, name, shape))
    return array.reversed() if is_fortran else array


def _words(archive: zipfile.ZipFile, name: str) -> str | None:
    """The text of an array; None if it holds numbers."""
    with archive.open(f"{name}.npy") as member:
        shape, _, dtype = _header(member)
        if dtype.kind not in "SU":
            return None
        is_short = 0 < math.prod(shape) * dtype.itemsize <= MOST_LETTERS
        return ", ".join(map(text, np.frombuffer(member.read(), dtype))) if is_short else ""


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Contents]:
    """Open the .npz archive at `path`, and give its Contents."""
    with zipfile.ZipFile(path) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise ValueError("it is a spreadsheet's own file: save the sheet as CSV")
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        words = {name: found for name in names if (found := _words(archive, name)) is not None}
        others = [name for name in archive.namelist() if not name.endswith(".npy")]
        yield Contents.of((_array(archive, name) for name in names), words=words, unreadable=others)


@contextlib.contextmanager
def opened_npy(path: Path) -> Iterator[Contents]:
    """Open the .npy file at `path`, and give its Contents.

    Its one array has the name of the file. The members of a structured array are like a table's columns.
    """
    with open(path, "rb") as file:
        if _header(file)[2].hasobject:
            raise ValueError(PICKLED)
    stored = np.load(path, mmap_mode="r")

    def array(name: str, values: NDArray[Any]) -> Labelled:
        return Labelled(name, values.shape, lambda where: decoded(name, np.array(values[where]), {}))

    if members := stored.dtype.names:
        words = {name: text(stored[name][:1]) for name in members if stored.dtype[name].kind in "SU"}
        yield Contents.of((array(name, stored[name]) for name in members), is_table=True, words=words)
    else:
        yield Contents.of([array(path.stem, stored)], is_bare=True, is_table=True)
