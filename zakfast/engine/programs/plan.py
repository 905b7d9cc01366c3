"""All that is decided before memory is taken: stages, storage, and so the memory needed."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from zakfast.ranks import Ranks
from zakfast.engine.compiler.lowering import Field, Table, Total
from zakfast.engine.memory.layout import Layout
from zakfast.engine.language.program import Program, Stage, as_cycle, is_modes, is_real, kernel, split
from zakfast.engine.programs.lifetimes import Storage, assign, transit
from zakfast.engine.memory.tables import Recipe, Tables

OPENING, ROUND = "opening", "round"


@kernel
def project(f_hat: Field, keep: Table) -> None:
    for j in range(f_hat.size):
        f_hat[j] = keep[j] * f_hat[j]


@dataclass(frozen=True)
class Routine:
    stages: list[Stage]
    storage: Storage


class Plan:
    """`cycle` is the program that repeats, and starts and ends on the modes; `programs` run once.

    The Total `watched` can stop the cycle. Fields in `kept` last from program to program.
    With `dealias`, every forward transform is followed by the table `keep`.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        lengths: tuple[float, ...],
        *,
        bits: int,
        ranks: Ranks,
        cycle: Program,
        watched: str,
        programs: dict[str, Program],
        kept: Iterable[str],
        recipes: tuple[Recipe, Recipe],
        dealias: bool,
    ) -> None:
        self.layout, self.kept = Layout(shape, bits, ranks), tuple(kept)
        self.dealias = dealias
        head, loop = as_cycle(self._stages(cycle))
        self.routines = {
            OPENING: self._routine([head]),
            ROUND: self._routine(loop, [transit(name) for name in head.leaving]),
        }
        for name, program in programs.items():
            self.routines[name] = self._routine(self._stages(program), program.inputs, program.outputs)
        kernels = [k for routine in self.routines.values() for stage in routine.stages for k in stage.kernels]
        self.totals = list(dict.fromkeys([watched, *(name for k in kernels for name in k.named(Total))]))
        names = [[n for k in kernels if is_real(k.fields[0]) == real for n in k.named(Table)] for real in (False, True)]
        self.tables = Tables(self.layout, lengths, names, recipes)

    def _stages(self, program: Program) -> list[Stage]:
        stages = split(program.work)
        if self.dealias:
            for stage in stages:
                stage.kernels[:0] = [project.on(name, "keep") for name in stage.arriving if is_modes(name)]
        return stages

    def _routine(self, stages: list[Stage], inputs: Iterable[str] = (), outputs: Iterable[str] = ()) -> Routine:
        return Routine(stages, assign(stages, self.kept, list(inputs), list(outputs)))

    def work_arrays(self, real: bool) -> int:
        return max(routine.storage.needs(real) for routine in self.routines.values())

    @property
    def table_bytes(self) -> int:
        return sum(section.estimated_bytes for section in self.tables.sections)

    @cached_property
    def bytes(self) -> int:
        """What one rank needs, with one set of tables."""
        kinds = (
            [is_real(name) for name in self.kept] + [False] * self.work_arrays(False) + [True] * self.work_arrays(True)
        )
        twiddles = self.layout.complex.bytes + self.layout.real.bytes if self.layout.ndim == 1 else 0
        return sum(self.layout.spectrum(real).bytes for real in kinds) + self.table_bytes + twiddles
