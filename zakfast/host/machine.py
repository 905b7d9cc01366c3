"""The cores and the memory that this process may use, under a batch queue or a container too."""

import contextlib
import math
import os
import resource
from collections.abc import Iterator
from pathlib import Path

from zakfast.errors import TooLargeError

CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")
SMALL = 2**26  # bytes that are not worth asking the system about


def _groups(controller: str) -> Iterator[Path]:
    """This process's control groups and their parents, in either version of the interface."""
    with contextlib.suppress(OSError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(name.lstrip("/"))
                yield from (CGROUPS / controllers / folder for folder in (group, *group.parents))


def _numbers(*paths: Path) -> list[int]:
    """The integers in the files at `paths`; none if a file is missing or sets no limit."""
    with contextlib.suppress(OSError, ValueError):
        return [int(word) for path in paths for word in path.read_text().split()]
    return []


def affinity() -> set[int]:
    """The numbers of the cores that this process may run on."""
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def cores() -> int:
    """How many cores this process may use, by its affinity and its control groups."""
    limits = [len(affinity())]
    for group in _groups("cpu"):
        quota = _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        if quota and quota[0] > 0:
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(limits)


def default_threads(available: int) -> int:
    """The default number of threads: the `available` cores, or fewer if OMP_NUM_THREADS says so.

    If that variable is a list, its first entry counts.
    """
    try:
        asked = int(os.environ.get("OMP_NUM_THREADS", "").split(",")[0])
    except ValueError:
        return available
    return min(asked, available) if asked > 0 else available


def free_memory(sharers: int = 1) -> int:
    """The bytes that this process may still take, if `sharers` like it divide the node's memory."""
    import psutil

    used = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().available // sharers]
    for group in _groups("memory"):
        cap = _numbers(group / "memory.max") or _numbers(group / "memory.limit_in_bytes")
        limits += [value // sharers - used.rss for value in cap]
    for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, getattr(used, "data", 0))):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            limits.append(limit - taken)
    return max(min(limits), 0)


def in_bytes(size: float) -> str:
    """A `size` in bytes as text, such as "1.5 GiB"."""
    power = min(max(int(math.log2(max(size, 1))) // 10, 2), 5)
    return f"{size / 1024**power:.1f} {'MGTP'[power - 2]}iB"


def require_memory(needed: int, what: str, sharers: int = 1) -> None:
    """Raise TooLargeError if `what` needs more bytes than this process, one of `sharers` on its node, may take."""
    if needed > SMALL and needed > (free := free_memory(sharers)):
        raise TooLargeError(
            f"{what} needs {in_bytes(needed)} of memory, but this process may use {in_bytes(free)}. "
            'Use a smaller grid, precision "single", or more MPI ranks on more nodes.'
        )
