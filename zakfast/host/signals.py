"""Signals: hold back Ctrl-C during a step, and let a long wait hear a request to stop."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

# Set while a run listens for signals and has received one. A run looks at it between steps.
stop_requested = threading.Event()


class StoppedBeforeStart(KeyboardInterrupt):
    """A signal asked a run to stop while it was waiting to make its first step."""


def raise_if_stop_requested() -> None:
    """For waits before the first step, when there is nothing to save yet."""
    if stop_requested.is_set():
        raise StoppedBeforeStart("a signal stopped the run before its first step: the same command starts it again")


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C, so that it finds the fields and the count of steps in agreement."""
    if threading.current_thread() is not threading.main_thread() or not callable(signal.getsignal(signal.SIGINT)):
        yield
        return
    caught: list[Any] = []
    handler: Any = signal.signal(signal.SIGINT, lambda *arguments: caught.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(*caught[0])
