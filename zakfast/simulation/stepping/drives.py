"""The Scalars that vary in time: those of drives, with the side of their jumps, and the keys of random numbers.

A step that ends at a jump leaves the solution on the earlier side. It crosses only when the next step begins,
so every output in between shows the same. A start is on the later side.
"""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from zakfast.component import Clock, Component
from zakfast.equations.in_time.stages import NOW, Node
from zakfast.equations.system import System
from zakfast.formulas.course import beside, slack
from zakfast.space.arrays import Array
from zakfast.space.by_rows import Start


class Drives(Component):
    """All in `system` that depends on time, for a scheme with these `nodes`. It stops the steps at each listed jump.

    Attributes
    ----------
    started, crossed
        The time of the start, and that of the start or the last crossing of a jump.
    """

    def __init__(self, system: System, nodes: Sequence[Node]) -> None:
        self._nodes = nodes
        self.started, self.crossed = 0.0, 0.0
        self._piece: tuple[float, float] | None = None
        self.adopt(system)

    def adopt(self, system: System) -> None:
        self._system, self._has_sides = system, system.has_sides
        self.is_idle = not (system.has_sides or system.varies_in_time)

    def start(self, state: Start) -> None:
        self.started = self.crossed = state.t

    def save(self) -> dict[str, Any]:
        return {"sides": [self.started, self.crossed]} if self._has_sides else {}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.started, self.crossed = saved.get("sides", (-math.inf, -math.inf))

    def next_stop(self, clock: Clock, end: float) -> float:
        jump = self._system.timeline.jumps.after(clock.t) if self._has_sides else math.inf
        return jump if jump < end - slack(end) else end

    def may_cross(self, t: float) -> bool:
        """Whether there may be a jump at the time `t` that the solution has yet to cross."""
        return self._has_sides and abs(t - self.crossed) > slack(t)

    def _side(self, t: float) -> int:
        return -1 if self.may_cross(t) else +1

    @contextlib.contextmanager
    def within(self, begin: float, end: float = math.inf) -> Iterator[None]:
        """Let steps see only the branch from `begin` to `end` or the next jump, even if they go further."""
        self._piece = begin, min(end, self._system.timeline.jumps.after(begin))
        try:
            yield
        finally:
            self._piece = None

    def _branch_times(self, node: Node, t: Array) -> Array:
        """The times that select the branches for `node`, if its times are `t`."""
        if not self._has_sides:
            return t
        if node is NOW:
            return beside(t, self._side(t[0]))
        when = beside(t, -1 if node.time else +1)
        if not self._piece:
            return when
        begin, end = self._piece
        return np.maximum(np.minimum(when, beside(end, -1) if end < math.inf else end), beside(begin, +1))

    def scalars_at(self, node: Node, t: Array) -> dict[str, Array]:
        """The Scalars of `node`, if its times are `t`."""
        scalars = self._system.scalars_at(t, self._branch_times(node, t))
        return {node.scalar(name): values for name, values in scalars.items()}

    def schedule(self, t0: float, tau: float, first: int, count: int) -> dict[str, Array]:
        schedule: dict[str, Array] = {}
        if self._system.varies_in_time:
            t = t0 + np.arange(first, first + count) * tau
            for node in self._nodes:
                schedule |= self.scalars_at(node, t + node.time * tau)
        return schedule

    def balances(self, t: float) -> dict[str, float]:
        """The mass of a held mean follows from time alone, so the steps need not sum its change."""
        held = self._system.held
        if not (held and self._system.envelope):
            return {}
        now = held.mass(t, -1) if self.may_cross(t) else held.mass(self.crossed, +1)
        return {"mass_in": now - held.mass(self.started, +1)}

    def complete_row(self, row: dict[str, float]) -> None:
        if (held := self._system.held) and self._system.envelope:
            row["power_in"] += self._system.grid.volume * held.power(row["t"], self._side(row["t"]))


class RandomKeys(Component):
    """The keys of the random numbers of `system`. They follow from the time, so it has nothing to save."""

    def __init__(self, system: System) -> None:
        self.adopt(system)

    def adopt(self, system: System) -> None:
        self._sources = system.noises
        self.is_idle = not self._sources

    def schedule(self, t0: float, tau: float, first: int, count: int) -> dict[str, Array]:
        keys: dict[str, Array] = {}
        for source in self._sources:
            keys |= source.keys(tau, round(t0 / tau) + first, count)
        return keys
