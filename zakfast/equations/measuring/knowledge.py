"""What step control may be told of a particular system, beyond its equations."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

from zakfast.engine import Modes, Program, Work
from zakfast.space.arrays import Array

Sums = Mapping[str, float]  # the Totals of a program, by name
# From kernels on the modes of the unknowns, and kernels on the points of the shown fields, to work that runs both.
Inspect = Callable[[Work, Work], Work]


class CollapseLaw(Protocol):
    """How a solution narrows to a point."""

    @property
    def exponent(self) -> float | None:
        """The p of ‖∇f‖ ∝ (T − t)^−p for the first field f. It is None if the solution may have no singularity."""

    @property
    def remedy(self) -> str:
        """The end of the message: what can halt a collapse."""

    def program(self, inspect: Inspect) -> Program:
        """The program whose Totals `is_focused` needs."""

    def is_focused(self, found: Sums) -> bool:
        """Whether a solution that has reached the grid's spacing is a collapse."""


class NeededModes(Protocol):
    """The modes that a growing grid must have before its tail shows anything. All ranks must use it together."""

    @property
    def for_terms(self) -> Array:
        """Along each axis, the highest number of a mode that the terms need. It is infinite if that is unknown."""

    def highest(self, system: Any, sums_of: Callable[[str], Sums], epsilon: float) -> Array:
        """Likewise for the present solution of `system`.

        `sums_of` runs one of the `Instabilities.programs` by its name, and `epsilon` is that of the precision.
        """


class Instabilities(Protocol):
    """Which modes could grow from any seed."""

    def programs(self, inspect: Inspect) -> dict[str, Program]:
        """The programs that measure the solution. They may use the norms of automatic steps."""

    def tables(self, modes: Modes) -> dict[str, Array]:
        """The further tables of those programs."""

    def needed_modes(self) -> NeededModes:
        """It is asked of the system on the finest grid allowed. All ranks must call it."""
