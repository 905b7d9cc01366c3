"""The machine code of each op of a transform. It is compiled when a plan first needs it."""

from functools import cache, partial

from zakfast.engine.compiler.instructions import Code
from zakfast.engine.compiler.vectors import VectorFormat
from zakfast.engine.fft import butterflies, rader, shuffles, tiles
from zakfast.engine.fft.lines import Op

SAME_IN_EVERY_VARIANT: dict[Code, tiles.Emit] = {
    Code.TRANSPOSE: shuffles.transpose,
    Code.SPLIT_REAL: butterflies.split_real,
    Code.TRANSPOSE_WITH_TWIDDLES: partial(shuffles.transpose_with_twiddles, -1),
    Code.TRANSPOSE_WITH_INVERSE_TWIDDLES: partial(shuffles.transpose_with_twiddles, 1),
    Code.TO_PAIRS: shuffles.to_pairs,
    Code.FROM_PAIRS: shuffles.from_pairs,
}


@cache
def _address(code: Code, variant: int, vector: VectorFormat, prefetches: bool) -> int:
    """The address of the machine code for one kind of op, or 0 if the interpreter does that op itself."""
    if code in (Code.FORWARD, Code.INVERSE):
        emit = butterflies.level_of(-1 if code == Code.FORWARD else 1, variant)
    elif code == Code.RADER:
        emit = partial(rader.multiply, bool(variant))
    elif code in SAME_IN_EVERY_VARIANT:
        emit = SAME_IN_EVERY_VARIANT[code]
    else:  # the interpreter does it itself
        return 0
    return tiles.address_of(f"{code.name.lower()}_{variant}", emit, vector, prefetches)


def with_function(op: Op, vector: VectorFormat) -> Op:
    """A copy of `op` that has the address of its machine code."""
    if "function" in op:
        return op
    return op | {"function": _address(op["code"], int(op.get("variant", 0)), vector, "lines" in op)}
