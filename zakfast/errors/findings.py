"""The one way to warn. Each kind of warning has a stable code, which is a heading of docs/troubleshooting.md."""

import contextlib
import sys
import warnings
from dataclasses import dataclass

from zakfast.errors.exceptions import AccuracyWarning
from zakfast.errors.log import write_or_drop

PAGE = "docs/troubleshooting.md"
INNER_PACKAGES = ("zakfast", "contextlib", "dataclasses", "functools", "pydantic")  # they stand between us and a user


@dataclass(frozen=True)
class Finding:
    """A reason to doubt a result.

    Attributes
    ----------
    code
        The kind of the finding, such as "coarse-grid". Programs and stored files rely on it, so it never changes.
    message
        What was found, and what to do about it.
    """

    code: str
    message: str

    def __str__(self) -> str:
        return f"{self.message} [{PAGE}#{self.code}]"


def issue(finding: Finding) -> None:
    """Issue `finding` as an AccuracyWarning, at the line of the user's program that called zakfast."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in INNER_PACKAGES:
        frame, level = frame.f_back, level + 1
    warning = AccuracyWarning(str(finding))
    warning.code, warning.finding = finding.code, finding
    with contextlib.suppress(ValueError):  # from a closed sys.stderr
        warnings.warn(warning, stacklevel=level)
    write_or_drop("", sys.stderr)


def warn(code: str, message: str) -> None:
    """Issue the finding with this `code` and `message`. It is for an input, at the place where that is read."""
    issue(Finding(code, message))
