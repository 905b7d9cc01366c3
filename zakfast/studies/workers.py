"""Share independent tasks among MPI ranks, or among the threads of one process.

No worker manages the others. Each starts with the task of its own number, and then claims the
first free one by making a folder, which is atomic on shared file systems too.
"""

import contextlib
import os
import platform
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from zakfast.host import machine
from zakfast.host.ranks import Ranks
from zakfast.runs.stopping import Stop
from zakfast.storage import files, nfs

LOOK_EVERY = 0.25  # seconds between looks at whether another rank has stopped


class SharedStop(Stop):
    """A stop that is due for every worker once it is due for one."""

    def __init__(self, own: Stop, marker: Path) -> None:
        self.own, self.marker, self._looked, self._is_due = own, marker, -1e300, False

    def now(self) -> None:
        self._is_due = True
        with contextlib.suppress(OSError):
            self.marker.touch()

    def is_due(self, needed: float = 0.0) -> bool:
        if not self._is_due and self.own.is_due(needed):
            self.now()
        if time.monotonic() - self._looked > LOOK_EVERY:
            self._looked, self._is_due = time.monotonic(), self._is_due or nfs.fresh(self.marker).exists()
        return self._is_due


def fitting(memories: list[int], most: int, free: int) -> int:
    """How many workers a node can have, even if it meets the largest tasks together."""
    largest = sorted(memories, reverse=True)[:most]
    return max(1, sum(sum(largest[: n + 1]) <= free for n in range(len(largest))))


class Workers:
    """The ranks or threads that share tasks. They claim them in `folder`, until `stop` is due."""

    def __init__(self, ranks: Ranks, folder: Path, stop: Stop) -> None:
        self.ranks, self.folder, self.stop = ranks, folder, stop

    def _places(self, memories: list[int], threads: int | None) -> tuple[list[int], int, int]:
        """The numbers of this process's workers, the count of all, and the threads of each."""
        ranks, free = self.ranks, machine.free_memory()
        if ranks.size == 1:
            cores = machine.cores() if threads else ranks.threads()
            count = fitting(memories, max(1, cores // (threads or 1)), free)
            return list(range(count)), count, threads or max(1, cores // count)
        memories = ranks.max(memories).astype(int).tolist()  # they depend on the processor, and all must count alike
        nodes: dict[str, list[int]] = {}
        everyone = ranks.gather([platform.node(), free])
        for rank, (node, _) in enumerate(everyone):
            nodes.setdefault(node, []).append(rank)
        # By turns over the nodes, so that the costliest tasks do not meet on one.
        active = sorted(
            (place, rank)
            for on_node in nodes.values()
            for place, rank in enumerate(on_node[: fitting(memories, len(on_node), everyone[on_node[0]][1])])
        )
        share = ranks.cores()
        mine = [n for n, (_, rank) in enumerate(active) if rank == ranks.rank]
        return mine, len(active), min(threads or machine.default_threads(share), share)

    @staticmethod
    def _claims(board: Path, first: int, workers: int, count: int) -> Iterator[int]:
        yield from range(first, count)[:1]
        task = workers
        while task < count:
            try:
                os.mkdir(board / str(task))
            except FileExistsError:  # tasks are claimed in order, so all up to the last claim are taken
                task = max(task, *(int(name) for name in os.listdir(board) if name.isdigit()))
            except OSError as error:
                raise files.cannot_write(board, error) from None
            else:
                yield task
            task += 1

    def share(
        self, work: Callable[[int, int, Stop], Any], memories: list[int], threads: int | None = None
    ) -> dict[int, Any]:
        """Call `work(task, threads, stop)` for each task, in order. All ranks get the results, by task."""
        board = self.folder / f".claims-{self.ranks.first(lambda: uuid.uuid4().hex)}{files.PARTIAL}"
        self.ranks.first(board.mkdir)
        nfs.refresh_path(self.folder)
        mine, workers, threads = self._places(memories, threads)
        stop, results = SharedStop(self.stop, board / "stop"), []

        def worker(number: int) -> None:
            try:
                for n, task in enumerate(self._claims(board, number, workers, len(memories))):
                    if n and stop.is_due():  # the first is always begun, so that every job makes progress
                        break
                    results.append((task, work(task, threads, stop)))
            except BaseException:
                stop.now()
                raise

        with ThreadPoolExecutor(max(len(mine), 1)) as pool:
            outcomes = [pool.submit(worker, number) for number in mine]
        self.ranks.wait()
        nfs.refresh_path(self.folder)
        with self.ranks.together():
            for outcome in outcomes:
                outcome.result()
        self.ranks.first(lambda: shutil.rmtree(board, ignore_errors=True))
        return {task: result for theirs in self.ranks.gather(results) for task, result in theirs}
