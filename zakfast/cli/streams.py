"""The standard streams, which a shell or a batch queue may have closed."""

import os
import sys


def _is_closed(descriptor: int) -> bool:
    try:
        os.fstat(descriptor)
    except OSError:
        return True
    return False


def prepare() -> None:
    """Give the program a stdout and a stderr that take any character. Writing to one that was closed fails."""
    for descriptor in (0, 1, 2):
        if _is_closed(descriptor):
            # This takes the lowest free number. Otherwise a file of the run would, and get a library's messages.
            os.open(os.devnull, os.O_RDONLY)
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(descriptor, "w", closefd=False))  # noqa: SIM115
        stream = getattr(sys, name)
        if hasattr(stream, "reconfigure") and not stream.closed:
            stream.reconfigure(errors="replace")
