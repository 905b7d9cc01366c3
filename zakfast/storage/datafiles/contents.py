"""What a file of any format holds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.errors import units
from zakfast.model import Plasma
from zakfast.space.coordinates import Labelled, text

COORDINATES = {**dict.fromkeys(("x", "y", "z"), "m"), **dict.fromkeys(("k", "kx", "ky", "kz"), "rad/m")}
TIMES = ("t", "time")
UNTITLED = "the untitled column"  # so begins the name of such a column of a table
MOST_LETTERS = 10_000  # a larger array of words is not read


@dataclass
class Contents:
    """All that an open file holds.

    Attributes
    ----------
    arrays
        By name, each with the others as its neighbours. `Contents.of` makes them so.
    attributes
        Those of the file itself.
    is_bare
        Whether its one array had no name, and has the file's.
    is_table
        Whether it is text or .npy.
    words
        The text of each part that is no data, by a name for it: a comment, or one of `arrays` that holds remarks.
    unreadable
        The names of the parts that may hold numbers, but are no arrays, such as the groups of HDF5.
    doubt
        Why the first row may be a header; "" if it cannot be one.
    """

    arrays: dict[str, Labelled]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    is_bare: bool = False
    is_table: bool = False
    words: Mapping[str, str] = field(default_factory=dict)
    unreadable: Sequence[str] = ()
    doubt: str = ""

    @classmethod
    def of(cls, arrays: Iterable[Labelled], **others: Any) -> "Contents":
        """The Contents that have these `arrays`. `others` gives their other attributes."""
        return cls({}, **others).with_arrays(arrays)

    def with_arrays(self, arrays: Iterable[Labelled]) -> "Contents":
        """A copy of these Contents with other `arrays`."""
        plain = {array.name: array for array in arrays}
        return replace(self, arrays={name: replace(array, neighbours=plain) for name, array in plain.items()})

    def in_model_units(self, plasma: Plasma | None, si_units: Mapping[str, str | None]) -> "Contents":
        """A copy of these Contents whose arrays convert their units when they are read, or else warn then.

        `si_units` has the unit of each array by its name. Other arrays are coordinates.
        """

        def converted(array: Labelled) -> Labelled:
            si = si_units.get(array.name, COORDINATES.get(array.name.lower(), "m"))
            if plasma:
                return _scaled(array, lambda: plasma.size_of(array.name, array.unit, si))
            remedy = "Add a [plasma] table, or remove the unit from the file"
            return _scaled(array, lambda: units.dropped(array.name, array.unit, remedy))

        return self.with_arrays(converted(array) if array.unit else array for array in self.arrays.values())


def _scaled(array: Labelled, find_factor: Callable[[], float]) -> Labelled:
    factor = cache(find_factor)

    def read(where: tuple[slice, ...]) -> NDArray[Any]:
        return array.read(where) if factor() == 1 else factor() * array.read(where)

    return replace(array, read=read, unit="")


def stated_unit(attributes: Mapping[str, Any]) -> str:
    """The unit among the stored `attributes` of an array; "" if they state none."""
    unit = units.unit_in(attributes)
    return "" if unit is None else text(unit)


def in_memory(name: str, values: NDArray[Any], unit: str = "", dimensions: tuple[str, ...] = ()) -> Labelled:
    """The array `values` as a Labelled, like one that is read from a file."""
    return Labelled(name, values.shape, lambda where: np.array(values[where]), dimensions, unit=unit)
