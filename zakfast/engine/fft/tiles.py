"""Write a loop over a tile in cache as vector code.

Where a tile's elements lie comes from tables of byte offsets (`reads`, `writes`), so gathering,
scattering and reordering cost no loop of their own.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from zakfast.engine.compiler import machine_code
from zakfast.engine.compiler.instructions import OP
from zakfast.engine.compiler.vectors import INDEX, Complex, VectorFormat, counted, load_index, prefetch


class Tile:
    """The operands of one op, as LLVM values."""

    def __init__(self, builder: Any, vector: VectorFormat, addresses: tuple[Any, ...], prefetches: bool) -> None:
        self.builder, self.vector, self.complex_bytes = builder, vector.llvm_type, vector.bits // 4
        self.unit = vector.unit  # the bytes of a complex vector
        start, self.source, self.target, self.extra = addresses
        self._prefetches = prefetches
        names = [name for name in OP.names or () if OP[name].kind == "i"]
        self.op = SimpleNamespace(**{name: load_index(builder, start, n) for n, name in enumerate(names)})

    def advance(self, address: Any, index: Any, stride: int) -> Any:
        return self.builder.add(address, self.builder.mul(index, INDEX(stride)))

    def lookup(self, base: Any, table: Any, index: Any, width: int = 1, q: int = 0) -> Any:
        """The address `base + table[index, q]`, for a table of `width` columns."""
        return self.builder.add(base, load_index(self.builder, self.advance(table, index, 8 * width), q))

    def read(self, *where: Any) -> Complex:
        return Complex.load(self.builder, self.vector, self.lookup(self.source, self.op.reads, *where))

    def write(self, value: Complex, *where: Any) -> None:
        value.store(self.lookup(self.target, self.op.writes, *where))

    def factor(self, index: Any, width: int = 1, q: int = 0) -> Complex:
        row = self.advance(self.op.factors, index, self.complex_bytes * width)
        return Complex.broadcast(self.builder, self.vector, row, q)

    def prefetch(self, index: Any) -> None:
        """Ask for a few cache lines of the next unit, so that memory works while we compute."""
        if not self._prefetches:
            return
        builder = self.builder
        first = builder.mul(index, self.op.lines)
        with counted(builder, self.op.lines) as loop:
            address = self.lookup(self.extra, self.op.wanted, builder.add(first, loop))
            for line in (0, 64):
                prefetch(builder, builder.add(address, INDEX(line)), level=2)


Emit = Callable[[Tile], None]


def address_of(name: str, emit: Emit, vector: VectorFormat, prefetches: bool) -> int:
    """The address of the function `(op, source, target, extra)` whose loop `emit` writes. `name` must be unique."""

    def body(builder: Any, arguments: tuple[Any, ...]) -> None:
        emit(Tile(builder, vector, arguments, prefetches))

    return machine_code.address_of(name, (vector, prefetches), body)
