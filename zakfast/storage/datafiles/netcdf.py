"""Classic NetCDF: CDF-1, CDF-2 and CDF-5. SciPy cannot read the last, so the header is parsed here."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from zakfast.space.coordinates import Labelled, decoded, text
from zakfast.storage.datafiles.contents import MOST_LETTERS, Contents, stated_unit

TYPES = dict(enumerate(["i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"], start=1))


@dataclass(frozen=True)
class _Variable:
    """A variable as the header describes it. A first length of 0 stands for the number of records."""

    name: str
    dimensions: tuple[str, ...]
    lengths: tuple[int, ...]
    attributes: dict[str, Any]
    dtype: np.dtype[Any]
    offset: int

    @property
    def has_records(self) -> bool:
        return self.lengths[:1] == (0,)

    @property
    def row_bytes(self) -> int:
        return self.dtype.itemsize * math.prod(self.lengths[1:])


class _Header:
    """The header of a classic NetCDF file, which is parsed from `file` of `size` bytes."""

    def __init__(self, file: IO[bytes], size: int) -> None:
        self._file, self._size = file, size
        version = self._bytes(4)[3]
        if version not in (1, 2, 5):
            raise OSError(f"there is no version {version} of classic NetCDF")
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8
        self.records = self._count()
        self._dimensions = [(self._name(), self._count()) for _ in self._list()]
        self.attributes = self._attributes()
        self.variables = [self._variable() for _ in self._list()]

    def _bytes(self, n: int) -> bytes:
        """The next n bytes. The padding up to a multiple of four is skipped."""
        if self._file.tell() + n > self._size:
            raise EOFError("it ends within its header")
        return self._file.read(n + -n % 4)[:n]

    def _integer(self, width: int) -> int:
        return int.from_bytes(self._bytes(width), "big")

    def _count(self) -> int:
        return self._integer(self._count_bytes)

    def _name(self) -> str:
        return self._bytes(self._count()).decode(errors="replace")

    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(TYPES[self._integer(4)])

    def _list(self) -> range:
        self._integer(4)  # a tag, which the order of the lists makes needless
        return range(self._count())

    def _attributes(self) -> dict[str, Any]:
        attributes = {}
        for _ in self._list():
            name, dtype = self._name(), self._dtype()
            attributes[name] = np.frombuffer(self._bytes(self._count() * dtype.itemsize), dtype)
        return attributes

    def _variable(self) -> _Variable:
        name = self._name()
        dimensions = [self._dimensions[self._count()] for _ in range(self._count())]
        attributes, dtype = self._attributes(), self._dtype()
        self._count()  # its size, which overflows for large arrays
        names, lengths = tuple(name for name, _ in dimensions), tuple(n for _, n in dimensions)
        return _Variable(name, names, lengths, attributes, dtype, self._integer(self._offset_bytes))


def _read(
    path: Path, variable: _Variable, shape: tuple[int, ...], row_bytes: int, where: tuple[slice, ...]
) -> NDArray[Any]:
    inner = [variable.dtype.itemsize * math.prod(shape[axis + 1 :]) for axis in range(1, len(shape))]
    strides = [row_bytes, *inner] if shape else []
    data = np.memmap(path, mode="r")
    if variable.offset + (math.prod(shape[:1]) - 1) * row_bytes + variable.row_bytes > len(data):
        raise EOFError(f"it ends within {variable.name}")
    stored: NDArray[Any] = np.ndarray(shape, variable.dtype, data, variable.offset, strides)
    return decoded(variable.name, np.array(stored[where]), variable.attributes, is_netcdf=True)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Contents]:
    """Open the classic NetCDF file at `path`, and give its Contents."""
    with open(path, "rb") as file:
        header = _Header(file, path.stat().st_size)
    # A record holds one row of every variable that has records: padded, unless there is only one.
    rows = [variable.row_bytes for variable in header.variables if variable.has_records]
    record_bytes = rows[0] if len(rows) == 1 else sum(n + -n % 4 for n in rows)
    arrays, words = [], {}
    for variable in header.variables:
        shape = tuple(n or header.records for n in variable.lengths)
        row_bytes = record_bytes if variable.has_records else variable.row_bytes
        read = partial(_read, path, variable, shape, row_bytes)
        attributes, unit = variable.attributes, stated_unit(variable.attributes)
        arrays.append(Labelled(variable.name, shape, read, variable.dimensions, unit=unit, attributes=attributes))
        if variable.dtype.kind == "S":
            count = 0 if variable.has_records else min(math.prod(shape), MOST_LETTERS)
            words[variable.name] = text(np.fromfile(path, "S1", count, offset=variable.offset))
    yield Contents.of(arrays, attributes=header.attributes, words=words)
