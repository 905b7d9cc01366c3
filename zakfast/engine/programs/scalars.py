"""The Scalars of an engine. Some follow a schedule, so that time can pass without a return to Python."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.compiler.instructions import address

Schedule = Mapping[str, NDArray[Any]]  # some Scalars' values for each round


class Scalars:
    """The present values of an engine's Scalars, in the memory from which kernels read them."""

    def __init__(self, values: Mapping[str, complex], dtype: np.dtype[Any]) -> None:
        """Give each Scalar a slot of the complex `dtype`. `values` has the name, type and first value of each."""
        self._slots = {name: n for n, name in enumerate(values)}
        self.is_complex = {name: isinstance(value, complex) for name, value in values.items()}
        self.keys = {name for name, value in values.items() if isinstance(value, int)}
        self._values = np.zeros(len(values), dtype)
        self._address = address(self._values)
        for name, value in values.items():
            self.set(name, value)

    def _column(self, rows: NDArray[Any], name: str) -> NDArray[Any]:
        """A view of the slots of `name`. A key takes their first 64 bits, in either precision."""
        column = rows[:, self._slots[name], None]
        return (column.view(np.uint64) if name in self.keys else column)[:, 0]

    def offset(self, name: str) -> int:
        return self._slots[name] * self._values.itemsize

    def set(self, name: str, value: complex) -> None:
        if name in self.keys:
            self._column(self._values[None], name)[0] = value
        else:
            self._values[self._slots[name]] = value

    def for_rounds(self, rounds: int, schedule: Schedule | None) -> tuple[int, int]:
        """The address of the Scalars for the first of some `rounds`, and the bytes from one round's to the next.

        The row before the first has the present values.
        """
        if not schedule:
            return self._address, 0
        self._rows = np.empty((1 + rounds, len(self._values)), self._values.dtype)  # kept while the rounds run
        self._rows[:] = self._values
        for name, values in schedule.items():
            self._column(self._rows[1:], name)[: len(values)] = values
        return address(self._rows[1:]), self._rows.strides[0]
