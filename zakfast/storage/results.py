"""results.csv, and the same rows as a printed table."""

import csv
import itertools
import math
import re
from pathlib import Path
from typing import Any

from zakfast.storage import files
from zakfast.storage.folder import STATUS

Row = dict[str, Any]
RESULTS, PICTURE = "results.csv", "convergence.png"
FORMAT = 2  # 1 has no apostrophes before text, and no floors
NEAR = 10  # an error within this factor of its floor is flagged
ERROR_FORMAT = ".2e"
FORMATS = {"order": ".2f", "order_K": ".2f", "seconds": ".3f", "mass_drift": ".1e", "energy_drift": ".1e"}
# Where a spreadsheet may see a formula begin. Some take a semicolon or a tab for the end of a cell.
BEFORE_FORMULA = re.compile(r"""(^|[;\t])(?=\s*['"=+\-@])""")
# With digits, these make up the dates, times, fractions, percentages and amounts of money that spreadsheets know.
SIGNS_OF_VALUES = re.compile(r"[\w\s.,:/()%$€£¥+\-]+")
WORDS_OF_VALUES = re.compile(r"[etz]|[ap]m?|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*")
UNPRINTED = ("steps", "reference", "reference_error", "near_reference", "run", "warnings")
MARKS = {
    "warnings": ("!", f"the run gave a warning: see the column warnings of {RESULTS}"),
    "near_reference": ("*", "near the reference's own error: set a smaller sweep.reference_tau"),
}


def field_errors(row: Row) -> list[str]:
    """The columns error_FIELD, one for each field. They stand before the column "reference"."""
    return [name for name in itertools.takewhile(lambda name: name != "reference", row) if name.startswith("error_")]


def norm_errors(row: Row) -> list[str]:
    """The columns error_FIELD_NORM, which sweep.norms adds."""
    of_fields = field_errors(row)
    return [name for name in row if name.startswith("error_") and name not in of_fields]


def total_error(row: Row) -> float:
    """The sum of the errors of all fields; zero if the row has none."""
    return sum(row[name] or 0.0 for name in field_errors(row))


def floor_of(row: Row, error: str) -> float:
    """The smallest value of the column `error` that can be measured. Format 1 has one bound for all fields."""
    return row.get(error.replace("error", "floor", 1), row["reference_error"]) or 0.0


def is_near(error: float, floor: float) -> bool:
    return 0 <= error < NEAR * floor


def order(coarse: tuple[float | None, float], fine: tuple[float | None, float], refinement: float) -> float | None:
    """The observed order of two errors, each with its floor. None unless both are well above their floors."""
    if not coarse[0] or not fine[0] or refinement == 1 or is_near(coarse[0], coarse[1]) or is_near(fine[0], fine[1]):
        return None
    found = (math.log(coarse[0]) - math.log(fine[0])) / math.log(refinement)
    return found if math.isfinite(found) else None


def on_reference_grid(table: list[Row]) -> set[str]:
    """The runs that share the grid of their reference run, which is the finest of those that it serves."""
    finest: dict[str, int] = {}
    for row in table:
        name = row["reference"] or row["run"]  # with noise, the finest row is itself the reference
        finest[name] = max(finest.get(name, 0), row["K"])
    measured = (row for row in table if row["reference"] not in (None, "exact"))
    return {row["run"] for row in measured if row["K"] == finest[row["reference"]]}


def setup_of(row: Row) -> Row:
    """What was swept: the columns before the status."""
    return {name: row[name] for name in list(row)[: list(row).index("status")]}


def same_setups(table: list[Row], apart_from: tuple[str, ...]) -> list[list[Row]]:
    """The groups of rows whose swept values are the same, `apart_from` those in some columns."""
    groups: dict[str, list[Row]] = {}
    for row in table:
        others = {name: value for name, value in setup_of(row).items() if name not in apart_from}
        groups.setdefault(repr(others), []).append(row)
    return list(groups.values())


def series(table: list[Row], along: str) -> list[list[Row]]:
    """The groups of rows that differ in nothing but the column `along`, each from its largest value down."""
    lines = same_setups([row for row in table if row.get(along) is not None], (along, "cfl"))
    return [sorted(line, key=lambda row: -row[along]) for line in lines]


def _is_like_a_value(text: str) -> bool:
    """Whether a spreadsheet may convert `text`, as it turns the fraction 1/2 into a date."""
    words = re.findall(r"[^\W\d]+", text.lower())
    if not re.search(r"\d", text):
        return words in (["true"], ["false"])
    return bool(SIGNS_OF_VALUES.fullmatch(text)) and all(map(WORDS_OF_VALUES.fullmatch, words))


def _cell(value: Any) -> str:
    """One cell of a CSV file.

    Text that a spreadsheet would evaluate or convert, or that would be read back as a number, gets an apostrophe.
    """
    text = "" if value is None else str(value)
    if isinstance(value, str):
        text = BEFORE_FORMULA.sub(r"\1'", text)
        if not isinstance(_value(text), str) or _is_like_a_value(text):
            text = "'" + text
    # By hand, since the module csv of Python 3.11 leaves a carriage return unquoted.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,"\r\n]', text) else text


def as_csv(lines: list[list[Any]]) -> str:
    return "".join(",".join(map(_cell, line)) + "\n" for line in lines)


def write(folder: Path, table: list[Row]) -> None:
    names = list(table[0])
    files.write_text(folder / RESULTS, as_csv([names, *([row.get(name) for name in names] for row in table)]))


def _value(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"": None, "True": True, "False": False}.get(text, text)


def _unescaped(text: str) -> Any:
    value = _value(text)
    return re.sub(r"(^|[;\t])'", r"\1", value) if isinstance(value, str) else value


def read(folder: Path) -> list[Row]:
    record = files.read_record(folder / STATUS, "sweep", FORMAT)
    if not (folder / RESULTS).exists():
        if not record:
            raise ValueError(f"{folder} holds no sweep: give the folder that `zakfast sweep --out` wrote")
        raise ValueError(f"{folder} has no {RESULTS} yet: run the same `zakfast sweep` command to its end")
    parse = _value if record and record["format_version"] == 1 else _unescaped
    with open(folder / RESULTS, newline="", encoding="utf-8-sig") as file:
        names, *lines = [line for line in csv.reader(file) if line] or [[]]
    needed = {"scheme", "tau", "K", "status", "reference", "reference_error", "run"}
    has_columns = needed <= set(names) and field_errors(dict.fromkeys(names))
    if not lines or not has_columns or any(len(line) != len(names) for line in lines):
        raise ValueError(f"{folder / RESULTS} is not as zakfast wrote it: the same `zakfast sweep` writes it again")
    return [dict(zip(names, map(parse, line), strict=True)) for line in lines]


def shown(value: Any, digits: int = 6) -> str:
    """A swept value, for people."""
    return "-" if value is None else format(value, f".{digits}g") if isinstance(value, float) else str(value)


def aligned(table: list[Row]) -> str:
    """The main columns of `table`, as text to print."""
    formats = FORMATS | dict.fromkeys(field_errors(table[0]), ERROR_FORMAT)

    def cell(name: str, value: Any) -> str:
        return format(value, formats[name]) if name in formats and value is not None else shown(value)

    of_norms = [name for name in table[0] if name.startswith(("error_", "order_", "floor_")) and name not in formats]
    names = [name for name in table[0] if name not in (*UNPRINTED, *of_norms)]
    lines = [names, *([cell(name, row[name]) for name in names] for row in table)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    marks = ["", *("".join(f" {mark}" for name, (mark, _) in MARKS.items() if row.get(name)) for row in table)]
    text = ["  ".join(map(str.rjust, line, widths)) + mark for line, mark in zip(lines, marks, strict=True)]
    text += [f"{mark} {meaning}" for name, (mark, meaning) in MARKS.items() if any(row.get(name) for row in table)]
    if examples := norm_errors(table[0]):
        text.append(f"for the other norms: zakfast table DIR --value {examples[0]}")
    return "\n".join(text)
