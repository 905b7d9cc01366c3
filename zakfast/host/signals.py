"""Signals: hold back Ctrl-C during a step, and let a long wait hear a request to stop."""

import _signal
import threading
from typing import Any

# Set while a run listens for signals and has received one. A run looks at it between steps.
stop_requested = threading.Event()


class StoppedBeforeStart(KeyboardInterrupt):
    """A signal asked a run to stop while it was waiting to make its first step."""


def raise_if_stop_requested() -> None:
    """Raise StoppedBeforeStart after a signal. It is for waits before the first step, with nothing to save yet."""
    if stop_requested.is_set():
        raise StoppedBeforeStart("a signal stopped the run before its first step: the same command starts it again")


class uninterrupted:
    """Hold back Ctrl-C, so that it finds the fields and the count of steps in agreement.

    It surrounds every burst and every row, so it calls `_signal`: the enums of `signal` cost as much as a small step.
    """

    def __enter__(self) -> None:
        self._handler: Any = None
        self._caught: list[Any] = []
        if threading.current_thread() is threading.main_thread() and callable(_signal.getsignal(_signal.SIGINT)):
            self._handler = _signal.signal(_signal.SIGINT, lambda *arguments: self._caught.append(arguments))

    def __exit__(self, *_: Any) -> None:
        if self._handler:
            _signal.signal(_signal.SIGINT, self._handler)
            if self._caught:
                self._handler(*self._caught[0])
