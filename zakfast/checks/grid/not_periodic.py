"""The start jumps, or has a kink, where the box repeats. A finer grid does not help then."""

import numpy as np

from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation
from zakfast.checks.grid.coarse_grid import excess_tail
from zakfast.engine import abs2
from zakfast.space.arrays import Array

ORDER = 4  # of the differences that measure roughness
AT_EDGE = 30.0  # the edge must be so many times as rough as all the rest of the box together
NOTICEABLE = 0.01  # a jump with this share of the squared gradient matters even if the tail of the spectrum is small
STEEP = 10.0  # that is, beyond so many times the share of an average cell


def _roughness(lines: Array, order: int) -> tuple[float, float]:
    """The sums of the squared differences of this `order`: across the edge of the box, and within it."""
    around_edge = np.concatenate([lines[..., -order:], lines[..., :order]], axis=-1)
    return float(abs2(np.diff(around_edge, order)).sum()), float(abs2(np.diff(lines, order)).sum())


def _edge(now: Observation) -> str:
    """Where the start is smooth but for the edge of the box, if that matters."""
    for field, of_axes in now.lines_of_start.items():
        for axis, lines in of_axes.items():
            if lines.shape[-1] <= 2 * ORDER:
                continue
            across, within = _roughness(lines, ORDER)
            jump, gradient = _roughness(lines, 1)
            matters = excess_tail(now.row) or jump > (NOTICEABLE + STEEP / lines.shape[-1]) * gradient
            if across > AT_EDGE * within and matters:
                begin = now.grid.origin[axis]
                ends = f"{'xyz'[axis]} = {begin:g} and {begin + now.grid.length[axis]:g}"
                return f"the initial {field} is not periodic: it does not join smoothly between {ends}"
    return ""


def _tail(now: Observation) -> float:
    """The tail of the start, or that of the sound which its ut is about to make."""
    sums, square = now.sums, now.system.waves.highest_frequency("u") ** 2 or 1.0
    of_sound = sums["tail_ut"] / (square * (sums["size_u"] + now.mean_density**2) + sums["size_v"] or 1)
    return max(now.row["tail"], of_sound)


def find(now: Observation) -> str | None:
    if now.start is not None and (edge := _edge(now)):
        now.memory.edge, now.memory.tail_of_edge = edge, _tail(now)
    if not now.memory.edge:
        return None
    return (
        f"{now.memory.edge}, the ends of the box. More points do not help. Check the origin and the length of the "
        "box: a pulse must lie well inside it, and a wave must fit it a whole number of times."
    )


CHECK = Check("not-periodic", of_solution=find, effort=Effort.ROW)
