"""The command line: arguments, messages and the exit status."""

from zakfast.cli.commands import main

__all__ = ["main"]
