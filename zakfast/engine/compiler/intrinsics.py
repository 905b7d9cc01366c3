"""What the interpreter needs and Numba lacks: raw pointers, atomics and calls by address."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from zakfast.engine.compiler.machine_code import SIGNATURE
from zakfast.engine.compiler.vectors import INDEX, LANE, POINTER, pointer

FLUSH_DENORMALS = 0x8040  # the FTZ and DAZ bits of x86's MXCSR


class FunctionAt:
    """The function at an address, for `builder.call`. An opaque pointer alone would not tell that its type."""

    def __init__(self, builder: Any, address: Any, function_type: Any) -> None:
        self.type, self.function_type = POINTER, function_type
        self.get_reference = builder.inttoptr(address, POINTER).get_reference


@intrinsic
def record(_: Any, address: Any, index: Any, dtype: Any) -> Any:
    """The record number `index` of the array at `address`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = builder.add(values[0], builder.mul(values[1], INDEX(dtype.dtype.size)))
        return builder.inttoptr(start, context.get_value_type(dtype.dtype))

    return dtype.dtype(types.int64, types.int64, dtype), emit


@intrinsic
def numbers(_: Any, address: Any, like: Any) -> Any:
    """A pointer to the numbers at `address`, which have the same type as `like`."""
    result = types.CPointer(types.unliteral(like))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(result))

    return result(types.int64, like), emit


@intrinsic
def atomic_add(_: Any, address: Any, amount: Any) -> Any:
    """Add to the integer at `address`, and return what it was."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", pointer(builder, values[0], INDEX), values[1], "acq_rel")

    return types.int64(types.int64, types.int64), emit


@intrinsic
def atomic_read(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(pointer(builder, values[0], INDEX), "acquire", 8, typ=INDEX)

    return types.int64(types.int64), emit


yield_core = types.ExternalFunction("sched_yield", types.int32())


@intrinsic
def call(_: Any, function: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    """Call the function at the address `function` on four integers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.call(FunctionAt(builder, values[0], SIGNATURE), values[1:])
        return context.get_dummy_value()

    return types.none(*[types.int64] * 5), emit


@intrinsic
def set_denormal_mode(_: Any, mode: Any) -> Any:
    """Set this thread's FLUSH_DENORMALS bits and return the old ones; only x86 is slowed by them."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if platform.machine() != "x86_64":
            return values[0]
        slot = cgutils.alloca_once(builder, LANE)
        kind = ir.FunctionType(ir.VoidType(), [POINTER])
        get, put = (
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{name}")
            for name in ("stmxcsr", "ldmxcsr")
        )
        builder.call(get, [slot])
        old = builder.load(slot, typ=LANE)
        builder.store(builder.or_(builder.and_(old, LANE(~FLUSH_DENORMALS)), values[0]), slot)
        builder.call(put, [slot])
        return builder.and_(old, LANE(FLUSH_DENORMALS))

    return types.int32(types.int32), emit
