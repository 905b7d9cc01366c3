"""The commands and their options. Each imports the numerics only once it knows that it needs them."""

from collections.abc import Callable
from typing import Any

import click

from zakfast.cli.invocation import STOPPED, Invocation
from zakfast.version import __version__

Command = Callable[..., int]


def _out(command: Command) -> Command:
    command = click.option("--out", "-o", required=True, metavar="DIR", help="The folder to write.")(command)
    return click.option("--overwrite", is_flag=True, help="Replace what zakfast wrote in DIR before.")(command)


def _long_job(command: Command) -> Command:
    for option in (
        click.option("--quiet", "-q", is_flag=True, help="Show no progress."),
        click.option("--walltime", metavar="TIME", help="Stop in time for this limit, as Slurm spells it: 01:30:00."),
        click.option("--set", "changes", multiple=True, metavar="KEY=VALUE", help="Change a key: time.tau=0.01."),
        click.pass_obj,
    ):
        command = option(command)
    return command


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="zakfast")
def zakfast_command() -> None:
    """Solve the Zakharov system on a periodic box. CASE is a TOML file or a built-in case's name.

    Exit status: 0 finished, 1 failed, 2 bad input, 75 stopped early and resumable.

    Under mpiexec or srun, the commands run, resume and sweep use MPI, unless ZAKFAST_MPI=0 is set.
    """


def _report(call: Invocation, result: Any) -> int:
    from zakfast.cli.summary import summary

    call.say(summary(result))
    return 0 if result.status == "finished" else STOPPED


@zakfast_command.command()
@click.argument("case")
@_out
@_long_job
def run(call: Invocation, case: str, out: str, overwrite: bool, changes: list[str], walltime: str, quiet: bool) -> int:
    """Solve CASE into a run folder. Under mpiexec, the ranks share the grid."""
    settings, watch = call.prepare(changes, walltime, quiet, out)
    from zakfast.runs.commands import start_run

    return _report(call, start_run(case, out, settings, overwrite, watch, call.comm))


@zakfast_command.command()
@click.argument("folder", metavar="DIR")
@_long_job
def resume(call: Invocation, folder: str, changes: list[str], walltime: str, quiet: bool) -> int:
    """Continue the run in DIR. --set time.end=200 extends it."""
    settings, watch = call.prepare(changes, walltime, quiet, folder)
    from zakfast.runs.commands import continue_run

    return _report(call, continue_run(folder, settings, watch, call.comm))


@zakfast_command.command()
@click.argument("case")
@_out
@_long_job
@click.option("--dry-run", is_flag=True, help="List the runs with their memory and cost, and run none.")
def sweep(
    call: Invocation,
    case: str,
    out: str,
    overwrite: bool,
    changes: list[str],
    walltime: str,
    quiet: bool,
    dry_run: bool,
) -> int:
    """Carry out the [sweep] table of CASE. The same command again does what is left."""
    settings, watch = call.prepare(changes, walltime, quiet, out)
    from zakfast.storage import results
    from zakfast.studies import sweeps

    table = sweeps.study(case, out, settings, overwrite, dry_run, watch, call.comm)
    if dry_run:
        call.deliver(results.aligned(table))
        return 0
    call.say(results.aligned(table))
    if any(row["status"] == "pending" for row in table):
        call.say("stopped early: the same command does what is left")
        return STOPPED
    call.say(f"wrote {results.RESULTS} and {results.PICTURE} in {out}")
    return 0


@zakfast_command.command()
@click.argument("folder", metavar="DIR")
@click.option("--rows", default="scheme", metavar="KEY", show_default=True, help="A swept key, such as epsilon.")
@click.option("--columns", default="tau", metavar="KEY", show_default=True, help="Another, such as K.")
@click.option(
    "--value",
    multiple=True,
    metavar="NAME",
    help="A column of results.csv, or several with commas. The default is the first field's error, such as error_E.",
)
@click.option("--format", "form", default="text", metavar="NAME", help="text (the default), markdown, latex or csv.")
@click.pass_obj
def table(call: Invocation, folder: str, rows: str, columns: str, value: list[str], form: str) -> int:
    """Print the errors of the sweep in DIR, with their orders and their maximum over the rows."""
    from zakfast.studies import tables

    call.deliver(tables.table(folder, rows, columns, ",".join(value) if value else None, form))
    return 0


@zakfast_command.command()
@click.argument("folder", metavar="DIR")
@click.option("--movie", is_flag=True, help="Also write movie.gif.")
@click.option("--format", "form", default="png", metavar="NAME", help="png (the default), pdf or svg.")
@click.pass_obj
def plot(call: Invocation, folder: str, movie: bool, form: str) -> int:
    """Draw the run or the sweep in DIR, as picture files there."""
    from zakfast.plots import plot as draw

    if call.is_first:
        call.say("\n".join(f"wrote {path}" for path in draw(folder, movie=movie, format=form)))
    return 0


@zakfast_command.command()
@click.argument("folder", metavar="DIR")
@click.pass_obj
def export(call: Invocation, folder: str) -> int:
    """Copy the snapshots in DIR into VTK's format, for ParaView."""
    from zakfast.plots import export as write_vtk

    if call.is_first:
        call.say(f"wrote {write_vtk(folder)}")
    return 0


@zakfast_command.command()
@click.argument("name", required=False)
@click.pass_obj
def example(call: Invocation, name: str | None) -> int:
    """List the built-in cases, or print the one called NAME."""
    from zakfast.cases import builtin

    call.deliver(builtin.example(name).rstrip("\n"))
    return 0


def main() -> None:
    raise SystemExit(Invocation().carry_out(zakfast_command))
