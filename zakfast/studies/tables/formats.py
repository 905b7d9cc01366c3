"""The blocks of a table as text, Markdown, LaTeX or CSV."""

import math
from collections.abc import Callable
from typing import Any

from zakfast.storage import results
from zakfast.studies.tables import escaping
from zakfast.studies.tables.pivot import INCOMPLETE, Pivot, TableCell, short_name

MEANINGS = {
    "*": "near the reference's own error or the rounding error, so it gives no order",
    "?": "the reference's own error is unknown: set a smaller sweep.reference_tau",
    "!": f"a run gave a warning: see the column warnings of {results.RESULTS}",
    INCOMPLETE: "a row has no value in this column, so the maximum is unknown",
}
SYMBOLS = {"tau": r"$\tau$", "model.epsilon": r"$\varepsilon$", "K": "$K$"}
Lines = list[list[str]]


def _labels(places: list[Any]) -> list[str]:
    """The labels of rows or columns. Numbers get the digits that tell them apart, or are written as 1/2ⁿ."""
    if not all(type(place) in (int, float) for place in places):
        return [results.shown(place) for place in places]
    if all(math.frexp(place)[0] == 0.5 and 2**-40 < place < 2**40 for place in places) and min(places) < 2**-5:
        return [f"1/{1 / place:.0f}" if place < 1 else f"{place:.0f}" for place in places]
    labels = [results.shown(place) for place in places]
    return labels if len(set(labels)) == len(labels) else [repr(place) for place in places]


def _title(pivot: Pivot) -> str:
    fixed = ", ".join(f"{short_name(key)} = {results.shown(value, 12)}" for key, value in pivot.fixed.items())
    order = f", with its order in {short_name(pivot.order_in)}" if pivot.order_in else ""
    return pivot.value + (f" for {fixed}" if fixed else "") + order


def _notes(pivot: Pivot) -> list[str]:
    used = {sign for line in pivot.entries for entry in line for sign in (*entry.marks, entry.status)}
    return [*pivot.notes, *(f"({sign}) {meaning}" for sign, meaning in MEANINGS.items() if sign in used)]


def _number(entry: TableCell, value: str) -> str:
    is_plain = value in ("seconds", "steps") or value.startswith("order")
    return format(entry.number, results.FORMATS.get(value, ".6g") if is_plain else results.ERROR_FORMAT)


def _lines(pivot: Pivot, text: Callable[[str], str], number: Callable[[str, str], str]) -> tuple[Lines, int]:
    """The heading, the rows and their orders, and the index of the maximum. `number` takes digits and marks."""
    lines = [[text(f"{short_name(pivot.row_key)} \\ {short_name(pivot.column_key)}")]]
    lines[0] += map(text, _labels(pivot.columns))
    for label, entries in zip([*_labels(pivot.rows), "max"], pivot.entries, strict=True):
        last = len(lines)
        cells = [
            text(each.status) if each.number is None else number(_number(each, pivot.value), each.marks)
            for each in entries
        ]
        lines.append([text(label), *cells])
        if pivot.order_in == pivot.column_key or any(each.order is not None for each in entries):
            orders = ["-" if each.order is None else number(f"{each.order:z.2f}", "") for each in entries]
            lines.append(["order", *orders])
    return lines, last


def _padded(lines: Lines) -> Lines:
    first, *widths = (max(3, *map(len, column)) for column in zip(*lines, strict=True))
    return [[line[0].ljust(first), *map(str.rjust, line[1:], widths)] for line in lines]


def _text(pivot: Pivot) -> str:
    lines, last = _lines(pivot, escaping.one_line, lambda digits, marks: marks + digits)
    body = ["  ".join(line) for line in _padded(lines)]
    rule = "-" * len(body[0])
    title, *notes = map(escaping.one_line, [_title(pivot), *_notes(pivot)])
    return "\n".join([title, body[0], rule, *body[1:last], rule, *body[last:], *notes])


def _markdown(pivot: Pivot) -> str:
    lines = _padded(_lines(pivot, escaping.markdown, lambda digits, marks: digits + escaping.markdown(marks))[0])
    lines.insert(1, ["-" * len(lines[0][0]), *("-" * (len(cell) - 1) + ":" for cell in lines[0][1:])])
    title, *notes = map(escaping.markdown, [_title(pivot), *_notes(pivot)])
    return "\n\n".join([title, "\n".join(f"| {' | '.join(line)} |" for line in lines), *notes])


def _latex_number(digits: str, marks: str) -> str:
    mantissa, _, exponent = digits.partition("e")
    power = rf" \times 10^{{{int(exponent)}}}" if exponent else ""
    return (f"$^{{{marks}}}$" if marks else "") + f"${mantissa}{power}$"


def _latex(pivot: Pivot) -> str:
    lines, last = _lines(pivot, escaping.latex, _latex_number)
    row, column = (SYMBOLS.get(key) or escaping.latex(short_name(key)) for key in (pivot.row_key, pivot.column_key))
    lines[0][0] = rf"{row} $\backslash$ {column}"
    body = [" & ".join(line) + r" \\" for line in _padded(lines)]
    title, *notes = map(escaping.latex, [_title(pivot), *_notes(pivot)])
    tabular = [rf"\begin{{tabular}}{{l{'r' * len(pivot.columns)}}}", r"\toprule", body[0], r"\midrule"]
    tabular += [*body[1:last], r"\midrule", *body[last:], r"\bottomrule", r"\end{tabular}"]
    below = [rf"\par\nopagebreak\smallskip{{\footnotesize {note}\par}}" for note in notes]
    return "\n".join([r"\begin{center}", title + r"\par\nopagebreak\smallskip", *tabular, *below, r"\end{center}"])


def _csv(pivots: list[Pivot]) -> str:
    """One rectangle for all blocks, with all digits. Marks get a line of their own, so that numbers stay numbers."""
    columns = list(dict.fromkeys(column for pivot in pivots for column in pivot.columns))
    first = pivots[0]
    lines: list[list[Any]] = [[*map(short_name, [*first.fixed, first.row_key]), "quantity", *columns]]
    for pivot in pivots:
        for row, entries in zip([*pivot.rows, "max"], pivot.entries, strict=True):
            quantities: dict[str, list[Any]] = {
                pivot.value: [each.status.strip("-") if each.number is None else each.number for each in entries]
            }
            if pivot.order_in:
                quantities["order"] = [each.order for each in entries]
            if any(each.marks for each in entries):
                quantities["marks"] = [each.marks for each in entries]
            for name, cells in quantities.items():
                by_column = {column: cell for column, cell in zip(pivot.columns, cells, strict=True) if cell != ""}
                lines.append([*pivot.fixed.values(), row, name, *map(by_column.get, columns)])
        for note in _notes(pivot):
            lines.append([*pivot.fixed.values(), None, f"note: {note}", *[None] * len(columns)])
    return results.as_csv(lines).removesuffix("\n")


def _each(write: Callable[[Pivot], str]) -> Callable[[list[Pivot]], str]:
    return lambda pivots: "\n\n".join(map(write, pivots))


WRITERS = {"text": _each(_text), "markdown": _each(_markdown), "latex": _each(_latex), "csv": _csv}
