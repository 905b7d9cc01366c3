"""The start jumps, or has a kink, where the box repeats. A finer grid does not help then."""

from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation, Setup
from zakfast.checks.grid.coarse_grid import TAIL_LIMIT, excess_tail
from zakfast.checks.grid.edges import jumps_at_edge, roughness
from zakfast.checks.grid.interpolated import rough_samples
from zakfast.space.grid import Grid

NOTICEABLE = 0.01  # a jump with this share of the squared gradient matters even if the tail of the spectrum is small
STEEP = 10.0  # that is, beyond so many times the share of an average cell
ADVICE = (
    ", the ends of the box. More points do not help. Check the origin and the length of the "
    "box: a pulse must lie well inside it, and a wave must fit it a whole number of times."
)


def _fault(subject: str, grid: Grid, axis: int) -> str:
    begin = grid.origin[axis]
    ends = f"{'xyz'[axis]} = {begin:g} and {begin + grid.length[axis]:g}"
    return f"{subject} is not periodic: it does not join smoothly between {ends}"


def _edge(now: Observation) -> str:
    """Where the start is smooth but for the edge of the box, if that matters."""
    for field, of_axes in now.lines_of_start.items():
        for axis, lines in of_axes.items():
            jump, gradient = roughness(lines, 1)
            matters = excess_tail(now.row) or jump > (NOTICEABLE + STEEP / lines.shape[-1]) * gradient
            if matters and jumps_at_edge(lines):
                return _fault(f"the initial {field}", now.grid, axis)
    return ""


def _tail(now: Observation) -> float:
    """The tail of the start, or that of the sound which its ut is about to make."""
    sums, square = now.sums, now.system.waves.highest_frequency("u") ** 2 or 1.0
    of_sound = sums["tail_ut"] / (square * (sums["size_u"] + now.mean_density**2) + sums["size_ut"] or 1)
    return max(now.row["tail"], of_sound)


def find(now: Observation) -> str | None:
    if now.start is not None and (edge := _edge(now)):
        now.memory.edge, now.memory.tail_of_edge = edge, _tail(now)
    return now.memory.edge + ADVICE if now.memory.edge else None


def find_in_data(setup: Setup) -> str | None:
    for each in rough_samples(setup, TAIL_LIMIT):
        if jumps_at_edge(each.samples.lines[each.axis]):
            return _fault(each.subject, each.samples.grid, each.axis) + ADVICE
    return None


CHECK = Check("not-periodic", of_setup=find_in_data, of_solution=find, effort=Effort.ROW, is_general=True)
