"""The units and the numbers that free text mentions: a comment, a title, or an attribute such as long_name."""

import re

from zakfast.errors import units

CONVERTED = ("m", "s", "1/m", "1/s", "V/m", "V/m/s", "m^-3", "m^-3/s")  # the SI units of what a file may give
_POWERS = {unit.powers for text in CONVERTED if (unit := units.parsed(text))}
# After one of these, a word such as "m" or "second" is a unit, and no longer prose.
_BEFORE_UNIT = r"(?:^|\bin\b|\bunits?(?: of| are| is)?\b|[\[(:=,;|\t])"
_PHRASE = re.compile(rf"(?i){_BEFORE_UNIT}(?=([^\[\]():=,;|\t}}]{{1,40}}))")
_ASSIGNMENT = re.compile(
    r"(?<!\w)(\w+)\s*[:=]\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![-:/.]?\d)\s*([^\s,;}]*)"
)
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
    """The name, the number and the unit of each statement such as "t = 1.5 ms" in `text`. The unit may be ""."""
    return [
        (name, float(number), word if is_convertible(word) else "") for name, number, word in _ASSIGNMENT.findall(text)
    ]
