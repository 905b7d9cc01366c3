"""Refuse output that cannot fit on the disk. The estimates are low, so that output that would fit is not refused."""

import math
import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from zakfast.cases.problem import Problem
from zakfast.host.machine import in_bytes
from zakfast.host.ranks import Ranks
from zakfast.simulation.options import BITS, Sampling
from zakfast.space.fields import FieldInfo
from zakfast.space.grid import Grid
from zakfast.storage.folder import Folder

HEADER_BYTES = 12_000  # of a snapshot
ROW_BYTES = 80  # of diagnostics.csv


@dataclass(frozen=True)
class Output:
    """Files on a disk: their `size` in bytes, and their number."""

    size: float = 0
    files: float = 0


def _snapshot_bytes(problem: Problem, grid: Grid, fields: Collection[str] | None = None, thin: int = 1) -> int:
    """The size of a snapshot with these `fields`, by default all."""
    numbers = sum(field.numbers_per_point for field in problem.infos if fields is None or field.name in fields)
    points = math.prod(max(n // thin, 1) for n in grid.shape)
    return HEADER_BYTES + numbers * points * BITS[problem.planning_options.precision] // 8


def _numbers_per_sample(field: FieldInfo, sampling: Sampling) -> int:
    modes = sampling.modes_of_real_fields if field.is_real else sampling.modes
    return 2 * field.count * len(modes) + field.numbers_per_point * len(sampling.points)


def output_of(problem: Problem, since: float, extendable: bool = True) -> Output:
    """What the run has yet to write from the time `since`. If it is `extendable`, it leaves a checkpoint."""
    output, options = problem.case.output, problem.planning_options
    shortest = 0.0 if options.tol else options.tau or 0.0

    def count(every: float | None, start: float = since) -> float:
        return max(problem.end - max(start, since), 0) // max(every, shortest) if every else 0

    snapshots = max(count(output.every), 1) if output.fields else 0
    # A grid that grows may do so late: only the last snapshot and the checkpoint count at its largest.
    largest = problem.extreme_grids[-1]
    whole, chosen = _snapshot_bytes(problem, largest), _snapshot_bytes(problem, largest, output.fields, output.thin)
    size = snapshots and chosen + (snapshots - 1) * _snapshot_bytes(problem, problem.grid, output.fields, output.thin)
    if chosen < whole:  # final.nc
        size += whole
    if extendable:  # the checkpoint may hold only one component of a vector, as that of an electrostatic field does
        size += (
            sum(field.numbers_per_point // field.count for field in problem.infos)
            * largest.size
            * BITS[options.precision]
            // 8
        )
    size += ROW_BYTES * count(problem.diagnostics_every)
    if sampling := options.sampling:
        numbers = sum(_numbers_per_sample(field, sampling) for field in problem.infos if field.name in sampling.fields)
        size += count(sampling.every, sampling.start) * numbers * BITS[options.precision] // 8
    return Output(size, snapshots + 1)


def shortage(folder: Path, needed: Output, replaced: list[Path]) -> str | None:
    """Why the `needed` output cannot fit in `folder` once the files `replaced` are gone; None if it can."""
    try:
        disk = os.statvfs(folder)
        free = disk.f_bavail * disk.f_frsize + sum(path.stat().st_size for path in replaced)
    except OSError:
        return None
    # A file system that does not know its size, or has no limit on files, reports a total of zero.
    if disk.f_blocks and needed.size > free:
        return f"the output needs at least {in_bytes(needed.size)}, but the disk of {folder} has {in_bytes(free)} free"
    if disk.f_files and needed.files > (room := disk.f_favail + len(replaced)):
        return f"the output needs {needed.files:.0f} files, but the disk of {folder} has room for {room}"
    return None


def shortage_for_run(folder: Folder, needed: Output, ranks: Ranks, replaces: bool) -> str | None:
    """The `shortage` of a run, with the remedy. It `replaces` what `folder` holds, or adds to it."""
    if cause := ranks.first(lambda: shortage(folder.path, needed, folder.own_files() if replaces else [])):
        return (
            f"{cause}. Write less (output.every, output.thin, output.fields, output.diagnostics_every, record.every), "
            "set an earlier time.end, or use another disk."
        )
    return None
