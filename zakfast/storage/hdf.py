"""HDF5 files that all ranks fill through rank 0, and that any rank reads with no lock."""

import contextlib
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from zakfast.host.ranks import Ranks
from zakfast.storage import files

# What h5py raises on a damaged file.
DAMAGE = (OSError, KeyError, RuntimeError, TypeError, IndexError, UnicodeError, OverflowError, MemoryError)


@contextlib.contextmanager
def writing(path: Path, ranks: Ranks) -> Iterator[Any]:
    """The open file on rank 0, and None on the others."""
    with contextlib.ExitStack() as stack:
        with ranks.together():
            file = None if ranks.rank else stack.enter_context(h5py.File(stack.enter_context(files.whole(path)), "w"))
        yield file
        with ranks.together():
            stack.close()


def checksum(rows: range, values: NDArray[Any]) -> int:
    """The checksum of these `rows` of an array. It is a sum over rows, so it does not matter how ranks share them."""
    lines = zip(rows, values, strict=True) if values.ndim > 1 else [(0, values)]
    return sum(zlib.crc32(np.ascontiguousarray(line).data, row + 1) for row, line in lines)


def into(target: Any) -> Callable[[range, Any], None]:
    """A `write` for `Ranks.funnel`."""

    def write(rows: range, values: Any) -> None:
        if rows:
            target[rows.start : rows.stop] = values

    return write


@contextlib.contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """The file at `path`, open to read, also while other code in this process has it open."""
    with contextlib.ExitStack() as stack:
        yield stack.enter_context(_opened(path, stack))


def _opened(path: Path, stack: contextlib.ExitStack) -> h5py.File:
    """HDF5 shares one handle among a process's openings of a file, and refuses those whose settings differ.

    Joining that handle is best, since it shows what its owner has not flushed. A Python file, which
    `stack` will close, is shared with nothing and so suits any other settings.
    """
    try:
        return h5py.File(path, "r", locking=False)
    except OSError:
        for locking in (None, True, "best-effort"):
            with contextlib.suppress(OSError):
                return h5py.File(path, "r", locking=locking)
        with contextlib.suppress(*DAMAGE, ValueError):
            return h5py.File(stack.enter_context(path.open("rb")), "r")
        raise
