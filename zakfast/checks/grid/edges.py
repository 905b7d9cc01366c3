"""How rough the lines of a field are at the edge of the box."""

import numpy as np

from zakfast.engine import abs2
from zakfast.space.arrays import Array

ORDER = 4  # of the differences that measure roughness
AT_EDGE = 30.0  # the edge must be so many times as rough as all the rest of the box together


def roughness(lines: Array, order: int) -> tuple[float, float]:
    """The sums of the squared differences of this `order`: across the edge of the box, and within it."""
    around_edge = np.concatenate([lines[..., -order:], lines[..., :order]], axis=-1)
    return float(abs2(np.diff(around_edge, order)).sum()), float(abs2(np.diff(lines, order)).sum())


def jumps_at_edge(lines: Array) -> bool:
    """Whether the `lines` are smooth but for a jump or a kink at the edge of the box."""
    if lines.shape[-1] <= 2 * ORDER:
        return False
    across, within = roughness(lines, ORDER)
    return across > AT_EDGE * within
