"""Write a loop over a tile in cache as vector code, and make it callable from Numba.

Where a tile's elements lie comes from tables of byte offsets (`reads`, `writes`), so gathering,
scattering and reordering cost no pass of their own.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from zakfast.engine.compiler.instructions import OP
from zakfast.engine.compiler.vectors import INDEX, LANE, Complex, align_stack, counted, load_index, pointer, vector_type


class Tile:
    """The operands of one op, as LLVM values."""

    def __init__(self, builder: Any, bits: int, op: Any, addresses: Any) -> None:
        self.builder, self.vector, self.complex_bytes = builder, vector_type(bits), bits // 4
        self.source, self.target, self.extra = addresses
        start = builder.ptrtoint(op, INDEX)
        names = [name for name in OP.names or () if OP[name].kind == "i"]
        self.op = SimpleNamespace(**{name: load_index(builder, start, n) for n, name in enumerate(names)})

    def advance(self, address: Any, index: Any, stride: int) -> Any:
        return self.builder.add(address, self.builder.mul(index, INDEX(stride)))

    def lookup(self, base: Any, table: Any, index: Any, width: int = 1, q: int = 0) -> Any:
        """`base + table[index, q]`, for a table of `width` columns."""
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
        builder = self.builder
        byte = ir.IntType(8)
        kind = ir.FunctionType(ir.VoidType(), [byte.as_pointer(), LANE, LANE, LANE])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [byte.as_pointer()], kind)
        first = builder.mul(index, self.op.lines)
        with counted(builder, self.op.lines) as loop:
            address = self.lookup(self.extra, self.op.wanted, builder.add(first, loop))
            for line in (0, 64):
                builder.call(fetch, [pointer(builder, address, byte, line), LANE(0), LANE(2), LANE(1)])


Emit = Callable[[Tile], None]


def _call_apart(builder: Any, name: str, bits: int, values: Any, emit: Emit) -> None:
    """A function of its own gives a loop all the registers."""
    kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
    function = ir.Function(builder.module, kind, builder.module.get_unique_name(f"zakfast_{name}"))
    function.linkage = "internal"
    function.attributes.add("noinline")
    inside = ir.IRBuilder(function.append_basic_block())
    align_stack(inside)
    emit(Tile(inside, bits, function.args[0], function.args[1:]))
    inside.ret_void()
    builder.call(function, values)


def tile_loop(emit: Emit | dict[int, Emit]) -> Any:
    """Make `emit` callable from Numba as `(op, source, target, extra, number of the precision)`.

    Of several, the op's `variant` chooses one.
    """

    variants = emit if isinstance(emit, dict) else {0: emit}

    def typer(_: Any, op: Any, source: Any, target: Any, extra: Any, like: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            after = builder.append_basic_block()
            switch = builder.switch(Tile(builder, like.bitwidth, values[0], values[1:4]).op.variant, after)
            for variant, emit_variant in variants.items():
                switch.add_case(INDEX(variant), block := builder.append_basic_block())
                builder.position_at_end(block)
                _call_apart(builder, str(variant), like.bitwidth, values[:4], emit_variant)
                builder.branch(after)
            builder.position_at_end(after)
            return context.get_dummy_value()

        return types.none(op, types.int64, types.int64, types.int64, like), lower

    return intrinsic(typer)
