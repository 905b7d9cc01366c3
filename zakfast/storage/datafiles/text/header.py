"""The names and the units of a table's columns, from the lines above its numbers."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from zakfast.errors import units
from zakfast.storage.datafiles.contents import COORDINATES
from zakfast.storage.datafiles.mentions import is_convertible
from zakfast.storage.datafiles.text.cells import COMMENT, cells_of, count_numbers

BRACKETED = r"\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)"
NO_UNIT = ("-", "none", "n/a")
ECSV = "# %ECSV"  # so begins astropy's table, whose comments describe the columns in YAML


class Header(NamedTuple):
    """The name and the unit of each column, either of which may be "", and the numbers of the `lines` that say so."""

    columns: list[tuple[str, str]]
    lines: set[int]


def _splits(line: str, delimiter: str) -> list[list[str]]:
    """The ways to cut a line above the numbers into titles."""
    is_comment, line = COMMENT.match(line), line.lstrip("#%!/")
    words = re.findall(rf"[^\s\[(]+(?:\s*(?:{BRACKETED}))?|{BRACKETED}", line)
    splits = [] if delimiter == " " else [cells_of(line, delimiter)]
    if is_comment or delimiter == " ":  # the header of np.savetxt need not use the table's delimiter
        splits += [cells_of(line, ","), cells_of(line, "\t"), [word.strip('"') for word in words]]
    return splits


def _rows_of_units(line: str, delimiter: str, width: int) -> list[list[str]]:
    """The ways to cut a line into a unit for each column, known or not. A column may have none."""
    rows = []
    for cells in _splits(re.sub(r"(?i)^(\W*)units?\s*:\s*", r"\1", line), delimiter):
        bare = [cell[1:-1] if re.fullmatch(BRACKETED, cell) else cell for cell in cells]
        bare = ["" if cell.lower() in NO_UNIT else cell for cell in bare]
        fits = len(bare) == width or delimiter != " " and delimiter in line and len(bare) < width
        if fits and any(bare):
            rows.append(bare + [""] * (width - len(bare)))
    return rows


def _stated_units(line: str, delimiter: str, width: int) -> list[str] | None:
    """The unit of each column, if `line` is a row of units: all are known, or one is of a kind that is converted."""
    for cells in _rows_of_units(line, delimiter, width):
        are_known = all(cell in ("", "%") or units.parsed(cell) for cell in cells)
        is_prose = COMMENT.match(line) and "in" in cells
        if are_known or any(map(is_convertible, cells)) and not is_prose:
            return cells
    return None


def _titles(line: str, delimiter: str, width: int) -> list[str] | None:
    """The title of each column, if `line` can be a header."""
    for titles in _splits(line, delimiter):
        is_note = bool(titles) and titles[0].endswith(":")  # such as "Source:, radar"
        if len(titles) == width and not is_note and not count_numbers([title for title in titles if title != "1"]):
            return titles
    return None


def _name_and_unit(title: str) -> tuple[str, str]:
    """The name and the unit in a `title` such as "x [m]", "x (m)", "x / m" or "x in m"."""
    name, unit = title, ""
    if found := re.fullmatch(rf"([^\[(/]+?)\s*({BRACKETED})", title):
        name, unit = found[1], found[2][1:-1]
    elif found := re.fullmatch(r"(.+?)\s*(?:/| in )\s*(.+)", title):
        name, unit = found[1], found[2]
    name = name.strip()
    name = name if re.fullmatch(r"\|\w+\|.*", name) else name.strip("| ")  # |E| is a modulus, and not E
    return re.sub(r"[\s-]+", "_", name.strip("' ") if title.startswith("'") else name), unit


def _ecsv_header(above: Mapping[int, str], delimiter: str) -> Header:
    """The Header of an ECSV table. Its last line names the columns, and its list `datatype` has an entry for each."""
    *comments, (last, titles) = above.items()
    entries: list[str] = []
    lines, is_within = {last}, False
    for n, line in comments:
        if re.match(r"# \w", line):
            is_within = line.startswith("# datatype:")
        elif is_within and (line.startswith("# -") or not entries):
            entries.append(line[3:])
        elif is_within:
            entries[-1] += f"{' ' if '{name:' in entries[-1] else ', '}{line[1:].strip()}"
        if is_within or n == comments[0][0]:
            lines.add(n)
    names = cells_of(titles, delimiter) if len(entries) > 1 else [titles.strip('"')]
    if len(names) != len(entries):
        raise ValueError(f"its ECSV header describes {len(entries)} columns, but line {last} names {len(names)}")
    columns = []
    for (name, in_title), entry in zip(map(_name_and_unit, names), entries, strict=True):
        stated = re.search(r"[{,]\s*unit:\s*([^,}]*)", re.sub(r"description:\s*'(?:[^']|'')*'", "", entry))
        columns.append((name, stated[1].strip("'\" ") if stated else in_title))
    return Header(columns, lines)


def find_header(above: Mapping[int, str], delimiter: str, width: int) -> Header | None:
    """The header among the lines `above` the numbers, by their number; None if no line has a title for each column.

    It is the last such line that names a coordinate, or else the last one that is no row of units. A row of
    units may follow it. Where no line is known to be one, any row between the header and the numbers is.
    """
    if len(above) > 1 and next(iter(above.values())).startswith(ECSV):
        return _ecsv_header(above, delimiter)
    found = {n: titles for n, line in above.items() if (titles := _titles(line, delimiter, width))}
    if not found:
        return None
    stated = {n: each for n, line in above.items() if (each := _stated_units(line, delimiter, width))}
    named = [n for n, titles in found.items() if any(_name_and_unit(title)[0] in COORDINATES for title in titles)]
    header = (named or [n for n in found if n not in stated or n == min(found)])[-1]
    plain = {n: _rows_of_units(line, delimiter, width) for n, line in above.items() if not COMMENT.match(line)}
    below = [*stated.items(), *((n, rows[0]) for n, rows in plain.items() if rows)]
    line, of_columns = next(((n, row) for n, row in below if n > header), (header, [""] * width))
    columns = []
    for (name, in_title), in_row in zip(map(_name_and_unit, found[header]), of_columns, strict=True):
        if in_title and in_row and units.parsed(in_row) not in (None, units.parsed(in_title)):
            raise ValueError(f"{name} is in {in_title} by line {header}, but in {in_row} by line {line}: keep one")
        columns.append((name, in_title or in_row))
    return Header(columns, {header, line})
