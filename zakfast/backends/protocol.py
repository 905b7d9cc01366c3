"""What every back end offers. Fields, Scalars, Totals and programs are known by their names alone.

A `Workload` states the work. A `BackendPlan` says how much memory that will take, and then starts the `Backend`.
In a run that is split over ranks, all ranks make the same calls.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NewType, Protocol

import numpy as np
from numpy.typing import NDArray

from zakfast.engine import Symmetry, Workload
from zakfast.engine.language.modes import Indices, Recipe
from zakfast.host.ranks import Block
from zakfast.space.grid import Grid

Reader = Callable[[range], NDArray[Any]]  # from some rows of a field to their values
Schedule = Mapping[str, NDArray[Any]]  # the values of some Scalars in each step
# A function that Numba can compile. It takes an integer that it ignores, the address of its modes as complex128,
# the address of its data, and the number of modes.
Hook = Callable[[int, int, int, int], None]
# Only the back end that made one of these can read it.
TableSet = NewType("TableSet", object)
SavedFields = NewType("SavedFields", object)


@dataclass(slots=True)
class FieldRows:
    """One field of a back end, to be read or replaced a few rows at a time. It lasts until a program runs.

    Attributes
    ----------
    shape, dtype
        Of the whole field, without the grid's axes of one point. Modes are in the order of `np.fft.fftn`, or of
        `rfftn` for a real field in 2D and 3D. A field that holds only k = 0 has the shape (1, 1).
    blocks
        It gives copies of this rank's rows, in order.
    set
        It replaces this rank's rows with those that a Reader gives.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    blocks: Callable[[], Iterator[Block]]
    set: Callable[[Reader], None]

    def set_rows(self, values: NDArray[Any], first_row: int) -> None:
        """Replace this rank's rows with `values`, which begin at `first_row` of the whole field."""
        self.set(lambda rows: values[rows.start - first_row : rows.stop - first_row])


class SampleBuffer(Protocol):
    """A buffer that gains one sample whenever a certain program has run."""

    @property
    def count(self) -> int:
        """The number of samples in the buffer."""

    def take(self) -> dict[str, NDArray[Any]]:
        """Empty the buffer. The values of each field come as [sample][place], on all ranks."""


class Backend(Protocol):
    """It holds the fields of one Workload, and runs its step and its other programs.

    Callers hold back KeyboardInterrupt while it runs.
    """

    # Scalars and tables

    def set_scalars(self, values: Mapping[str, complex]) -> None:
        """Give some Scalars new values."""

    def build_tables(self, recipe: Recipe, unused: TableSet | None = None) -> TableSet:
        """Make a set of the tables that depend on τ. It may take the place of a set that is `unused` from now on."""

    def use_tables(self, tables: TableSet) -> None:
        """Let the programs read this set of tables."""

    def needs_tables(self, program: str) -> bool:
        """Whether `program` reads a table that depends on τ."""

    def renew_static_tables(self, recipe: Recipe) -> None:
        """Replace the tables that do not depend on τ. The `recipe` makes the same names as before."""

    # Running

    def prepare(self, *programs: str) -> None:
        """Compile the step and these `programs` now, and not when they first run."""

    def run(self, program: str) -> None:
        """Run one of the Workload's other programs."""

    def step(self, count: int, limit: float, schedule: Schedule, period: int = 0) -> int:
        """Make `count` steps, or fewer if the watched Total passes `limit` or is NaN. Return their number.

        The kernels before a step's first transform may see the Scalars of the step before. So the caller first sets
        the Scalars of the `schedule` as they were in that step.
        With a `period`, which divides `count`, the program of `record` runs after each so many steps. That needs
        a single rank.
        """

    def add_hooks(
        self, field: str, modes: Indices, data: NDArray[Any], before: Hook, after: Hook
    ) -> Callable[[], NDArray[np.complex128]]:
        """Run two functions `before` and `after` each step. Call this before `prepare`, on a single rank.

        They may change the array `data`, and those `modes` of a kept complex `field` whose signed numbers are given
        as [mode][axis]. The result is a function that gives the present values of these modes.
        """

    def record(self, program: str, places: Mapping[str, Indices], capacity: int) -> SampleBuffer:
        """Sample some outputs of `program` whenever it has run. Call this before it first does.

        The `places` of each output are the signed numbers of modes or the indices of points, as [place][axis].
        The caller empties the buffer before it exceeds `capacity` samples.
        """

    # Totals

    def watched_total(self) -> float:
        """The watched Total of the last step. Other programs may reset it to zero."""

    def totals(self) -> dict[str, float]:
        """The Totals and Peaks of the last step or program."""

    def recent_totals(self, names: Sequence[str], count: int) -> NDArray[np.float64]:
        """Some Totals of the last `count` steps, as [steps ago][name]. These are a few steps of the last `step`."""

    def running_totals(self) -> dict[str, float]:
        """The step's Totals but for the watched one, summed over all steps so far."""

    def set_running_totals(self, values: Mapping[str, float]) -> None:
        """Give some of the `running_totals` new values."""

    # Fields

    def input(self, program: str, name: str) -> FieldRows:
        """A field on the points that `program` will read."""

    def output(self, program: str, name: str) -> FieldRows:
        """A field on the points that `program` has just written. The result outlasts `release`."""

    def kept(self, name: str) -> FieldRows:
        """A field that lasts from program to program, on the points or on the modes."""

    def pass_on(self, names: Sequence[str], source: str, target: str) -> None:
        """Make these outputs of the program `source`, which has just run, the inputs of the program `target`."""

    def save(self, names: Iterable[str], unused: SavedFields | None = None) -> SavedFields:
        """Copy some kept fields. The copy may take the place of an earlier one of them that is `unused` from now on."""

    def restore(self, saved: SavedFields) -> None:
        """Bring back the fields that were `saved`."""

    def release(self) -> None:
        """Free all memory. This ends the back end."""


class BackendPlan(Protocol):
    """A Workload on a grid, before it takes memory. All bytes are those of one rank, and the same on each."""

    @property
    def is_compact(self) -> bool:
        """Whether only the modes within the cut-off are held. Saved fields are then far smaller than their points."""

    @property
    def working_bytes(self) -> int:
        """The memory that steps need: the fields, and one set of tables."""

    @property
    def table_set_bytes(self) -> int:
        """The memory of one set of the tables that depend on τ."""

    @property
    def total_bytes(self) -> int:
        """The `working_bytes`, and the memory that the other programs and the making of tables need."""

    def saved_bytes(self, names: Iterable[str]) -> int:
        """The memory that `Backend.save` needs for these fields."""

    def start(self, scalars: Mapping[str, complex], threads: int) -> Backend:
        """Take the memory. `scalars` gives each Scalar's name, type and first value. `threads` is an upper limit."""


class Planner(Protocol):
    """The way into one kind of back end."""

    def __call__(
        self, workload: Workload, grid: Grid, bits: int, symmetries: tuple[Symmetry, Symmetry], cutoff: float | None
    ) -> BackendPlan:
        """Check a `workload`, and plan it on `grid` for real numbers of so many `bits`.

        `symmetries` are those of the tables of complex fields and of real ones.
        With a `cutoff`, modes beyond that share of the grid's are always zero.
        """
