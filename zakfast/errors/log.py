"""Write to the log. A log that is closed or full never ends a run."""

import contextlib
import os
import sys
from typing import Any


def write_or_drop(text: str, stream: Any) -> None:
    """Write and flush `stream`, which may be None, closed or full."""
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except ValueError:  # the file object is closed
        pass
    except OSError:
        # Python would try its buffer again on exit, and then end with the status 120.
        with contextlib.suppress(OSError, AttributeError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def write_line(text: str) -> None:
    """Write `text` as a line to stderr, or drop it if stderr is closed or full."""
    write_or_drop(text + "\n", sys.stderr)
