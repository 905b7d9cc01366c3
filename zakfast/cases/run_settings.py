"""All that it takes to drive a run in its folder. `Problem` makes it from a case, but it does not depend on one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from zakfast.checks.evidence import DRIFT_LIMIT
from zakfast.checks.given import Given
from zakfast.errors.findings import Finding
from zakfast.simulation.options import Options
from zakfast.space.grid import Grid


@dataclass(frozen=True)
class OutputSettings:
    """What a run writes, and when. These are the keys of a case's [output].

    Parameters
    ----------
    every, diagnostics_every
        The time between snapshots, and between rows of diagnostics. With None, only the start and the end are written.
    fields
        The names of the fields in a snapshot; None for all of them.
    thin
        A snapshot holds one in so many points along each axis.
    checkpoint_every
        The wall time between checkpoints, in seconds.
    drift_limit
        The relative drift of an invariant that gives no warning.
    """

    every: float | None = None
    diagnostics_every: float | None = None
    fields: Sequence[str] | None = None
    thin: int = 1
    checkpoint_every: float = 600.0
    drift_limit: float = DRIFT_LIMIT


@dataclass(frozen=True)
class RunSettings:
    """The description of one run, apart from its initial data.

    Parameters
    ----------
    grid, options
        The first grid, and the options for a run on it.
    t0, end
        The times at which the run starts and ends. A resumed run keeps its first `t0`.
    output
        What the run writes.
    notes
        Entries for the record of each checkpoint, by which the caller can check that it resumes the same run.
    findings
        Warnings about the run that only the caller can know of.
    memory
        The bytes that a rank needs, from which the duration of the first checkpoint is guessed.
    given
        It gives the data as the user stated them, for the checks of a new run. All ranks call it.
    """

    grid: Grid
    options: Options
    t0: float
    end: float
    output: OutputSettings = OutputSettings()
    notes: Mapping[str, Any] = field(default_factory=dict)
    findings: Sequence[Finding] = ()
    memory: int = 0
    given: Callable[[], Given] = Given
