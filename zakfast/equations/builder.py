"""What a run asks of its `model`, which makes a System for each grid. The defaults suit any system."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self

from zakfast.equations.system import System
from zakfast.host.ranks import Ranks
from zakfast.space.grid import Grid
from zakfast.space.state import State


class SystemBuilder(ABC):
    """Equations that do not yet lie on a grid. `Model` is the builder of the Zakharov system."""

    @abstractmethod
    def system_on(self, grid: Grid, components: int = 0, cutoff: float | None = None) -> System:
        """The equations on `grid`.

        Parameters
        ----------
        grid
            The grid of the run.
        components
            Those of the start's first field if that is a vector, and else 0.
        cutoff
            With dealiasing, the share of the grid's wavenumbers beyond which modes are kept zero.
        """

    def converted(self, what: str, value: Any, si: str | None) -> Any:
        """The quantity `what`, whose SI unit is `si`, in the units of the equations."""
        return value

    def fitted(self, state: State) -> State:
        """`state` with the kinds of field that the system has. It is refused if that cannot be."""
        return state

    def extensions(self, without_potentials: bool = False) -> list[str]:
        """What it has that the bare Zakharov system lacks, for the message of a scheme that needs that system."""
        return ["equations other than the Zakharov system"]

    def why_fixed_steps(self) -> str | None:
        """Why it cannot have automatic steps, or None if it can."""
        return None

    def why_fixed_grid(self) -> str | None:
        """Why its grid cannot grow, or None if it can."""
        return "a grid cannot grow for equations whose instabilities are unknown"

    def on_other_grids(self, grid: Grid, components: int) -> Callable[[Grid], Self]:
        """For a run that starts on `grid`: a function that gives this builder for a finer one."""
        return lambda other: self

    @property
    def changes_start(self) -> bool:
        """Whether a run of no steps may give something else than its start."""
        return True

    def for_run(self, grids: Sequence[Grid]) -> Self:
        """As a run on `grids` and its States keep it: later changes to what the user gave do not reach them."""
        return self

    def agreed(self, ranks: Ranks) -> Self:
        """With the first rank's choice of whatever was left to chance. All ranks must call it."""
        return self

    def facts(self) -> dict[str, Any]:
        """What all ranks must agree on, by its name in a message."""
        return {}

    def read_only(self) -> Self:
        """A copy whose arrays cannot be changed."""
        return self

    def as_read_by(self, other: Self) -> Self:
        """With the values that the run of `other` has read of the user's functions."""
        return self

    def warn_of_old_values(self, given: Self, grid: Grid) -> None:
        """Warn if it keeps what `given` held of a user's function that has changed since. All ranks must call it."""
        return

    def unread(self) -> Self:
        """Without those values, so that the next run reads the functions again."""
        return self

    def sendable(self) -> Self | None:
        """As it travels with a State to another process."""
        return None
