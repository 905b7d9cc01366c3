"""Account for all that a case's data file holds: say what the run reads from it, and what it leaves.

All that is left is named in the description. It also causes a warning if it could have changed the run:
numbers that do not repeat the case, and words that state a unit or contradict the case.
"""

import cmath
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from zakfast.cases.start.roles import Role
from zakfast.errors import checks, units
from zakfast.errors.findings import warn
from zakfast.model import Plasma
from zakfast.storage import datafiles
from zakfast.storage.datafiles import Contents, WantedField, inventory, mentions
from zakfast.storage.datafiles.contents import COORDINATES, TIMES, UNTITLED
from zakfast.storage.datafiles.fields import named
from zakfast.storage.datafiles.inventory import Candidate, Leftover

STORED, TYPED = 1e-6, 1e-3  # the relative rounding of a number in single precision, and of one in a comment
MOST_NAMED = 30  # of the lines of comments, in a description


def _require_a_term(contents: Contents, terms: Sequence[WantedField]) -> str:
    """Refuse a table that holds none of the model's `terms`. For another such file, the result is the complaint."""
    if any(datafiles.names_of(contents, field) for field in terms):
        return ""
    others = (name for name in contents.arrays if name.lower() not in (*COORDINATES, *TIMES))
    hint = checks.nearest(next(others, ""), [field.name for field in terms])
    if contents.is_bare:
        raise ValueError(f"its numbers have no name. Name the file after the term, or add a header. {hint}")
    complaint = f"it gives the model nothing, as it has only {', '.join(contents.arrays) or 'attributes'}. {hint}"
    if contents.is_table:
        raise ValueError(complaint)
    return complaint


class Account:
    """What a run takes from one data file.

    Parameters
    ----------
    path
    roles
        All that the run looks for in it.
    ndim
        The number of the grid's axes.
    plasma
        The case's, which converts the units that the file states.
    """

    def __init__(self, path: Path, roles: Sequence[Role], ndim: int, plasma: Plasma | None) -> None:
        self._path, self._roles, self._plasma = path, roles, plasma
        with datafiles.opened(path) as contents:
            terms = [role.field for role in roles if role.is_of_model]
            self._lacks_terms = _require_a_term(contents, terms) if terms else ""
            on_points = [role.field for role in roles if not role.is_over_k]
            of_start = [role.field for role in roles if not role.is_over_k and not role.is_of_model]
            if of_start or any(datafiles.names_of(contents, field) for field in on_points):
                contents = named(contents, of_start or on_points, ndim)
            self._read: dict[str, Candidate] = {}
            self._replaced: dict[str, Candidate] = {}
            for role in roles:
                found = inventory.sources(contents, role.field, ndim, role.is_over_k)
                (self._replaced if role.is_replaced else self._read).update((each.array.name, each) for each in found)
            self._left = inventory.leftovers(contents, list(self._read))
            self._left = [each for each in self._left if each.kind or each.name not in self._replaced]
            self._is_bare = contents.is_bare

    def _unit_read(self, source: Candidate) -> str:
        unit = source.array.unit
        size = units.plain_size(unit)
        if size == 1:
            return "in the model's units"
        if size or self._plasma and source.si and units.parsed(unit):
            return f"converted from {unit}"
        return f"in the model's units, although the file says {unit}"

    def __str__(self) -> str:
        """Which array became which field, in which unit, and what is not used."""
        lines = [f"read from {self._path}:"]
        for n, (name, source) in enumerate(self._read.items()):
            if self._is_bare:
                name = ("its first series", "its second series")[n] if len(self._read) > 1 else "its numbers"
            lines.append(f"  {name} as {source.meaning}, {self._unit_read(source)}")
        if replaced := [name for name in self._replaced if name not in self._read]:
            lines.append(f"  replaced by the case: {', '.join(replaced)}")
        comments = [each.name for each in self._left if re.fullmatch(r"line \d+", each.name)]
        left = [str(each) for each in self._left if each.name not in comments] + comments[:MOST_NAMED]
        if left:
            lines.append(f"  not used: {', '.join(left)}{', and further comments' * (len(comments) > MOST_NAMED)}")
        return "\n".join(lines)

    def _numbers_left(self, of_case: Mapping[str, Any]) -> list[Leftover]:
        """The leftovers that hold numbers, and what words say about a value of the case, unless the case agrees."""

        def differs(left: Leftover, rounding: float) -> bool:
            value = of_case.get(left.name.lower())
            if left.number is None or not isinstance(value, int | float | complex):
                return True
            size = units.plain_size(left.unit) if left.number else 1.0
            return size is None or not cmath.isclose(size * left.number, value, rel_tol=rounding)

        found = [left for left in self._left if left.words is None and differs(left, STORED)]
        for left in self._left:
            is_line = re.fullmatch(r"line \d+", left.name)
            for name, number, unit in mentions.numbers_in(("" if is_line else f"{left.name}: ") + (left.words or "")):
                stated = Leftover(name, number=number, unit=unit)
                is_comparable = name.lower() in of_case and (not unit or name.lower() in TIMES)
                found += [stated] * (is_comparable and differs(stated, TYPED))
        return found

    def _warn_of_units(self) -> None:
        stated = [units.parsed(source.array.unit) for source in self._read.values()]
        lacks_units = any(not source.array.unit for source in self._read.values())
        for left in self._left if lacks_units else ():
            words = (left.words or "").strip()
            found = [unit for unit in mentions.units_in(words) if units.parsed(unit) not in stated]
            if re.search(r"(?i)(?:^|[\W_])units?$", left.name) and words and units.parsed(words) not in stated:
                found = found or [words]
            if found:
                warn(
                    "ignored-unit",
                    f"{left} of {self._path} mentions the unit {', '.join(found)}, which is not read from there. "
                    "State each unit in the title of its column, as in E [mV/m], or in its array's attribute units.",
                )

    def _warn_of_titles(self) -> None:
        """Warn of a line that names one field, above numbers that are read as another."""
        others = {role.field.name for role in self._roles if not role.is_of_model} - set(self._read)
        for left in self._left if self._is_bare else ():
            words = set(re.findall(r"\w+", left.words or ""))
            if words & others and not words & (set(self._read) - {"x"}):
                warn(
                    "ambiguous-header",
                    f"{left} of {self._path} mentions {', '.join(sorted(words & others))}, but has no title for each "
                    f"column, so the numbers are read as {' and '.join(self._read)}. Give each column one title.",
                )

    def warn(self, of_case: Mapping[str, Any], states_its_start: bool) -> None:
        """Warn of all that is left and could have changed the run. `of_case` is from `numbers_of`."""
        self._warn_of_units()
        self._warn_of_titles()
        if self._lacks_terms:
            warn("unused-data", f"{self._path}: {self._lacks_terms}")
            return
        unread = []
        for left in self._numbers_left(of_case):
            stated = str(left) if left.number is None else f"{left} = {left.number:g} {left.unit}".strip()
            if left.name.lower() not in TIMES or left.number is None:
                unread.append((left.name, stated))
            elif not states_its_start:
                warn(
                    "unused-data",
                    f"{self._path} has {stated}, but the run starts at t = {of_case['t']:g}. "
                    "Set time.start to the time meant.",
                )
        if unread:
            names, texts = zip(*unread, strict=True)
            warn("unused-data", f"the run does not read {', '.join(texts)} from {self._path}. {self._remedy(names)}")

    def _remedy(self, names: Sequence[str]) -> str:
        """The advice for the leftovers with these `names`."""
        if any(name.startswith(UNTITLED) for name in names):
            return "Give each column a title, such as x if it holds the positions, or remove it."
        wanted = [role.field.name for role in self._roles if role.is_of_model or not role.is_replaced]
        hint = f" {checks.nearest(names[0], wanted)}" if wanted else ""
        if not any(role.is_of_model for role in self._roles):
            hint += " The model's arrays belong in model.file, which may be this file too."
        return f"Rename or remove each.{hint} Single numbers belong in the case."
