"""How a scheme states its work: kernels on points or on modes, with transforms between them.

Kernels find their arguments by name. `F` is a field on the points and `F_hat` holds its modes;
they are separate arrays, joined only by `to_modes("F")` and `to_points("F")`. As in the paper, a
capital names a complex field and a small letter a real one. A kernel on modes takes fields of one
of the two kinds, since a real field has only half the modes. A field whose name is made with
`mean_only` holds only k = 0, and the kernels that take it run there alone.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from zakfast.engine.language.kernels import Kernel
from zakfast.engine.language.modes import Recipe

MEAN_ONLY = "[k=0]"  # no parameter's name can contain this, so no field is marked by accident


def is_modes(name: str) -> bool:
    return name.endswith("_hat")


def is_real(name: str) -> bool:
    return name[0].islower()


def transit(name: str) -> str:
    """The name of a field halfway through its transform."""
    return name.removesuffix("_hat") + "'"


def departure(name: str) -> str:
    """The name of a field in transit, in the pass that it leaves: it may come in one array and go in another."""
    return transit(name) + "'"


def is_in_transit(name: str) -> bool:
    return name.endswith("'")


def mean_only(part: str) -> str:
    """Mark a name, or a part of one: a field whose name contains the result holds only k = 0."""
    return part + MEAN_ONLY


def is_mean_only(name: str) -> bool:
    return MEAN_ONLY in name


def runs_at_mean(kernel: Kernel) -> bool:
    return kernel.is_at_mean or any(map(is_mean_only, kernel.fields))


@dataclass(frozen=True)
class Transform:
    """A Fourier transform of the fields `sources` into the fields `targets`."""

    sources: tuple[str, ...]
    targets: tuple[str, ...]


Work = Sequence[Kernel | Transform]


def to_modes(*names: str) -> Transform:
    """The transform of each field `F` of `names` from the points to its modes `F_hat`."""
    return Transform(names, tuple(f"{name}_hat" for name in names))


def to_points(*names: str) -> Transform:
    """The transform of the modes `F_hat` to the points, for each field `F` of `names`."""
    return Transform(tuple(f"{name}_hat" for name in names), names)


@dataclass(frozen=True)
class Program:
    """A list of kernels and transforms. It may read `inputs`, and leaves `outputs` until another program runs."""

    work: Work
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    may_stream: bool = False  # the caller copies points in and out by rows, and needs no whole array of them
    # The Totals and Peaks that the caller reads. List them if terms add to them, or if a missing one counts as zero.
    totals: Sequence[str] | None = None


@dataclass(frozen=True)
class Workload:
    """All that a back end is to run: its Programs, the fields to keep, and the recipes of its tables."""

    cycle: Program  # repeats, and starts and ends on the modes
    watched: str  # a Total of the cycle that can stop it
    kept: Sequence[str]  # fields that last from program to program
    # Lists of equal length of kept fields, which hold values from the past, the latest first. A round writes its new
    # value over the last field. Then the ring turns: that one takes the first name, and each other the next name.
    rings: Sequence[Sequence[str]] = ()
    programs: dict[str, Program] = field(default_factory=dict)  # others, which run once at a call
    step_recipe: Recipe = lambda modes: {}  # a sample of the tables that come in exchangeable sets
    static_recipe: Recipe = lambda modes: {}  # makes the other tables, when a program first needs them
    has_hooks: bool = False  # they run between rounds, so no round can make the opening of the next


@dataclass
class Pass:
    """One pass over memory: fields arrive by transform, kernels run, and fields leave."""

    arriving: list[str] = field(default_factory=list)
    kernels: list[Kernel] = field(default_factory=list)
    leaving: list[str] = field(default_factory=list)

    @cached_property
    def names(self) -> list[str]:
        """The names of the pass's fields. Kernels that are added later must bring no new one."""
        return [*self.arriving, *(name for each in self.kernels for name in each.fields), *self.leaving]

    @cached_property
    def on_modes(self) -> bool:
        return is_modes(self.names[0])


def split(work: Iterable[Kernel | Transform]) -> list[Pass]:
    """Cut `work` into passes, at its transforms."""
    passes = [Pass()]
    for item in work:
        if isinstance(item, Kernel):
            passes[-1].kernels.append(item)
        else:
            passes[-1].leaving += item.sources
            passes.append(Pass(arriving=list(item.targets)))
    return passes


def as_cycle(passes: list[Pass], earlier_name: Callable[[str], str]) -> tuple[Pass, list[Pass]]:
    """Rearrange `passes` that repeat into an opening pass, and a round whose last pass also opens the next round.

    `earlier_name` says what a field of the next round is called in this one.
    """
    head, *middle, tail = passes
    opening = [each.on(*map(earlier_name, each.names)) for each in head.kernels]
    return head, [*middle, Pass(tail.arriving, tail.kernels + opening, head.leaving)]
