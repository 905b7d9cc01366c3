"""What can go wrong: our exceptions and warnings, and the checks that turn bad arguments into clear messages."""

from zakfast.errors.exceptions import AccuracyWarning, BlowUpError, TooLargeError

__all__ = ["AccuracyWarning", "BlowUpError", "TooLargeError"]
