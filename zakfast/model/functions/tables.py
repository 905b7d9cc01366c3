"""Functions of the wavenumber that are given by a table: from a file, or from reading a user's function."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from zakfast.model.parameters import COMPONENTS_OF_K
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid

BEYOND_TABLE = 1e-9  # relative: so far a wavenumber may lie outside a table, by rounding

# What a table means past its last entry. A rate is constant there, and a spectrum is zero. A dispersion relation is
# refused, since a frequency that stopped rising would be silently wrong.
Beyond = Literal["constant", "zero", "refused"]


@dataclass(frozen=True, eq=False)
class TableOfK:
    """The `values` of a function over `lines`, the rising wavenumbers of each axis of the table by their name."""

    lines: dict[str, Array]
    values: Array
    _: KW_ONLY
    beyond: Beyond = "constant"
    what: str = ""  # its name in messages

    def _limited(self, values: Array, along: dict[str, Array]) -> Array:
        """The `values` at the wavenumbers `along`, with the rule `beyond` applied to those outside the table."""
        for name, line in self.lines.items() if self.beyond != "constant" else ():
            k, slack = along[name], BEYOND_TABLE * abs(line).max()
            is_below, is_above = k < line[0] - slack, k > line[-1] + slack
            if self.beyond == "zero":
                values = values * ~(is_below | is_above)
            elif is_below.any() or is_above.any():
                raise ValueError(
                    f"{self.what} covers {name} from {line[0]:g} to {line[-1]:g}, but the grid needs "
                    f"{name} = {k.min() if is_below.any() else k.max():g}: extend the table, or give a formula"
                )
        return np.asarray(values)


class TableOverLength(TableOfK):
    """A function of |k| that is linear between its entries. Its one line is named k."""

    def __call__(self, k: Array) -> Array:
        return self._limited(np.interp(k, self.lines["k"], self.values), {"k": k})


@dataclass(frozen=True, eq=False)
class TableOverComponents(TableOfK):
    """A function of the components of k that is linear between its entries, or with `takes_nearest` a staircase."""

    takes_nearest: bool = False

    def __call__(self, kx: Array, ky: Any = 0.0, kz: Any = 0.0) -> Array:
        along = dict(zip(COMPONENTS_OF_K, np.broadcast_arrays(kx, ky, kz), strict=True))
        for name, line in self.lines.items() if self.beyond == "refused" else ():
            # A grid has the Nyquist wavenumber with one sign only, so a table over its modes lacks the other.
            is_nyquist = np.isclose(along[name], -line[0], BEYOND_TABLE, 0) & (along[name] > line[-1])
            along[name] = np.where(is_nyquist, line[0], along[name])
        places = [np.interp(along[name], line, np.arange(len(line))) for name, line in self.lines.items()]
        if self.takes_nearest or not places:
            return self._limited(self.values[tuple(np.rint(place).astype(int) for place in places)], along)
        from scipy.ndimage import map_coordinates

        return self._limited(map_coordinates(self.values, places, order=1, mode="nearest"), along)


def lines_of(grids: Sequence[Grid]) -> dict[str, Array]:
    """For each of kx, ky and kz that the `grids` have: all their wavenumbers, with both signs and rising."""
    whole = [Grid(grid.shape, grid.length).k for grid in grids]
    lines = (np.concatenate(k, axis=None) for k in zip(*whole, strict=True))
    return {name: np.unique(np.concatenate([line, -line])) for name, line in zip(COMPONENTS_OF_K, lines, strict=False)}
