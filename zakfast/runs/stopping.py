"""When to stop early: on a signal, or in time for the end of a job."""

import contextlib
import math
import re
import signal
import threading
import time
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from zakfast.errors import checks
from zakfast.host import signals

SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
NUMBER = r"(\d+(?:\.\d+)?)"
RESERVE, LONGEST_RESERVE = 0.02, 60.0  # a share of the wall time, and seconds


def seconds_in(walltime: Any) -> float:
    """A wall time in seconds, from a number, a timedelta, or Slurm's M, M:S, H:M:S, D-H, D-H:M and D-H:M:S."""
    if walltime is None or str(walltime).lower() in ("infinite", "unlimited"):
        return math.inf
    if not isinstance(walltime, str):
        return checks.positive("walltime", walltime.total_seconds() if isinstance(walltime, timedelta) else walltime)
    if not (match := re.fullmatch(rf"(?:(\d+)-)?{NUMBER}(?::{NUMBER})?(?::{NUMBER})?", walltime.strip())):
        raise ValueError(f"cannot read the walltime {walltime!r}: write it as Slurm does, as in 90, 01:30:00 or 2-12")
    days, *parts = match.groups()
    units = (3600, 60, 1) if days or parts[2] else (60, 1, 0)
    total = 86400 * int(days or 0) + sum(unit * float(part or 0) for unit, part in zip(units, parts, strict=True))
    return total or math.inf  # to Slurm, zero means no limit


class Stop:
    def __init__(self, walltime: Any = None, began: float | None = None) -> None:
        """The wall time counts from `began` on the monotonic clock, by default from now."""
        limit = seconds_in(walltime)
        self.deadline = (began or time.monotonic()) + limit - min(RESERVE * limit, LONGEST_RESERVE)
        self.signal = 0

    def is_due(self, needed: float = 0.0) -> bool:
        """Whether to stop now: after a signal, or when fewer than `needed` seconds are left."""
        return bool(self.signal) or time.monotonic() + needed >= self.deadline

    def listen(self) -> dict[int, Any]:
        """Take over the signals, and return the handlers that they had."""

        def note(number: int, _: Any) -> None:
            self.signal = number
            signals.stop_requested.set()

        is_main = threading.current_thread() is threading.main_thread()
        return {number: signal.signal(number, note) for number in SIGNALS if is_main}

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        before = self.listen()
        try:
            yield
        finally:
            if self.signal:
                signals.stop_requested.clear()
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def pass_on_interrupt(self) -> None:
        """A Python program expects Ctrl-C to end more than the present call."""
        if self.signal == signal.SIGINT:
            raise KeyboardInterrupt
