"""Real and complex vectors as LLVM values: arithmetic on them emits instructions.

In memory a complex vector is the real parts of its lanes, followed by their imaginary parts.
There are no fast-math flags, so NaN and infinity propagate. The classes here decide which products join a fused
multiply-add, and not LLVM. So a kernel gives the same bits whichever other kernels share its loop.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, config

from zakfast.engine.language import kernels

INDEX = ir.IntType(64)
LANE = ir.IntType(32)
POINTER = ir.PointerType()  # opaque: each instruction that uses it names the type of what it points to


@cache
def processor_features() -> str:
    """The processor's features as LLVM lists them: those that Numba is told to use, or else all that it has."""
    features = config.CPU_FEATURES  # type: ignore[attr-defined]
    return str(binding.get_host_cpu_features().flatten() if features is None else features)


@cache
def vector_bytes() -> int:
    """The bytes of this processor's vectors: 64 with AVX-512, else 32. A split run may use less, so ask its Layout."""
    return 64 if "+avx512f" in processor_features() else 32


class VectorFormat(NamedTuple):
    """The precision and the width of an engine's vectors.

    Any processor can run any format, if need be with several registers for each vector.
    """

    bits: int  # of a real number
    size: int  # in bytes, of a real vector

    @property
    def lanes(self) -> int:
        return 8 * self.size // self.bits

    @property
    def unit(self) -> int:
        """The bytes of a complex vector."""
        return 2 * self.size

    @property
    def real_dtype(self) -> np.dtype[Any]:
        return np.dtype(f"f{self.bits // 8}")

    @property
    def complex_dtype(self) -> np.dtype[Any]:
        return np.dtype(f"c{self.bits // 4}")

    @property
    def llvm_type(self) -> ir.VectorType:
        return ir.VectorType(ir.DoubleType() if self.bits == 64 else ir.FloatType(), self.lanes)


def pointer(builder: Any, address: Any, kind: Any, index: Any = 0) -> Any:
    """Emit C's `&((kind *) address)[index]`, for an address that is held as an integer."""
    index = INDEX(index) if isinstance(index, int) else index
    return builder.gep(builder.inttoptr(address, POINTER), [index], source_etype=kind)


def load(builder: Any, address: Any, kind: Any, index: Any = 0, align: int | None = None) -> Any:
    """Emit C's `((kind *) address)[index]`, for an address that is held as an integer."""
    return builder.load(pointer(builder, address, kind, index), align=align, typ=kind)


def load_index(builder: Any, address: Any, index: Any = 0) -> Any:
    return load(builder, address, INDEX, index)


def prefetch(builder: Any, address: Any, level: int) -> None:
    """Ask for the cache line at `address`, into the cache of this `level`."""
    kind = ir.FunctionType(ir.VoidType(), [POINTER, *[LANE] * 3])
    fetch = builder.module.declare_intrinsic("llvm.prefetch", [POINTER], kind)
    builder.call(fetch, [builder.inttoptr(address, POINTER), LANE(0), LANE(4 - level), LANE(1)])


def align_stack(builder: Any) -> None:
    """Align the stack, or LLVM spills vectors across cache lines and even pages, which can halve the speed."""
    slot = builder.alloca(ir.IntType(8))
    slot.align = 64
    builder.asm(ir.FunctionType(ir.VoidType(), [POINTER]), "", "r", [slot], side_effect=True)


@contextlib.contextmanager
def counted(builder: Any, count: Any) -> Iterator[Any]:
    """A loop over range(count) that LLVM does not unroll: that would cost much time to compile, and gain none."""
    before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.cbranch(builder.icmp_signed(">", count, INDEX(0)), body, after)
    builder.position_at_end(body)
    index = builder.phi(INDEX)
    yield index
    following = builder.add(index, INDEX(1))
    index.add_incoming(INDEX(0), before)
    index.add_incoming(following, builder.block)
    module = builder.module
    hint = module.add_metadata([ir.MetaDataString(module, "llvm.loop.disable_nonforced")])
    loop = module.add_metadata([ir.MetaDataString(module, f"{builder.function.name} {body.name}"), hint])
    loop.operands = (loop, hint)
    builder.cbranch(builder.icmp_signed("<", following, count), body, after).set_metadata("llvm.loop", loop)
    builder.position_at_end(after)


def call_on_lanes(builder: Any, name: str, *operands: Any) -> Any:
    """Call LLVM's own function `name`, such as "sqrt", on vectors of one type."""
    vector = operands[0].type
    kind = ir.FunctionType(vector, [vector] * len(operands))
    full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), operands)


@dataclass(frozen=True)
class Real:
    """A vector of real numbers, as an LLVM value."""

    builder: Any
    value: Any
    products: tuple[tuple[Any, Any], ...] = ()  # if it is their sum, an addition takes them as multiply-adds

    @classmethod
    def load(cls, builder: Any, vector: Any, address: Any, index: Any = 0) -> Real:
        return cls(builder, load(builder, address, vector, index, align=4))

    @classmethod
    def splat(cls, builder: Any, vector: Any, scalar: Any) -> Real:
        first = builder.insert_element(vector(ir.Undefined), scalar, LANE(0))
        return cls(builder, first).shuffle(cls(builder, first), [0] * vector.count)

    @classmethod
    def broadcast(cls, builder: Any, vector: Any, address: Any, index: Any = 0) -> Real:
        return cls.splat(builder, vector, load(builder, address, vector.element, index))

    def store(self, address: Any, index: Any = 0) -> None:
        self.builder.store(self.value, pointer(self.builder, address, self.value.type, index), align=4)

    def shuffle(self, other: Real, lanes: list[int]) -> Real:
        mask = ir.VectorType(LANE, len(lanes))(lanes)
        return Real(self.builder, self.builder.shuffle_vector(self.value, other.value, mask))

    def rounded(self) -> Real:
        """This vector as it would be in memory: no later addition is fused with its products."""
        return Real(self.builder, self.value)

    def like(self, other: Real | float) -> Real:
        """`other` as a vector of this type."""
        if isinstance(other, Real):
            return other
        return Real(self.builder, self.value.type([float(other)] * self.value.type.count))

    def nearest_integer(self) -> Real:
        return Real(self.builder, call_on_lanes(self.builder, "rint", self.value))

    def maximum(self, other: Real) -> Real:
        is_larger = self.builder.fcmp_ordered(">", other.value, self.value)
        return Real(self.builder, self.builder.select(is_larger, other.value, self.value))

    def exceeds(self, other: Real | float) -> Real:
        """The vector that is 1 in the lanes where this one is larger than `other`, and 0 in the others."""
        is_larger = self.builder.fcmp_ordered(">", self.value, self.like(other).value)
        return Real(self.builder, self.builder.select(is_larger, self.like(1).value, self.like(0).value))

    def _added_to(self, value: Any) -> Any:
        for factors in self.products:
            value = call_on_lanes(self.builder, "fmuladd", *factors, value)
        return value

    def plus_product(self, other: Real) -> Real:
        """The sum of two products, both of which a later addition may take."""
        return Real(self.builder, other._added_to(self.value), self.products + other.products)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Complex):
            return other + self
        other = self.like(other)
        if other.products:
            return Real(self.builder, other._added_to(self.value))
        if self.products:
            return Real(self.builder, self._added_to(other.value))
        return Real(self.builder, self.builder.fadd(self.value, other.value))

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, Real) and not other.products and not self.products:
            return Real(self.builder, self.builder.fsub(self.value, other.value))
        return self + -other

    def __rsub__(self, other: float) -> Any:
        return self.like(other) - self

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Complex):
            return other * self
        if isinstance(other, complex):
            return Complex(*(self * part if part else self.like(0) for part in (other.real, other.imag)))
        if not isinstance(other, Real) and other == 1:
            return self
        factors = self.value, self.like(other).value
        return Real(self.builder, self.builder.fmul(*factors), (factors,))

    def __truediv__(self, other: Real | float) -> Real:
        return Real(self.builder, self.builder.fdiv(self.value, self.like(other).value))

    def __rtruediv__(self, other: float) -> Real:
        return self.like(other) / self

    def __neg__(self) -> Real:
        negative = self.builder.fneg
        return Real(self.builder, negative(self.value), tuple((negative(a), b) for a, b in self.products))

    __radd__ = __add__
    __rmul__ = __mul__


@dataclass(frozen=True)
class Complex:
    """A vector of complex numbers, as two Reals."""

    re: Real
    im: Real

    @classmethod
    def load(cls, builder: Any, vector: Any, address: Any) -> Complex:
        return cls(*(Real.load(builder, vector, address, part) for part in (0, 1)))

    @classmethod
    def broadcast(cls, builder: Any, vector: Any, address: Any, index: int = 0) -> Complex:
        return cls(*(Real.broadcast(builder, vector, address, 2 * index + part) for part in (0, 1)))

    def store(self, address: Any) -> None:
        self.re.store(address, 0)
        self.im.store(address, 1)

    def rounded(self) -> Complex:
        return Complex(self.re.rounded(), self.im.rounded())

    def conj(self) -> Complex:
        return Complex(self.re, -self.im)

    def times_i(self) -> Complex:
        return Complex(-self.im, self.re)

    def __add__(self, other: Any) -> Complex:
        if isinstance(other, Complex):
            return Complex(self.re + other.re, self.im + other.im)
        return Complex(self.re + other, self.im)

    def __sub__(self, other: Any) -> Complex:
        if isinstance(other, Complex):
            return Complex(self.re - other.re, self.im - other.im)
        return Complex(self.re - other, self.im)

    def __rsub__(self, other: float) -> Complex:
        return Complex(other - self.re, -self.im)

    def __mul__(self, other: Any) -> Complex:
        if isinstance(other, complex):
            if not other.real or not other.imag:  # so that 1j * z costs nothing
                return self.times_i() * other.imag if other.imag else self * other.real
            other = Complex(self.re.like(other.real), self.re.like(other.imag))
        if isinstance(other, Complex):
            re = (self.re * other.re).plus_product(-self.im.rounded() * other.im)
            return Complex(re, (self.re * other.im).plus_product(self.im * other.re))
        return Complex(self.re * other, self.im * other)

    def __truediv__(self, other: Real | float) -> Complex:
        return Complex(self.re / other, self.im / other)

    def __neg__(self) -> Complex:
        return Complex(-self.re, -self.im)

    __radd__ = __add__
    __rmul__ = __mul__


@kernels.abs2.register(Real)
@kernels.abs2.register(Complex)
def _abs2(z: Any) -> Any:
    return z * z if isinstance(z, Real) else (z.re * z.re).plus_product(z.im * z.im)


@kernels.dot.register(Complex)
def _dot(a: Complex, b: Complex | complex) -> Real:
    return (a.conj() * b).re


@kernels.cross.register(Complex)
def _cross(a: Complex, b: Complex | complex) -> Real:
    return (a.conj() * b).im


kernels.exceeds.register(Real, Real.exceeds)


@kernels.cis.register(Real)
def cis(x: Real) -> Complex:
    """exp(ix), by Taylor series on [−π/2, π/2]; LLVM would call libm once a lane."""
    turns = (x * (1 / math.pi)).nearest_integer()
    # π in three parts, so that the leading product is exact in either precision
    r = x - turns * 3.140625 - turns * (math.pi - 3.140625) - turns * math.sin(math.pi)
    odd = turns - (turns * 0.5).nearest_integer() * 2
    sign = odd * odd * -2 + 1
    r2 = (r * r).rounded()
    terms = 11 if isinstance(x.value.type.element, ir.DoubleType) else 7

    def series(first: int) -> Real:
        total: Any = (-1) ** terms / math.factorial(2 * terms + first)
        for n in reversed(range(terms)):
            total = r2 * total + (-1) ** n / math.factorial(2 * n + first)
        return total

    return Complex(series(0) * sign, series(1) * (r * sign))
