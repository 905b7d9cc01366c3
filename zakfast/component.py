"""A component is a part of a run that has a state or stops of its own, beside the fields of the scheme.

The past of a multistep scheme, drives, noise, records and the state of a term are components.
The loop over time knows them only by these methods, which do nothing unless a component needs them.
"""

import math
from collections.abc import Mapping
from typing import Any, Protocol

from zakfast.space.arrays import Array
from zakfast.space.by_rows import Start


def rounding(a: float, b: float) -> float:
    """Times as large as `a` and `b` that differ by no more than this are the same time."""
    return 8 * math.ulp(max(abs(a), abs(b)))


class Clock(Protocol):
    """The time of a run."""

    t: float

    def output_time(self, t: float) -> float:
        """The time nearest to `t` at which a step can end."""


class Component:
    """All ranks call its methods together."""

    # If the back end can serve its stops within a burst of steps: the time between them. It then needs `room`.
    interval = 0.0
    is_idle = False  # it has nothing to do for the present System, so the loop leaves it out

    def adopt(self, system: Any) -> None:
        """Go on with another System of the same structure. `set_step` and `start` follow."""

    def start(self, state: Start) -> None:
        """Begin a run from `state`, with the balances at zero."""

    def set_step(self, tau: float) -> None:
        """Prepare for steps of the size `tau`."""

    def schedule(self, t0: float, tau: float, first: int, count: int) -> dict[str, Array]:
        """Its Scalars in each of `count` steps from the time t0 + first × tau."""
        return {}

    def after_steps(self, count: int) -> None:
        """Take note of `count` steps. They may yet be taken back."""

    def next_stop(self, clock: Clock, end: float) -> float:
        """The next time at which the steps must pause for it, or `end` if that is no later."""
        return end

    def room(self) -> int:
        """How many of its stops the back end may serve in the next burst."""
        return 0

    def at_stop(self, clock: Clock) -> None:
        """Do what is due at the present time, if anything is. It is called after each accepted burst."""

    def save(self) -> dict[str, Any]:
        """Its state, as JSON can hold it, under keys of its own. Checkpoints store this."""
        return {}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Go back to the state that its keys have in `saved`. An old checkpoint may lack them."""

    def rewind(self, saved: Mapping[str, Any]) -> None:
        """Like `restore`, after steps whose result the user gets. Any sign that they were wrong must stay."""
        self.restore(saved)

    def balances(self, t: float) -> dict[str, float]:
        """Its shares of `mass_in` and `mass_out` from the start to the present time `t`, as means over the box."""
        return {}

    def complete_row(self, row: dict[str, float]) -> None:
        """Add its shares and columns to the present `row` of diagnostics."""

    def attachments(self) -> dict[str, Any]:
        """What it adds to the present State, by the name of the attribute."""
        return {}
