"""diagnostics.csv, which grows by whole rows."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.storage import files

Row = dict[str, float]


def _lines(path: Path) -> Iterator[bytes]:
    """The complete ones."""
    with contextlib.suppress(FileNotFoundError), open(path, "rb") as file:
        yield from (line for line in file if line.endswith(b"\n") and b"\0" not in line)


def _names(header: bytes) -> list[str]:
    return header.decode("utf-8-sig").strip().split(",")


def _numbers(path: Path, line: bytes) -> list[float]:
    try:
        return [float(word) for word in line.split(b",")]
    except ValueError:
        raise ValueError(f"{path} is damaged: restore it, or remove the line {line.decode('latin-1')[:60]!r}") from None


def names(path: Path) -> list[str] | None:
    """The columns of an existing file, which an earlier release may have begun with fewer."""
    header = next(_lines(path), None)
    return _names(header) if header else None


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
    lines, kept = _lines(path), list[Row]()
    size = len(header := next(lines, b""))
    for line in lines:
        row = dict(zip(_names(header), _numbers(path, line), strict=False))
        if row["t"] > t:
            break
        size, kept = size + len(line), [*kept[:1], row]
    return kept, size if kept else 0


def cut(path: Path, size: int) -> None:
    """Keep `size` bytes, as `until` counts them."""
    if size:
        os.truncate(path, size)
    else:
        path.unlink(missing_ok=True)


def columns(path: Path) -> dict[str, NDArray[Any]]:
    lines = _lines(path)
    names = _names(next(lines, b"t,mass,energy"))
    table = np.array([_numbers(path, line) for line in lines]).reshape(-1, len(names))
    return dict(zip(names, table.T, strict=True))
