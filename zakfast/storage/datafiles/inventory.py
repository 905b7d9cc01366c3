"""Sort all that a file holds into what a run reads from it and what is left. It is the same for every format."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from zakfast.errors import units
from zakfast.space.coordinates import ENCODING, Labelled, coordinates_of, text
from zakfast.storage.datafiles.contents import COORDINATES, TIMES, Contents
from zakfast.storage.datafiles.fields import WantedField, find, sources_of
from zakfast.storage.datafiles.tables import wavenumbers_of

# The attributes with which libraries lay out a file, or which only repeat what its arrays say.
LAYOUT = re.compile(r"_.*|MATLAB_.*|DIMENSION_.*|REFERENCE_LIST|CLASS|NAME|coordinates|actual_range|format_version")


@dataclass(frozen=True)
class Candidate:
    """An `array` that is read, with its `meaning` to the run. Its unit is converted by way of `si`, if there is one."""

    array: Labelled
    meaning: str
    si: str | None


@dataclass(frozen=True)
class Leftover:
    """A part of a file that is not read.

    Attributes
    ----------
    name
        As the file spells it.
    kind
        What stands before its name in a message, such as "the attribute ".
    words
        Its text; None if it holds numbers, or may hold some.
    number, unit
        The value of a single number, or of a column of times that are all the same.
    """

    name: str
    kind: str = ""
    words: str | None = None
    number: complex | None = None
    unit: str = ""

    def __str__(self) -> str:
        return self.kind + self.name


def sources(contents: Contents, field: WantedField, ndim: int, is_over_k: bool) -> list[Candidate]:
    """The arrays that give `field`, and their coordinates: wavenumbers if it `is_over_k`, or else `ndim` positions."""
    found = []
    for name, meaning in sources_of(contents, field).items():
        array = contents.arrays[name]
        coordinates = []
        with contextlib.suppress(ValueError):  # an array that the case replaces need not fit its grid
            coordinates = wavenumbers_of(find(contents, field) or array) if is_over_k else coordinates_of(array, ndim)
        for each in coordinates:
            found.append(Candidate(contents.arrays[each], "a coordinate", COORDINATES.get(each.lower(), "m")))
        if is_over_k and not coordinates:
            found.append(Candidate(array, f"rows of k and {meaning}", None))
        else:
            found.append(Candidate(array, meaning, field.si))
    return found


def _one_number(values: Any) -> complex | None:
    """The number that all `values` are equal to; None if there is none."""
    values = np.ravel(values)
    is_one = values.size and values.dtype.kind in "biufc" and (values == values[0]).all()
    return np.real_if_close(values[0]).item() if is_one else None


def _left_array(array: Labelled) -> Leftover:
    number = None
    if array.size == 1 or array.name.lower() in TIMES:
        with contextlib.suppress(ValueError):  # it may be no number
            number = _one_number(array.whole())
    return Leftover(array.name, number=number, unit=array.unit)


def _left_attributes(attributes: Mapping[str, Any], kind: str, read: Sequence[str] = ()) -> Iterator[Leftover]:
    for name in attributes:
        if name in read or LAYOUT.fullmatch(name):
            continue
        values = np.ravel(attributes[name])
        if values.dtype.kind in "biufcV":
            yield Leftover(name, kind, number=_one_number(values))
        else:
            yield Leftover(name, kind, words=text(values))


def leftovers(contents: Contents, read: Sequence[str]) -> list[Leftover]:
    """The parts of `contents` that a run leaves unread: all but the arrays called `read`, their units and encoding."""
    left = [_left_array(array) for name, array in contents.arrays.items() if name not in (*read, *contents.words)]
    left += [Leftover(name) for name in contents.unreadable]
    left += [Leftover(name, words=words) for name, words in contents.words.items() if name not in read]
    if "zakfast_version" not in contents.attributes:  # those of a snapshot describe the run that wrote it
        left += _left_attributes(contents.attributes, "the attribute ")
    for name in read:
        attributes = contents.arrays[name].attributes
        of_unit = [each for each in units.ATTRIBUTES if each in attributes][:1]
        left += _left_attributes(attributes, f"{name}'s attribute ", [*ENCODING, *of_unit])
    return left
