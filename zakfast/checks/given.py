"""The data of a run as the user gave them, before they were interpolated or sampled. The run's own grid hides that."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from zakfast.engine import abs2
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid


@dataclass(frozen=True)
class GivenArray:
    """A field that was given on points, and that a growing grid interpolates.

    Attributes
    ----------
    name
        E, u or ut, or that of a term.
    grid, lines
        Its own grid, and its lines there as in a FieldSummary.
    multiplies
        Whether it is a profile that multiplies a field. That may have edges where the field is weak.
    """

    name: str
    grid: Grid
    lines: Mapping[int, Array]
    multiplies: bool = False

    @property
    def power(self) -> float:
        """About the mean of |f|²."""
        return max((float(abs2(each).sum(axis=0).mean()) for each in self.lines.values()), default=0.0)


@dataclass(frozen=True)
class GivenFormula:
    """A formula in the place.

    Attributes
    ----------
    name
        The key or the argument that holds it.
    at
        It gives the values of its components, from the coordinates of any points.
    multiplies
        As for GivenArray.
    is_start
        Whether it gives a field of the start.
    """

    name: str
    at: Callable[[Sequence[Array]], Iterable[Array]]
    multiplies: bool = False
    is_start: bool = False


@dataclass(frozen=True)
class Given:
    """What a case's files and formulas held."""

    samples: Sequence[GivenArray] = ()
    formulas: Sequence[GivenFormula] = ()
