"""Show the progress of a run, with the time left."""

import contextlib
import sys
import time
from datetime import timedelta
from typing import Any, Self

from zakfast.errors.log import write_line

FIRST_LINE, LONGEST_PAUSE = 2.0, 300.0  # seconds; the pause between lines doubles


def _new_bar() -> Any:
    """A progress bar in a terminal or a notebook; elsewhere None."""
    with contextlib.suppress(AttributeError, ValueError, OSError):  # sys.stderr is None or closed
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            from tqdm import tqdm

            return tqdm(total=1.0, bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left")
    return None


class Progress:
    """The progress from the time `start` to `end`, as a bar or else as lines in the log."""

    def __init__(self, start: float, end: float, shown: bool) -> None:
        self.start, self.end, self.shown = start, end, shown and end > start
        self._began = time.monotonic()
        self._due = FIRST_LINE
        self._bar = _new_bar() if self.shown else None

    def show(self, t: float) -> None:
        if not self.shown or t <= self.start:
            return
        share, where = min((t - self.start) / (self.end - self.start), 1), f"t = {t:.6g} of {self.end:g}"
        if self._bar is not None:
            self._bar.set_description_str(where, refresh=False)
            self._bar.update(share - self._bar.n)
        elif (elapsed := time.monotonic() - self._began) >= self._due:
            left = timedelta(seconds=round(min(elapsed * (1 - share) / share, 1e10)))
            write_line(f"{where} ({share:.0%}), {left} left")
            self._due = elapsed + min(elapsed, LONGEST_PAUSE)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: Any, *_: Any) -> None:
        if self._bar is not None:
            self._bar.close()
