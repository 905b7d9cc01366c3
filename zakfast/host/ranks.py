"""The processes that share a piece of work: MPI ranks, or this process alone.

Every method but `rows` is collective. Small values travel as JSON, never as pickles.
"""

import contextlib
import json
import math
import os
import platform
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.errors.log import write_line
from zakfast.host import machine
from zakfast.host.signals import StoppedBeforeStart

LONGEST_MESSAGE = 2**30  # bytes; MPI before 4.0 counts in 32 bits
SHARED_ERRORS = {
    kind.__name__: kind for kind in (ValueError, TypeError, OSError, MemoryError, StoppedBeforeStart, KeyboardInterrupt)
}
PATIENCE = 5.0  # seconds that a rank with an error waits for the others to meet it too
TAG = 7319

# Rows of the first axis, counted over the whole grid, and their values.
Block = tuple[range, NDArray[Any]]


class Ranks:
    """The ranks of the MPI communicator `comm`, or this process alone if that is None."""

    def __init__(self, comm: Any = None) -> None:
        if comm is not None and not hasattr(comm, "Alltoall"):
            raise TypeError(f"comm must be an mpi4py communicator such as MPI.COMM_WORLD, not {comm!r}")
        self.comm = comm
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self._buffers = np.empty((2, 0), np.uint8)

    def rows(self, n: int, rank: int | None = None) -> range:
        """The rows, out of n, that belong to `rank`, by default this one. No rank has more than rank 0."""
        rank = self.rank if rank is None else rank
        each, extra = divmod(n, self.size)
        start = rank * each + min(rank, extra)
        return range(start, start + each + (rank < extra))

    def swap(self, blocks: NDArray[Any]) -> None:
        """Send `blocks[r]` to rank r, and put what r sends in its place."""
        if self.size == 1:
            return
        if blocks.nbytes > LONGEST_MESSAGE and blocks.ndim > 1 and max(blocks.shape[1:]) > 1:
            for half in np.array_split(blocks, 2, axis=1 + int(np.argmax(blocks.shape[1:]))):
                self.swap(half)
            return
        if self._buffers.shape[1] < blocks.nbytes:
            self._buffers = np.empty((2, -(-blocks.nbytes // 64) * 64), np.uint8)
        sent, received = (part[: blocks.nbytes].view(blocks.dtype).reshape(blocks.shape) for part in self._buffers)
        others = slice(self.rank), slice(self.rank + 1, None)  # a rank's own block stays where it is
        if blocks.flags.c_contiguous:
            sent = blocks
        else:
            for part in others:
                sent[part] = blocks[part]
        each = blocks.nbytes // self.size
        layout = [each * (rank != self.rank) for rank in range(self.size)], [each * rank for rank in range(self.size)]
        self.comm.Alltoallv(*([part.reshape(-1).view(np.uint8), layout] for part in (sent, received)))
        for part in others:
            blocks[part] = received[part]

    def stack(self, values: Any) -> NDArray[np.float64]:
        """The `values` of every rank, stacked along a new first axis."""
        mine = np.array(values, float)
        if self.size == 1:
            return mine[None]
        everyone = np.empty((self.size, *mine.shape))
        self.comm.Allgather(mine, everyone)
        return everyone

    def sum(self, values: Any) -> Any:
        """The sum of `values` over the ranks. It has the same bits on each, which MPI's reduction does not promise."""
        return self.stack(values).sum(axis=0)

    def join(self, values: NDArray[Any]) -> NDArray[Any]:
        """The exact sum over the ranks of an array whose every entry is zero on all ranks but one."""
        if self.size == 1:
            return values
        joined = np.empty_like(values)
        self.comm.Allreduce(values, joined)
        return joined

    def max(self, values: Any) -> Any:
        return self.stack(values).max(axis=0)

    def gather(self, value: Any) -> list[Any]:
        """The list of every rank's `value`, which must be something that JSON can hold."""
        if self.size == 1:
            return [value]
        mine = np.frombuffer(json.dumps(value).encode(), np.uint8)
        sizes = self.stack(mine.size).astype(int)
        everyone = np.empty(sizes.sum(), np.uint8)
        self.comm.Allgatherv(mine, [everyone, sizes])
        return [json.loads(part.tobytes()) for part in np.split(everyone, sizes.cumsum()[:-1])]

    def require_agreement(self, facts: dict[str, Any]) -> None:
        """Refuse to go on unless all ranks have the same `facts`, by what each is called in the message."""
        if self.size == 1:
            return
        mine = {name: repr(value) for name, value in facts.items()}
        digest = zlib.crc32(json.dumps(mine, sort_keys=True).encode())
        if len(set(digests := self.stack(digest).tolist())) == 1:
            return
        other = next(rank for rank, theirs in enumerate(digests) if theirs != digests[0])
        everyone = self.gather(mine if self.rank in (0, other) else None)
        name = next(
            name for name in (*everyone[0], *everyone[other]) if everyone[0].get(name) != everyone[other].get(name)
        )
        values = [everyone[rank].get(name, "none")[:200] for rank in (0, other)]
        raise ValueError(
            f"the ranks disagree on {name}: rank 0 has {values[0]}, and rank {other} has {values[1]}. "
            "Launch all ranks with the same command, files and installation"
        )

    def first(self, function: Callable[[], Any]) -> Any:
        """Call `function` on rank 0, and give every rank its result or its error."""
        with self.together():
            result = function() if self.rank == 0 else None
        return self.gather(result)[0]

    def funnel(self, blocks: Iterable[Block], write: Callable[[range, NDArray[Any]], None]) -> None:
        """Pass every rank's blocks to `write` on rank 0, one at a time. Making a block may be collective."""
        if self.size == 1:
            for block in blocks:
                write(*block)
            return
        blocks, failure = iter(blocks), None
        while True:
            rows, values = next(blocks, (None, np.zeros(0)))
            heads = self.gather(None if rows is None else [rows.start, rows.stop, values.shape, values.dtype.str])
            if not any(heads):
                break
            for rank, head in enumerate(heads):
                if head and self.rank in (0, rank):
                    values = np.ascontiguousarray(values) if rank == self.rank else np.empty(*head[2:])
                    self._to_first(rank, values.reshape(-1).view(np.uint8))
                if head and self.rank == 0 and failure is None:
                    try:
                        write(range(*head[:2]), values)
                    except Exception as error:  # the others are still sending
                        failure = error
        with self.together():
            if failure:
                raise failure

    def _to_first(self, rank: int, data: NDArray[np.uint8]) -> None:
        if rank == 0:
            return
        for start in range(0, data.size, LONGEST_MESSAGE):
            part = data[start : start + LONGEST_MESSAGE]
            if self.rank:
                self.comm.Send(part, 0, TAG)
            else:
                self.comm.Recv(part, rank, TAG)

    def wait(self, patience: float = math.inf) -> bool:
        """Wait for all ranks, leaving the core to others. Return False if not all came within `patience` seconds."""
        if self.size == 1:
            return True
        request, began = self.comm.Ibarrier(), time.monotonic()
        while not request.Test():
            if time.monotonic() - began > patience:
                return False
            time.sleep(0.002)
        return True

    @contextlib.contextmanager
    def all_or_abort(self) -> Iterator[None]:
        """A block in which an exception that not all ranks meet ends the job, or the others would wait for ever."""
        if self.size == 1:
            yield
            return
        aside = Ranks(self.comm.Dup())
        try:
            yield
        except BaseException as error:
            if not aside.wait(PATIENCE):
                write_line(f"error on rank {self.rank}: {type(error).__name__}: {error}")
                self.comm.Abort(1)
                os._exit(1)  # some libraries return from Abort
            raise
        finally:
            aside.comm.Free()

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """A block in which an exception on one rank is raised on all. The block must make no collective call."""
        if self.size == 1:
            yield
            return
        try:
            yield
        except BaseException as error:
            kind = next((name for name, shared in SHARED_ERRORS.items() if isinstance(error, shared)), "")
            self.max(1)
            self.gather([kind, str(error)])
            raise
        if self.max(0):
            kind, message = next(failure for failure in self.gather(None) if failure)
            raise SHARED_ERRORS.get(kind, RuntimeError)(message)

    @cached_property
    def _neighbours(self) -> list[set[int]]:
        """The cores that each rank on this node may run on."""
        everyone = self.gather([platform.node(), sorted(machine.affinity())])
        return [set(cores) for node, cores in everyone if node == platform.node()]

    @property
    def on_node(self) -> int:
        """How many ranks run on this rank's node."""
        return len(self._neighbours)

    @property
    def spans_nodes(self) -> bool:
        return self.size > 1 and self.on_node < self.size

    def cores(self) -> int:
        """This rank's fair share of its node's cores."""
        mine = machine.affinity()
        return max(1, machine.cores() // sum(bool(mine & cores) for cores in self._neighbours))

    def threads(self) -> int:
        """How many threads this rank starts where the user names no number."""
        return machine.default_threads(self.cores())

    def require_memory(self, needed: int, what: str) -> None:
        sharers = self.on_node
        with self.together():
            machine.require_memory(needed, what if self.size == 1 else f"each rank's part of {what}", sharers)
