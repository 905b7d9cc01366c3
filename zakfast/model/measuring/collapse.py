"""How a solution of the Zakharov system collapses."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from zakfast.engine import Program
from zakfast.equations.measuring.knowledge import Inspect, Sums
from zakfast.model.measuring import sums

if TYPE_CHECKING:
    from zakfast.model.system import ZakharovSystem


@dataclass(frozen=True)
class ZakharovCollapse:
    """The CollapseLaw of `system`."""

    system: "ZakharovSystem"
    remedy = "damping_E at large k can halt it."

    @property
    def exponent(self) -> float | None:
        """That of self-similar collapse: 1 in 2D and 2/3 in 3D, or ½ if a focusing cubic term leads.

        With other waves the law is unknown, and there may be no collapse.
        """
        if not self.system.waves.is_zakharov:
            return None
        return 0.5 if self.system.model.cubic > 0 else 2 / sum(n > 1 for n in self.system.grid.shape)

    def program(self, inspect: Inspect) -> Program:
        on_points = [*sums.density(self.system.E.on_points()), sums.extremes]
        return Program(inspect(sums.gradients_along_axes(self.system), on_points))

    def is_focused(self, found: Sums) -> bool:
        """Whether E is a peak that its own well holds together along two axes or more.

        A beam or a force also moves E to large k, and a 1D solution cannot collapse.
        """
        system = self.system
        mean, peak = found["sum_rho"] / system.grid.size, found["largest_rho"]
        _, second, steepest = sorted(found[f"along_{axis}"] for axis in "xyz")
        depth = peak * (1 + max(system.model.cubic, 0))
        is_bound = depth * mean > 0.25 * steepest or not system.waves.is_zakharov  # other waves strike other balances
        return second > 0.05 * steepest and peak > 16 * mean and is_bound
