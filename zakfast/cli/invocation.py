"""What surrounds every command: ranks, signals, messages and the exit status."""

import contextlib
import gc
import io
import signal
import sys
import time
import warnings
from dataclasses import replace
from typing import Any

import click

from zakfast.cli import launcher, streams
from zakfast.errors import BlowUpError
from zakfast.errors.log import write_or_drop
from zakfast.host.signals import StoppedBeforeStart

FAILED, BAD_INPUT, STOPPED = 1, 2, 75


class Invocation:
    def __init__(self) -> None:
        self.comm, self.folder, self._began = None, "", time.monotonic()
        self.is_first = launcher.launched()[1] == 0  # the rank that speaks, and does what needs no MPI
        self._with_ranks = contextlib.ExitStack()

    def say(self, text: str, err: bool = False) -> None:
        """A line of the log, whose loss fails nothing."""
        if self.is_first:
            write_or_drop(text + "\n", sys.stderr if err else sys.stdout)

    def deliver(self, text: str) -> None:
        """Print what the command is for. If that cannot be written, the command fails."""
        if self.comm:
            self.ranks.first(lambda: print(text, flush=True))
        elif self.is_first:
            print(text, flush=True)

    def _join_ranks(self) -> None:
        from zakfast.host.ranks import Ranks

        self.comm = launcher.world()
        self.ranks = Ranks(self.comm)
        self.is_first = self.ranks.rank == 0
        self._with_ranks.enter_context(self.ranks.all_or_abort())
        if self.comm:
            self.say(f"{self.ranks.size} ranks of {launcher.library()}", err=True)

    def prepare(self, changes: list[str], walltime: str | None, quiet: bool, folder: str) -> tuple[dict[str, Any], Any]:
        """The settings and the Watch of a long job. From here on a signal only asks it to stop."""
        gc.disable()  # the imports make many objects and no garbage, and searching them would take a tenth of a second
        from zakfast.runs.stopping import Stop

        stop = Stop(walltime, self._began)
        stop.listen()
        self._join_ranks()
        stop.listen()  # an MPI library may have taken the signals
        from zakfast.cases.casefile import setting
        from zakfast.runs.commands import watch_for

        gc.freeze()
        gc.enable()
        self.folder = folder
        with self.ranks.together():
            settings = dict(map(setting, changes))
        return settings, replace(watch_for(stop, self.ranks, not quiet), is_command=True)

    def _status_of(self, command: click.Command) -> int:
        with self._with_ranks:
            try:
                return int(command.main(prog_name="zakfast", standalone_mode=False, obj=self) or 0)
            except click.Abort as abort:  # click's wrapper of every KeyboardInterrupt
                raise (abort.__cause__ or abort) from None

    def carry_out(self, command: click.Command) -> int:
        streams.prepare()
        warnings.showwarning = lambda message, *_, **__: self.say(f"warning: {message}", err=True)
        try:
            return self._status_of(command)
        except click.ClickException as error:
            usage = io.StringIO()
            error.show(usage)
            self.say(usage.getvalue().rstrip(), err=True)
            return BAD_INPUT
        except StoppedBeforeStart as stop:
            self.say(str(stop), err=True)
            return STOPPED
        except (KeyboardInterrupt, click.Abort):
            return 128 + signal.SIGINT
        except BlowUpError as error:
            kept = f"The last good state, at t = {error.state.t:.6g}, is kept in {self.folder}."
            status, message = FAILED, "\n".join([str(error), *getattr(error, "__notes__", [kept])])
        except (ValueError, TypeError) as error:
            status, message = BAD_INPUT, str(error)
        except MemoryError:
            status, message = FAILED, 'out of memory: use a smaller grid, precision "single", or more MPI ranks'
        except OSError as error:
            status, message = FAILED, str(error)
        finally:
            write_or_drop("", sys.stdout)  # what could not be written must not be tried again on exit
            # The interpreter restores the default handlers as it ends, and a late signal would change the status.
            for number in (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT):
                signal.signal(number, signal.SIG_IGN)
        self.say(f"error: {message}", err=True)
        return status
