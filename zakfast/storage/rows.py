"""diagnostics.csv, which grows by whole rows."""

import contextlib
import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.storage import files

Row = dict[str, float]


def _lines(path: Path) -> Iterator[tuple[bytes, int]]:
    """The header and the complete rows, each with the place where it ends. A lost write leaves zeros in a row."""
    with contextlib.suppress(FileNotFoundError), open(path, "rb") as file:
        end = 0
        for n, line in enumerate(file):
            end += len(line)
            if line.endswith(b"\n") and (n == 0 or b"\0" not in line):
                yield line, end


def _names(path: Path, header: bytes) -> list[str]:
    found = header.decode("utf-8-sig", "replace").strip().split(",")
    if "t" not in found or not "".join(found).isprintable():
        raise ValueError(f"the first line of {path} is damaged: restore it, or copy it from a run of the same case")
    return found


def _numbers(path: Path, line: bytes, count: int) -> list[float]:
    with contextlib.suppress(ValueError):
        if len(numbers := [float(word) for word in line.split(b",")]) == count:
            return numbers
    raise ValueError(f"{path} is damaged: restore it, or remove the line {line.decode('latin-1')[:60]!r}")


def names(path: Path) -> list[str] | None:
    """The columns of an existing file, which an earlier release may have begun with fewer."""
    header, _ = next(_lines(path), (None, 0))
    return _names(path, header) if header else None


def append(path: Path, row: Row) -> None:
    line = ",".join(map(repr, row.values())) + "\n"
    if not path.exists():
        files.write_text(path, ",".join(row) + "\n" + line)
        return
    try:
        with open(path, "ab", buffering=0) as file:
            size, data = file.tell(), line.encode()
            try:
                while data:
                    data = data[file.write(data) :]
            except OSError:
                file.truncate(size)
                raise
    except OSError as error:
        raise files.cannot_write(path, error) from None


def sync(path: Path) -> None:
    with contextlib.suppress(FileNotFoundError), open(path, "rb") as file:
        os.fsync(file.fileno())


def until(path: Path, t: float) -> tuple[list[Row], int]:
    """The first and the last row up to time t, if there is any, and the bytes up to there."""
    header, kept, size = names(path) or [], list[Row](), 0
    first_later = None  # the first line after that time
    for line, end in islice(_lines(path), 1, None):
        try:
            row = dict(zip(header, _numbers(path, line, len(header)), strict=True))
        except ValueError:
            if first_later:  # it will be written again
                continue
            raise
        if not row["t"] <= t:
            first_later = first_later or line
        elif first_later:  # one of the two times is wrong, and a cut might drop sound rows
            raise ValueError(
                f"{path} is damaged, as its times are out of order: restore it, or remove one of the lines "
                f"{first_later.decode()[:30]!r} and {line.decode()[:30]!r}"
            )
        else:
            size, kept = end, [*kept[:1], row]
    return kept, size


def cut(path: Path, size: int) -> None:
    """Keep `size` bytes, as `until` counts them."""
    if size:
        os.truncate(path, size)
    else:
        path.unlink(missing_ok=True)


def columns(path: Path) -> dict[str, NDArray[Any]]:
    lines = (line for line, _ in _lines(path))
    header = _names(path, next(lines, b"t,mass,energy"))
    table = np.array([_numbers(path, line, len(header)) for line in lines]).reshape(-1, len(header))
    return dict(zip(header, table.T, strict=True))
