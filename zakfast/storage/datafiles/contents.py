"""What a file of any format holds."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from zakfast.space.coordinates import Labelled


class Contents:
    """An open file's `arrays` by name, each with the others as its neighbours, and its own `attributes`."""

    def __init__(self, arrays: Iterable[Labelled], attributes: Mapping[str, Any] | None = None) -> None:
        plain = {array.name: array for array in arrays}
        self.arrays = {name: replace(array, neighbours=plain) for name, array in plain.items()}
        self.attributes = {} if attributes is None else attributes
