"""The grid does not resolve the solution."""

from collections.abc import Mapping

from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation, Setup
from zakfast.checks.grid.edges import jumps_at_edge
from zakfast.checks.grid.interpolated import rough_samples
from zakfast.checks.grid.start_noise import ABOVE_NOISE

TAIL_LIMIT = 1e-6
NOISY_TAIL_LIMIT = 1e-4  # a run with noise gives statistics, which a brief peak near the cut-off does not spoil
ABOVE_EDGE = 30.0  # a start that is not periodic explains a tail of up to so many times its own


def excess_tail(row: Mapping[str, float]) -> float:
    """The share of the spectrum near the cut-off in this `row` of diagnostics, if it is too large; else 0."""
    tail, limit = row["tail"], NOISY_TAIL_LIMIT if "tail_noise" in row else TAIL_LIMIT
    if "tail_above_noise" in row:
        tail = row["tail_above_noise"]
    elif "tail_noise" in row:
        limit += ABOVE_NOISE * row["tail_noise"]
    return tail if tail > limit else 0.0


def _remedy(is_start: bool, can_grow: bool) -> str:
    remedy = "Use a larger max_shape." if can_grow else "Use a finer grid."
    return remedy + " But if the initial data have jumps or strong noise, smooth them first." * is_start


def in_row(row: Mapping[str, float], is_start: bool, can_grow: bool = False) -> str | None:
    """The warning for this `row` of diagnostics, which may be that of the start, and of a grid that can grow."""
    if not (tail := excess_tail(row)):
        return None
    return (
        f"the grid does not resolve the solution at t = {row['t']:.6g}: {tail:.1e} of its spectrum lies near "
        f"the cut-off. {_remedy(is_start, can_grow)}"
    )


def _beyond_the_grid(now: Observation) -> float:
    """About the share of the spectrum that products put beyond the cut-off, from waves above half of it.

    A standing wave has power only on multiples of one mode, and those may skip the modes near the cut-off.
    """
    density = now.mean_density
    has_noise = "tail_noise" in now.row or "tail_above_noise" in now.row  # which leaves no gaps
    if has_noise or not density or "upper_E" not in now.sums:
        return 0.0
    return now.sums["upper_E"] / density * now.sums["upper_u"] / (now.sums["size_u"] + density * density or 1)


def find(now: Observation) -> str | None:
    if now.memory.edge and now.row["tail"] <= ABOVE_EDGE * now.memory.tail_of_edge:
        return None
    is_start, can_grow = now.start is not None, bool(now.options.max_shape)
    if message := in_row(now.row, is_start, can_grow):
        return message
    if (share := _beyond_the_grid(now)) > TAIL_LIMIT:
        return (
            f"the grid does not resolve the solution at t = {now.row['t']:.6g}: E and u have waves above half of the "
            f"cut-off, so about {share:.0e} of the spectrum belongs beyond it. {_remedy(is_start, can_grow)}"
        )
    return None


def find_in_data(setup: Setup) -> str | None:
    """Data that are not periodic have their own warning."""
    found = rough_samples(setup, TAIL_LIMIT)
    if not found or any(jumps_at_edge(each.samples.lines[each.axis]) for each in found):
        return None
    worst = max(found, key=lambda each: each.share)
    return (
        f"the {worst.samples.grid.label} points on which it was given do not resolve {worst.subject}: "
        f"{worst.share:.1e} of its spectrum lies near their cut-off. Sample it more finely, and smooth any jumps. "
        "A growing grid only interpolates it."
    )


CHECK = Check(
    "coarse-grid",
    of_setup=find_in_data,
    of_solution=find,
    effort=Effort.ROW,
    yields_to=("mass-doubled",),
    is_general=True,
)
