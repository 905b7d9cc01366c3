"""Memory that all ranks on one node see.

It is an anonymous file of the first rank, which the others open through /proc. Unlike an MPI window it needs no
collective call to free it, no room in /dev/shm, and leaves nothing behind after a kill.
"""

import contextlib
import mmap
import os
import secrets

import numpy as np
from numpy.typing import NDArray

from zakfast.host.ranks import Ranks


def _opened(path: str, token: str, size: int) -> mmap.mmap | None:
    """None unless it is the file named `token`: in a container, a process's number may be another's."""
    with contextlib.suppress(OSError, ValueError):
        if token in os.readlink(path):
            with open(path, "r+b") as file:
                return mmap.mmap(file.fileno(), size)
    return None


def shared_zeros(ranks: Ranks, size: int) -> NDArray[np.uint8] | None:
    """`size` bytes that start on a page. None, on all ranks, if they are not all on one node or cannot share."""
    if ranks.size == 1 or ranks.on_node < ranks.size or not hasattr(os, "memfd_create"):
        return None
    with contextlib.ExitStack() as stack:
        offer = None
        with contextlib.suppress(OSError):
            if ranks.rank == 0:
                descriptor = os.memfd_create(token := f"zakfast-{secrets.token_hex(8)}")
                stack.callback(os.close, descriptor)
                os.ftruncate(descriptor, size)
                offer = f"/proc/{os.getpid()}/fd/{descriptor}", token
        found = ranks.gather(offer)[0]
        memory = _opened(found[0], found[1], size) if found else None
        return None if ranks.max(memory is None) or memory is None else np.frombuffer(memory, np.uint8)
