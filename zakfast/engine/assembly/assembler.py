"""What the passes on the points and on the modes share: scratch memory, loops, and the transform of one axis."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from zakfast.engine.assembly import prefetch
from zakfast.engine.assembly.arguments import Arguments
from zakfast.engine.compiler.instructions import LOOP, OP, UNIT_PLACES, Code, Operand, Place
from zakfast.engine.fft import lines, op_functions, rader
from zakfast.engine.fft.lines import Line, Op
from zakfast.engine.language.kernels import Kernels
from zakfast.engine.language.modes import Indices
from zakfast.engine.language.program import Pass, is_real
from zakfast.engine.memory.arrays import FieldArray
from zakfast.engine.programs.scratch import Scratch

CACHE_BYTES = 2**24  # below this, all arrays stay in cache and prefetching only costs


class Assembler(ABC):
    """Turns one pass into the records that the interpreter follows.

    A field that has no whole array lives in a tile of the thread's scratch memory, as do the working tiles.
    """

    def __init__(self, pass_: Pass, arrays: Mapping[str, FieldArray], arguments: Arguments) -> None:
        """Prepare to assemble `pass_`. `arrays` has its fields' whole arrays, also under their names in transit."""
        self.pass_, self.arrays, self.arguments = pass_, arrays, arguments
        self.plan, self.layout, self.memory = arguments.plan, arguments.plan.layout, arguments.memory
        self.scratch = Scratch(self.plan)
        # The space keeps these names apart from those of fields.
        self.work, self.other, self.spare = (self.scratch.tile(name) for name in ("work ", "other ", "spare "))

    def record(self) -> dict[str, int]:
        """The pass as a PASS record."""
        loops = self._loops()
        return {"loops": self.memory.records(LOOP, loops), "length": len(loops)}

    @abstractmethod
    def _loops(self) -> list[dict[str, Any]]: ...

    @abstractmethod
    def _field(self, name: str) -> Operand:
        """Where the kernels find a field."""

    def _slabs(self, name: str) -> Operand:
        """Where the slabs of the field in transit `name` lie."""
        return Operand(Place.REAL if is_real(name) else Place.COMPLEX, self.arrays[name].address)

    def _work_for(self, name: str) -> Operand:
        """Where to transform a field that leaves: in its own tile, if nothing needs it again."""
        return self.work if name in self.arrays else self._field(name)

    def _fused(self, kernels: Kernels, size: int, later: Kernels = ()) -> Op:
        """The op that runs `kernels` as one loop on `size` vectors. The kernels `later` follow in the same pass."""
        needed = {*self.arrays, *self.pass_.leaving, *(name for each in later for name in each.fields)}
        return self.arguments.call(kernels, size, self._field, needed)

    def _clear(self, target: Operand, units: int) -> list[Op]:
        return [{"code": Code.CLEAR, "target": target, "count": units * self.layout.unit}] if units else []

    def _loop(self, ops: list[Op], units: Mapping[Any, Indices], touched: list[Line]) -> dict[str, Any]:
        """The LOOP record of `ops`. `units` has each unit's address at some places, and `touched` is prefetched."""
        if self.plan.working_bytes > CACHE_BYTES:
            prefetch.spread(ops, touched, self.layout.vector.size)
        ops = [op_functions.with_function(op, self.layout.vector) for op in ops]
        count = len(next(iter(units.values())))
        table = np.zeros((count, UNIT_PLACES), np.int64)
        for place, offsets in units.items():
            table[:, place] = offsets
        return {"ops": self.memory.records(OP, ops), "length": len(ops), "units": table, "count": count}

    def _transform(self, source: Line, target: Line, work: Operand, forward: bool, lanes: int = 0) -> list[Op]:
        """Ops for the complex transform of one axis, by the method that suits its length."""
        n, vector, lanes = len(source[1]), self.layout.vector, lanes or self.layout.lanes
        if lines.radices(n):
            return lines.transform(source, target, work, self.spare, forward, vector)
        if self._is_lone(n):
            return rader.lone_transform(n, source, target, self.scratch.tile("prime "), self.spare, forward, vector)
        if rader.is_large_prime(n) and lines.radices(n - 1):
            return rader.transform(source, target, self.scratch.tile("prime "), self.spare, forward, vector)
        code = Code.ROCKET_FORWARD if forward else Code.ROCKET_INVERSE
        return lines.rocket(code, n, lanes, source, target, self.spare, vector)

    def _is_lone(self, n: int) -> bool:
        """Whether the grid is one line, of a prime length n."""
        return self.layout.n0 == 1 and self.layout.ndim == 1 and rader.is_large_prime(n)
