"""Which side of the jumps the solution is on, and the mass that the envelope gives to a clamped mean.

A step that ends at a jump leaves the solution on the earlier side. It crosses only when the next step begins,
so every look at it in between sees the same. A start is on the later side.
"""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from zakfast.equations.stages import NOW, Node
from zakfast.equations.system import System
from zakfast.formulas.course import beside, slack
from zakfast.space.arrays import Array


class Sides:
    """For a `system` that `has_sides`.

    Attributes
    ----------
    start, crossed
        The time of the start, and that of the start or the last crossing. A checkpoint holds them.
    """

    def __init__(self, system: System) -> None:
        self._held, self._jumps = system.held, system.timeline.jumps
        self.start, self.crossed = 0.0, 0.0
        self._piece: tuple[float, float] | None = None

    def has_crossed(self, t: float) -> bool:
        return abs(t - self.crossed) <= slack(t)

    def _side(self, t: float) -> int:
        return +1 if self.has_crossed(t) else -1

    @contextlib.contextmanager
    def within(self, begin: float, end: float = math.inf) -> Iterator[None]:
        """Let steps see only the branch from `begin` to `end` or the next jump, even if they look further."""
        self._piece = begin, min(end, self._jumps.after(begin))
        try:
            yield
        finally:
            self._piece = None

    def when(self, node: Node, t: Array) -> Array:
        """The times that select the branches for `node`, if its times are `t`."""
        if node is NOW:
            return beside(t, self._side(t[0]))
        when = beside(t, -1 if node.time else +1)
        if not self._piece:
            return when
        begin, end = self._piece
        return np.maximum(np.minimum(when, beside(end, -1) if end < math.inf else end), beside(begin, +1))

    def mass_added(self, t: float) -> float:
        """To a held mean since the start, as a mean over the box. It is exact, so the steps need no a′."""
        assert self._held
        return self._held.mass(self.crossed if self.has_crossed(t) else t, self._side(t)) - self._held.mass(
            self.start, +1
        )

    def power(self, t: float) -> float:
        """The rate of `mass_added`."""
        assert self._held
        return self._held.power(t, self._side(t))
