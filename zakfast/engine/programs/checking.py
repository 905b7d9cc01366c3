"""Find the faults of a program before it runs. Each message names the program, the kernel and the argument."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain
from typing import NamedTuple

from zakfast.engine.language.in_numpy import accesses
from zakfast.engine.language.kernels import Field, Kernel, Peak, Table, Total
from zakfast.engine.language.program import Pass, Program, is_modes, is_real, runs_at_mean, split
from zakfast.errors.checks import nearest

SIDES = {False: "points", True: "modes"}


class ProgramError(ValueError):
    """A fault in the kernels and transforms that a scheme or a term has stated."""

    def __init__(self, program: str, fault: str) -> None:
        super().__init__(f"in the program {program!r}, {fault}")


class Use(NamedTuple):
    """One reading or writing of a field."""

    name: str
    is_write: bool
    kernel: Kernel | None = None  # None for a transform
    position: int = 0

    @property
    def subject(self) -> str:
        return _argument(self.kernel, self.position) if self.kernel else f"the transform's field {self.name!r}"


def _argument(kernel: Kernel, position: int) -> str:
    return f"argument {position + 1} of the kernel {kernel}, {kernel.names[position]!r},"


def _uses(passes: list[Pass]) -> Iterator[Use]:
    """Each reading and writing of a field in `passes`, in the order in which they happen."""
    for pass_ in passes:
        for name in pass_.arriving:
            yield Use(name, is_write=True)
        for kernel in pass_.kernels:
            for position, is_write in accesses(kernel.function, kernel.roles):
                yield Use(kernel.names[position], is_write, kernel, position)
        for name in pass_.leaving:
            yield Use(name, is_write=False)


def _faults_of_kernel(kernel: Kernel, on_modes: bool) -> Iterator[str]:
    """The faults of `kernel`, which stands in a pass on the modes or on the points."""
    if not kernel.fields:
        yield f"the kernel {kernel} takes no Field, so it has nothing to loop over"
    for position, (name, role) in enumerate(zip(kernel.names, kernel.roles, strict=True)):
        if role is Field and is_modes(name) != on_modes:
            sides = f"lies on the {SIDES[not on_modes]}, but the kernel runs on the {SIDES[on_modes]}"
            yield f"{_argument(kernel, position)} {sides}: only the names of modes end in _hat"
        elif role is Field and on_modes and is_real(name) != is_real(kernel.fields[0]):
            kinds = "a kernel on the modes takes either real fields (small letters) or complex ones (capitals)"
            yield f"{_argument(kernel, position)} is not of the same kind as {kernel.fields[0]!r}: {kinds}"
        elif role is Table and not on_modes:
            yield f"{_argument(kernel, position)} is a Table, but the kernel runs on the points: use a Field"
    if not on_modes and runs_at_mean(kernel):
        yield f"the kernel {kernel} runs on the points, so it cannot run at the mean alone"


def _faults_of_sides(pass_: Pass) -> Iterator[str]:
    transformed = [*pass_.arriving, *pass_.leaving]
    sides = [is_modes(name) for name in transformed[:1] or pass_.names]
    on_modes = 2 * sum(sides) > len(sides)  # with no transform, most of its fields are taken to be right
    for name in pass_.leaving:
        if is_modes(name) != on_modes:
            yield f"a transform reads {name!r} while the work is on the {SIDES[on_modes]}"
    for kernel in pass_.kernels:
        yield from _faults_of_kernel(kernel, on_modes)


def _faults_of_reading(program: Program, uses: list[Use], kept: Collection[str]) -> Iterator[str]:
    available = {*kept, *program.inputs}
    for use in uses:
        if use.is_write:
            available.add(use.name)
        elif use.name not in available:
            yield f"{use.subject} is read, but nothing has written it. {nearest(use.name, sorted(available))}"
    for name in program.outputs:
        if name not in available:
            yield f"the output {name!r} is never written. {nearest(name, sorted(available))}"


def check_fields(programs: Mapping[str, Program], kept: Collection[str]) -> None:
    """Refuse a field that is on the wrong side, that is read before it is written, or that nothing needs.

    Programs share their parts, so one may write a field that only another has a use for. That is no fault.

    Parameters
    ----------
    programs
        All those of an engine, by name.
    kept
        The fields that last from program to program. Any program may read or write these.
    """
    uses, needed = {}, set(kept)
    for name, program in programs.items():
        if not program.work:
            raise ProgramError(name, "there is no work")
        passes = split(program.work)
        uses[name] = list(_uses(passes))
        for fault in chain(*map(_faults_of_sides, passes), _faults_of_reading(program, uses[name], kept)):
            raise ProgramError(name, fault)
        needed.update(program.outputs, (use.name for use in uses[name] if not use.is_write))
    for name in programs:
        for use in uses[name]:
            if use.kernel and use.name not in needed:
                hint = nearest(use.name, sorted(needed))
                raise ProgramError(name, f"{use.subject} is written, but no program reads or keeps it. {hint}")


def check_opening(program: str, passes: list[Pass], kept: Collection[str]) -> None:
    """Refuse a cycle that reads a field of its first pass in a later one, unless that field is `kept`.

    The first pass runs at the end of the round before, and only what it transforms lasts from there.
    """
    lost = {use.name for use in _uses(passes[:1]) if use.is_write}.difference(kept)
    for use in _uses(passes[1:]):
        if use.is_write:
            lost.discard(use.name)
        elif use.name in lost:
            remedy = "keep it, or form it again"
            raise ProgramError(program, f"{use.subject} comes from the first pass, and does not outlast it: {remedy}")


def check_totals(programs: Mapping[str, Program]) -> None:
    """Refuse a Total or a Peak that its program does not list: nothing would read what a kernel adds to it."""
    for name, program in programs.items():
        if program.totals is not None:
            kernels = [each for each in program.work if isinstance(each, Kernel)]
            for role in (Total, Peak):
                check_known(name, kernels, role, program.totals)


def check_known(program: str, kernels: Iterable[Kernel], role: type, known: Collection[str], where: str = "") -> None:
    """Refuse an argument of the `kernels` that has this `role` but is not `known`. `where` joins the message."""
    for kernel in kernels:
        for name in kernel.named(role):
            if name not in known:
                argument = _argument(kernel, kernel.names.index(name))
                hint = nearest(name, sorted(known))
                raise ProgramError(program, f"{argument} is not a known {role.__name__}{where}. {hint}")
