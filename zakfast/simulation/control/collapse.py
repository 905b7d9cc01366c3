"""Follow the narrowing of the first field f, tell when it reaches the grid, and extrapolate it to the blow-up."""

import math

from zakfast.space.grid import Grid

# A collapse has reached the grid: f has narrowed, and its gradient has moved to the cut-off.
NARROWING, TAIL, TAIL_GROWTH = 4.0, 0.02, 4.0
RESOLVED = 5e-3  # the largest tail of a step that the extrapolation trusts
MOST_EXTRAPOLATED = 0.3  # of the time from the widest f to the blow-up, or that time may be far off
SPACING, SPAN = 1.05, 1.25  # ratios of k²: between the entries of the history, and that the extrapolation spans


class CollapseWatch:
    def __init__(self, grid: Grid, widest: list[float] | None, history: list[list[float]]) -> None:
        """`widest` is the least mean k², with its tail and time. `history` has (t, k²) while f last narrowed."""
        self.grid, self.widest, self.history = grid, widest, list(history)

    def has_reached_grid(self, t: float, k2: float, tail: float) -> bool:
        """After each step. `k2` is the mean k² of f, and `tail` the share of ∫|∇f|² near the cut-off."""
        if self.widest is None or k2 < self.widest[0]:
            self.widest = [k2, tail, t]
        if tail < RESOLVED or len(self.history) < 2:
            self._remember(t, k2)
        lowest = (2 * math.pi / max(self.grid.length)) ** 2
        return k2 > NARROWING * max(self.widest[0], lowest) and tail > max(TAIL, TAIL_GROWTH * self.widest[1])

    def _remember(self, t: float, k2: float) -> None:
        if not self.history or k2 <= self.history[-1][1]:
            self.history = [[t, k2]]
        elif k2 > SPACING * self.history[-1][1]:
            self.history.append([t, k2])
            while len(self.history) > 2 and SPAN * self.history[1][1] < k2:
                del self.history[0]

    def is_too_coarse(self, blow_up_time: float) -> bool:
        """Whether the grid resolved too little of the collapse for that time to be trusted."""
        assert self.widest is not None
        began = self.widest[2] if len(self.widest) > 2 else 0.0  # a checkpoint may lack it
        return len(self.history) < 2 or blow_up_time - self.history[-1][0] > MOST_EXTRAPOLATED * (blow_up_time - began)

    def blow_up_time(self, p: float) -> float:
        """The T of ‖∇f‖ ∝ (T − t)^−p. Without a history it is −∞."""
        if len(self.history) < 2 or not self.history[0][1]:
            return -math.inf
        (t0, first), (t1, last) = self.history[0], self.history[-1]
        return float(t1 + (t1 - t0) / ((last / first) ** (0.5 / p) - 1))
