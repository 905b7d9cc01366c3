"""Cut a line of a text table into cells, and read these as numbers, with a decimal point or a decimal comma."""

import csv
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Fortran's exponent, MATLAB's imaginary unit, typeset minus signs, and what separates thousands in print.
SPELLINGS = str.maketrans("dDi−–", "eej--", "\u00a0\u202f\u2009'’")
_REAL = r"(?:\d[\d.,]*+|[.,]\d+)(?:[eE][-+]?\d+)?"
_COMPLEX = rf"[-+]?{_REAL}(?:\s*[-+]\s*-?{_REAL})?j"
NUMBER = re.compile(rf"[-+]?{_REAL}|{_COMPLEX}|\({_COMPLEX}\)")
LONG_EXPONENT = re.compile(r"^([-+]?\d?\.\d+)([-+][1-3]\d\d)$")  # of three digits, for which Fortran leaves out the E
ERROR = r"#(?:N/A|N/?[VD]\b|[A-ZÀ-Ý/0]+[!?]|#{2,}\s*(?:[,;\t]|$))"  # what a spreadsheet puts in a cell, as #DIV/0!
COMMENT = re.compile(rf"^[%!]|^//|(?:^|\s)(?!{ERROR})#")


def _plain(cell: str) -> str:
    """`cell` in Python's spelling, apart from its decimal mark."""
    return LONG_EXPONENT.sub(r"\1e\2", cell.translate(SPELLINGS))


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(_plain(cell)))


def count_numbers(cells: Sequence[str]) -> int:
    return sum(map(is_number, cells))


def cells_of(line: str, delimiter: str) -> list[str]:
    """The cells of `line`, without the empty ones at the end."""
    if delimiter == " ":
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _may_group(cell: str, mark: str) -> bool:
    """Whether `mark` may separate thousands in `cell`, as in 1,234."""
    return bool(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([^\d{mark}]\d*)?", cell))


def _decimal_mark(name: str, cells: Sequence[str], lines: Sequence[int], delimiter: str) -> str:
    """The decimal mark of the column `name`. Where its cells do not tell, the table is refused."""
    marked = {mark: [cell for cell in cells if mark in cell] for mark in ".,"}
    for mark in ".,":
        if any(not _may_group(cell, mark) for cell in marked[mark]):
            return mark
    for mark, other in (".,", ",."):
        if any(cell.count(mark) > 1 for cell in marked[mark]):  # as in 1,500,000
            return other
    # Semicolons come with decimal commas, and such a spreadsheet may write a thousand as 1.000 beside 999.
    are_points_in_doubt = delimiter == ";" and len(marked["."]) < len(cells)
    for cell in marked[","] or (marked["."] if are_points_in_doubt else []):
        raise ValueError(
            f"line {lines[cells.index(cell)]}: {cell!r} in {name} may be a decimal fraction or thousands. "
            "Save it without separators of thousands, and with one more decimal"
        )
    return "."


def numbers(name: str, cells: Sequence[str], lines: Sequence[int], delimiter: str) -> NDArray[Any]:
    """The numbers of the column `name`, whose `cells` stand on these `lines` of a file with this `delimiter`."""
    plain = [_plain(cell) for cell in cells]
    decimal = _decimal_mark(name, plain, lines, delimiter)
    thousands = "," if decimal == "." else "."
    values = []
    for cell, text, line in zip(cells, plain, lines, strict=True):
        try:
            if not NUMBER.fullmatch(text) or thousands in text and not _may_group(text, thousands):
                raise ValueError
            text = text.replace(thousands, "").replace(",", ".")
            values.append(complex("".join(text.split()).replace("+-", "-")) if "j" in text else float(text))
        except ValueError:
            found = f"{cell[:40]!r}, which is no number" if cell else "no value"
            raise ValueError(f"line {line}: {name} has {found}. Correct the line, or remove it") from None
    return np.array(values)
