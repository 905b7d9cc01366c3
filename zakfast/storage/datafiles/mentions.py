"""The units and the numbers that free text mentions: a comment, a title, or an attribute such as long_name."""

import contextlib
import re

from zakfast.errors import units
from zakfast.formulas import Formula

CONVERTED = ("m", "s", "1/m", "1/s", "V/m", "V/m/s", "m^-3", "m^-3/s")  # the SI units of what a file may give
_POWERS = {unit.powers for text in CONVERTED if (unit := units.parsed(text))}
# After one of these, a word such as "m" or "second" is a unit, and no longer prose.
_BEFORE_UNIT = r"(?:^|\bin\b|\bunits?(?: of| are| is)?\b|[\[(:=,;|\t])"
_PHRASE = re.compile(rf"(?i){_BEFORE_UNIT}(?=([^\[\]():=,;|\t}}]{{1,40}}))")
_OPERAND = r"(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|pi\b|π|sqrt\([^()]*\))"
# A number, or a product such as 1/4 or 2 pi; but no date and no time of day.
_VALUE = rf"(?!\d+/\d+/\d)((?>[-+]?{_OPERAND}(?:\s*(?:\*\*|[*/^·])\s*-?{_OPERAND}|\s*(?:pi\b|π))*))(?![-:.]\d)"
_ASSIGNMENT = re.compile(rf"(?<!\w)(\w+)\s*[:=]\s*{_VALUE}\s*([^\s,;}}]*)")
_ROW = re.compile(rf"\W*(\w+)[\s\",;|:=]+{_VALUE}[\s\",;|]*([^\s\",;|]*)[\s\",;|]*")  # of two cells, or with a unit
_SYMBOLS = {"ε": "epsilon", "ϵ": "epsilon", "eps": "epsilon", "α": "alpha"}
MOST_WORDS = 5  # of a unit, as in "V / m / s"


def is_convertible(text: str) -> bool:
    """Whether `text` spells a unit of a field, a rate or a coordinate."""
    unit = units.parsed(text)
    return unit is not None and unit.powers in _POWERS


def units_in(text: str) -> list[str]:
    """The units of fields, rates or coordinates that `text` mentions, as "E in mV/m" and "x (km)" do."""
    found = []
    for phrase in _PHRASE.finditer(text.lstrip("#%!/ ")):
        words = phrase[1].strip("'\". ").split()[:MOST_WORDS]
        beginnings = [" ".join(words[:count]) for count in range(len(words), 0, -1)]
        is_cell = phrase[0] in ("", ",", ";", "|", "\t")  # then all of it must be the unit
        found += [each for each in (beginnings[:1] if is_cell else beginnings) if is_convertible(each)][:1]
    return found


def numbers_in(text: str) -> list[tuple[str, float, str]]:
    """The name, the number and the unit of each statement in `text`, such as "t = 1.5 ms", or of a row "t,1.5".

    The unit may be "".
    """
    row = _ROW.fullmatch(re.sub(r"(?<=\d),(?=\d)", ".", text))
    is_row = row and (not row[3] or is_convertible(row[3]))
    found = []
    for name, value, word in [row.groups()] if row and is_row else _ASSIGNMENT.findall(text):
        with contextlib.suppress(ValueError, ArithmeticError):
            found.append((_SYMBOLS.get(name, name), _number(value), word if is_convertible(word) else ""))
    return found


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float(Formula("a comment", re.sub(r"(?<=[\d.)])\s*(?=pi|π)", "*", text))().real)
