"""A solution whose fields are made or read a few rows at a time, so that they need not be held."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.host.ranks import Block
from zakfast.space.fields import FieldInfo
from zakfast.space.grid import Grid
from zakfast.space.state import State, components_of


@dataclass(frozen=True)
class StateByRows:
    """A State whose fields come a few rows at a time.

    All ranks must ask for a field together. Its rows then come without waiting for other ranks.

    Parameters
    ----------
    grid, t
        As in a State.
    infos
        The description of each field.
    blocks
        From the name of a field and its component to this rank's rows of it, in order.
    is_gradient
        Whether the first field is known to have no transverse part.
    """

    grid: Grid
    t: float
    infos: tuple[FieldInfo, ...]
    blocks: Callable[[str, int], Iterable[Block]]
    is_gradient: bool = False

    def count(self, field: str) -> int:
        """The number of components of `field`. A scalar is its own one component."""
        return next(info.count for info in self.infos if info.name == field)

    def reader(self, field: str, component: int = 0) -> Callable[[range], NDArray[Any]]:
        """A function that gives some rows. Each call must begin where the last one ended."""
        blocks = iter(self.blocks(field, component))
        left: NDArray[Any] = np.zeros(0)

        def read(rows: range) -> NDArray[Any]:
            nonlocal left
            parts, missing = [], len(rows)
            while missing:
                if not len(left):
                    left = next(blocks)[1]
                parts.append(left[:missing])
                left, missing = left[missing:], missing - len(parts[-1])
            return parts[0] if len(parts) == 1 else np.concatenate(parts)

        return read

    def arrays(self, field: str, component: int = 0) -> Iterator[NDArray[Any]]:
        """The values on each of `Grid.blocks`."""
        grid, read = self.grid, self.reader(field, component)
        return (read(grid.rows[rows]) for rows, _ in grid.blocks(grid.x))

    def whole(self) -> State:
        """The State that holds all rows of this rank."""
        fields = {}
        for info in self.infos:
            parts = [self.reader(info.name, n)(self.grid.rows) for n in range(info.count)]
            values = np.stack(parts) if info.components else parts[0]
            fields[info.name] = (
                values if info.is_real else values.astype(np.result_type(values, np.complex64), copy=False)
            )
        return State._of(self.grid, fields, self.t)


Start = State | StateByRows


def by_rows(state: Start) -> StateByRows:
    """`state` as a StateByRows, with no copy."""
    if isinstance(state, StateByRows):
        return state

    def blocks(field: str, component: int) -> list[Block]:
        return [(state.grid.rows, components_of(state.fields[field], state.grid)[component])]

    return StateByRows(state.grid, state.t, state.infos, blocks)
