"""Tables of numbers as text: CSV from a spreadsheet, or what `np.savetxt` and pandas write.

A header names the columns, and may give their units. A table without one is a single array.
"""

import codecs
import contextlib
import csv
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zakfast.space.coordinates import Labelled
from zakfast.storage.datafiles.contents import COORDINATES, UNTITLED, Contents, in_memory
from zakfast.storage.datafiles.text.cells import COMMENT, cells_of, count_numbers, is_number, numbers
from zakfast.storage.datafiles.text.header import Header, find_header

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
DELIMITERS = ("\t", ";", "|", ",", " ")  # of two that read a table equally well, the first is taken
SAMPLE = 200  # lines, from which the delimiter is found
MESHES = (("x", "y", "z"), ("kx", "ky", "kz"))


class Row(NamedTuple):
    line: int
    cells: list[str]


def decode(data: bytes) -> str:
    """The text of `data` with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows' Latin-1."""
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return re.sub("\r+\n?", "\n", text).lstrip("\ufeff")


def is_text(head: bytes) -> bool:
    """Whether a file that starts with the bytes `head` is text."""
    return not re.search("[\0-\x08]", decode(head))


def _delimiter(lines: Sequence[str]) -> str:
    """The delimiter that splits `lines` into the most numbers, and the fewest other cells that hold digits."""

    def score(delimiter: str) -> int:
        rows = [cells_of(line, delimiter) for line in lines if delimiter in line]
        are_numbers = [[is_number(cell) for cell in row if re.search(r"\d", cell)] for row in rows]
        return sum(sum(row) > 1 for row in are_numbers) + sum(all(row) for row in are_numbers if row)

    def rows_with_a_number(delimiter: str) -> int:
        return sum(any(map(is_number, cells_of(line, delimiter))) for line in lines)

    if 2 * score(best := max(DELIMITERS, key=score)) >= len(lines):
        return best
    best = max(DELIMITERS[:-1], key=rows_with_a_number)  # for one column of numbers, alone or beside dates
    return best if rows_with_a_number(best) > 2 * rows_with_a_number(DELIMITERS[0]) else DELIMITERS[0]


def _split(text: str) -> tuple[Header | None, list[Row], str, dict[str, str]]:
    """The header, the rows of numbers, their delimiter, and all other text by its line."""
    lines = [(n, line.strip(" \x1a")) for n, line in enumerate(text.split("\n"), 1) if re.search(r"\w", line)]
    plain = [(n, COMMENT.split(line)[0]) for n, line in lines if not COMMENT.match(line)]
    sample = [line for _, line in plain if re.search(r"(?<![\w^-])-?\.?\d", line)][-SAMPLE:]
    delimiter = _delimiter(sample)
    if delimiter == "," and plain and re.fullmatch(r"[A-Za-z][^,]*", plain[0][1]):
        is_one_column = all(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", line) for _, line in plain[1:])
        delimiter = "\t" if is_one_column else delimiter  # whose commas are decimal
    rows = [Row(n, cells_of(line, delimiter)) for n, line in plain]
    counts = Counter(filter(None, (count_numbers(row.cells) for row in rows[-SAMPLE:])))
    if not counts:
        raise ValueError("it holds no table of numbers: give a .csv, .txt, .npy, .npz, .nc, .h5 or .mat file")
    usual = max(counts, key=lambda count: (counts[count], count))
    first = next(n for n, row in enumerate(rows) if count_numbers(row.cells) == usual)
    while first and is_number(next(filter(None, rows[first - 1].cells), "")):  # a faulty row is no title
        first -= 1
    rows, above = rows[first:], {n: line for n, line in lines if n < rows[first].line}
    if _may_number_columns(rows) and len(rows[0].cells) > 1 and _has_whole_decimal(rows):
        raise ValueError(f"line {rows[0].line} only numbers the columns: name them, or save it with header=False")
    headers = {tuple(cells_of(line, delimiter)) for line in above.values()}
    rows = [row for row in rows if tuple(row.cells) not in headers]  # as where two files were joined
    widths = sorted({len(row.cells) for row in rows})
    found = (find_header(above, delimiter, width) for width in (*widths[::-1], widths[-1] + 1))
    header = next(filter(None, found), None)
    _require_no_rows_skipped(list(above.values()), delimiter, len(header.columns) if header else widths[-1])
    others = above | {n: line[mark.start() :] for n, line in lines if n not in above and (mark := COMMENT.search(line))}
    words = {f"line {n}": line for n, line in others.items() if not (header and n in header.lines)}
    return header, rows, delimiter, words


def _may_number_columns(rows: Sequence[Row]) -> bool:
    """Whether the first row may be the header 0, 1, … that pandas gives to unnamed columns, above its decimals."""
    first = rows[0].cells
    if len(rows) < 2 or first != [str(n) for n in range(len(first))]:
        return False
    return all("." in cell or "e" in cell or "j" in cell for row in rows[1:] for cell in row.cells)


def _has_whole_decimal(rows: Sequence[Row]) -> bool:
    """Whether a whole number is written as 5.0, so that the same writer would not have written 0 for one."""
    return any(cell.endswith(".0") for row in rows for cell in row.cells)


def _require_no_rows_skipped(above: Sequence[str], delimiter: str, width: int) -> None:
    """Refuse a table if the line just above its numbers is a row of them whose first cell is faulty."""
    cells = cells_of(above[-1], delimiter) if above and not COMMENT.match(above[-1]) else []
    if len(cells) == width and count_numbers(cells):
        raise ValueError(f"the line {above[-1][:60]!r} is neither a header nor a row of numbers: correct it")


def _cells_in(rows: Sequence[Row], index: int) -> list[str]:
    return [row.cells[index] if index < len(row.cells) else "" for row in rows]


def _column(rows: Sequence[Row], index: int, delimiter: str, name: str) -> NDArray[Any]:
    return numbers(name, _cells_in(rows, index), [row.line for row in rows], delimiter)


def _are_row_numbers(cells: Sequence[str], may_be_shuffled: bool) -> bool:
    """Whether `cells` count the rows, from 0 as pandas does or from 1 as R does."""
    if not all(cell.isdecimal() for cell in cells):
        return False
    counts = sorted(map(int, cells)) if may_be_shuffled else list(map(int, cells))
    return counts[0] < 2 and counts == list(range(counts[0], counts[0] + len(cells)))


def _on_mesh(columns: list[Labelled]) -> list[Labelled]:
    """A table with a row for each point of a 2D or 3D mesh, as arrays over the mesh. Others stay as they are."""
    named = {column.name.lower(): column for column in columns}
    axes = max(([named[name] for name in mesh if name in named] for mesh in MESHES), key=len)
    if len(axes) < 2:
        return columns
    lines, indices = zip(*(np.unique(axis.whole(), return_inverse=True) for axis in axes), strict=True)
    shape, names = tuple(map(len, lines)), tuple(axis.name for axis in axes)
    places = np.asarray(np.ravel_multi_index(indices, shape))
    if not len(places) == len(np.unique(places)) == math.prod(shape):
        raise ValueError(f"its rows must hold each combination of {' and '.join(names)} once")

    def read(column: Labelled, where: tuple[slice, ...]) -> NDArray[Any]:
        return column.whole()[np.argsort(places)].reshape(shape)[where]

    arrays = [in_memory(axis.name, line, axis.unit, (axis.name,)) for axis, line in zip(axes, lines, strict=True)]
    others = [column for column in columns if column.name not in names]
    return arrays + [Labelled(each.name, shape, partial(read, each), names, unit=each.unit) for each in others]


def _lazy(name: str, unit: str, length: int, values: Any) -> Labelled:
    """A column that is converted only when it is first read, so that one of remarks does no harm."""
    whole = cache(values)
    return Labelled(name, (length,), lambda where: whole()[where].copy(), unit=unit)


def _remarks(cells: Sequence[str]) -> str | None:
    """The text of a column; None if most of its `cells` begin with a number."""
    written = list(itertools.islice(filter(None, cells), SAMPLE))
    beginnings = [cell.split()[0].rstrip("%") for cell in written]
    return None if 2 * count_numbers(beginnings) > len(written) else "; ".join(dict.fromkeys(written))


def _named_columns(header: Header, rows: Sequence[Row], delimiter: str) -> tuple[list[Labelled], dict[str, str]]:
    """The columns below a `header`, and by their names the text of those that hold no data."""
    has_coordinates = any(name.lower() in COORDINATES for name, _ in header.columns)
    columns: list[Labelled] = []
    words: dict[str, str] = {}
    for n, (name, unit) in enumerate(header.columns):
        cells = _cells_in(rows, n)
        remarks = _remarks(cells)
        if name.lower() in (column.name.lower() for column in columns):
            if remarks is None or name not in words:
                raise ValueError(f"it has two columns called {name}: keep one")
            name = f"{name} in column {n + 1}"
        if not name and _are_row_numbers(cells, has_coordinates):
            words[f"the row numbers in column {n + 1}"] = ""
        elif name or any(cells):
            name = name or f"{UNTITLED} {n + 1}"
            columns.append(_lazy(name, unit, len(rows), partial(_column, rows, n, delimiter, name)))
            if remarks is not None:
                words[name] = remarks
    return columns, words


@lru_cache(maxsize=2)  # a case asks one file for many arrays
def _contents(data: bytes, stem: str) -> Contents:
    header, rows, delimiter, words = _split(decode(data))
    width = max(len(row.cells) for row in rows)
    filled = [n for n in range(width) if any(n < len(row.cells) and row.cells[n] for row in rows)]
    if not header:
        table = np.stack([_column(rows, n, delimiter, f"column {n + 1}") for n in filled], axis=1)
        doubt = ""
        if _may_number_columns(rows):
            doubt = (
                f"line {rows[0].line} may be a header that only numbers the columns, as pandas writes one. "
                "If so, save it with header=False. If it is data, write 0.0 for its 0"
            )
        array = in_memory(stem, table if len(filled) > 1 else table[:, 0])
        return Contents.of([array], is_bare=True, is_table=True, words=words, doubt=doubt)
    for row in rows:
        if len(row.cells) > len(header.columns):
            raise ValueError(f"line {row.line} has {len(row.cells)} cells, but the header has {len(header.columns)}")
    columns, of_columns = _named_columns(header, rows, delimiter)
    return Contents.of(_on_mesh(columns), is_table=True, words=of_columns | words)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Contents]:
    """Open the text table at `path`, and give its Contents."""
    try:
        contents = _contents(path.read_bytes(), path.stem)
    except csv.Error as error:
        raise ValueError(f"it is no table of numbers ({error})") from None
    yield contents
