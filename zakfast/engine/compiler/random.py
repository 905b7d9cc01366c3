"""Vector code for the random numbers of `language/random.py`."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from zakfast.engine.compiler.lowering import DATA, Argument, Lanes, constant, pack
from zakfast.engine.compiler.vectors import INDEX, LANE, Complex, Real, load_index, vector_type
from zakfast.engine.language.random import KEY_INCREMENTS, MULTIPLIERS, ROUNDS, WORD, normal, real_normals

SQRT_HALF_BITS = 0x3F3504F3  # of √½ in single precision


class Generator:
    """Emits the instructions for one vector of modes. Words lie in lanes of 64 bits, whose upper half is junk."""

    def __init__(self, builder: Any, bits: int, key: Any) -> None:
        self.builder, self.result = builder, vector_type(bits)
        self.lanes = self.result.count
        self.wide, self.narrow = ir.VectorType(INDEX, self.lanes), ir.VectorType(LANE, self.lanes)
        self.single = ir.VectorType(ir.FloatType(), self.lanes)
        self.key = load_index(builder, constant(builder, key, DATA))
        self.key.set_metadata("invariant.load", builder.module.add_metadata([]))

    def all(self, vector: Any, value: float) -> Any:
        return vector([value] * self.lanes)

    def integers(self, table: Any) -> Any:
        """The entry of a Table that holds integers."""
        is_double = isinstance(self.result.element, ir.DoubleType)
        return self.builder.sext(self.builder.bitcast(table, self.wide if is_double else self.narrow), self.wide)

    def philox(self, counter: list[Any]) -> list[Any]:
        build, half = self.builder, self.all(self.wide, 32)
        words = [*counter, self.all(self.wide, 0)]
        keys = [Real.splat(build, self.wide, build.lshr(self.key, INDEX(shift))).value for shift in (0, 32)]
        for _ in range(ROUNDS):
            a, b = (
                build.mul(build.and_(word, self.all(self.wide, WORD)), self.all(self.wide, multiplier))
                for word, multiplier in zip(words[::2], MULTIPLIERS, strict=True)
            )
            first = build.xor(build.lshr(b, half), build.xor(words[1], keys[0]))
            third = build.xor(build.lshr(a, half), build.xor(words[3], keys[1]))
            words = [first, b, third, a]
            keys = [build.add(key, self.all(self.wide, step)) for key, step in zip(keys, KEY_INCREMENTS, strict=True)]
        return [build.trunc(word, self.narrow) for word in words]

    def _as_number(self, word: Any) -> Real:
        return Real(self.builder, self.builder.sitofp(word, self.single))

    def _minus_log(self, x: Real) -> Real:
        """With x = m 2^e and m near 1, log m = 2 artanh((m − 1)/(m + 1))."""
        build, offset = self.builder, self.all(self.narrow, SQRT_HALF_BITS)
        shifted = build.sub(build.bitcast(x.value, self.narrow), offset)
        e = self._as_number(build.ashr(shifted, self.all(self.narrow, 23)))
        m = Real(
            build, build.bitcast(build.add(build.and_(shifted, self.all(self.narrow, 2**23 - 1)), offset), self.single)
        )
        s = (m - 1) / (m + 1)
        s2 = s * s
        return e * -math.log(2) - s * (s2 * (s2 * (s2 * (2 / 7) + 2 / 5) + 2 / 3) + 2)

    def _turn(self, word: Any) -> Complex:
        """exp(iπ word/2³¹), as the fourth power of a short Taylor series."""
        x = self._as_number(word) * (math.pi / 2**33)
        x2 = x * x
        cos = x2 * (x2 * (x2 * (x2 * (1 / 40320) - 1 / 720) + 1 / 24) - 1 / 2) + 1
        sin = x * (x2 * (x2 * (x2 * (-1 / 5040) + 1 / 120) - 1 / 6) + 1)
        for _ in range(2):
            cos, sin = cos * cos - sin * sin, cos * sin * 2
        return Complex(cos, sin)

    def normal(self, size: Any, angle: Any) -> Complex:
        build = self.builder
        uniform = (self._as_number(build.lshr(size, self.all(self.narrow, 1))) + 0.5) * 2.0**-31
        kind = ir.FunctionType(self.single, [self.single])
        sqrt = cgutils.get_or_insert_function(build.module, kind, f"llvm.sqrt.v{self.lanes}f32")
        z = self._turn(angle) * Real(build, build.call(sqrt, [self._minus_log(uniform).value]))
        return Complex(*(Real(build, build.fpext(part.value, self.result)) for part in (z.re, z.im)))


@type_callable(normal)
def _type_normal(_: Any) -> Any:
    return lambda key, jx, jy, jz: Lanes(jx.bits, True)


@lower_builtin(normal, Argument, *[Lanes] * 3)
def _normal(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    generator = Generator(builder, signature.return_type.bits, values[0])
    words = generator.philox([generator.integers(table) for table in values[1:]])
    return pack(builder, generator.normal(*words[:2]))


@type_callable(real_normals)
def _type_real_normals(_: Any) -> Any:
    return lambda key, jx, jy, jz, mx, my, mz: types.UniTuple(Lanes(jx.bits, True), 2)


@lower_builtin(real_normals, Argument, *[Lanes] * 6)
def _real_normals(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    generator = Generator(builder, signature.args[1].bits, values[0])
    numbers = [generator.integers(table) for table in values[1:]]
    pairs = list(zip(numbers[:3], numbers[3:], strict=True))
    # Of a mode and its mirror, the one that is larger on the first axis where they differ draws for both.
    is_lower = builder.icmp_signed("<", *pairs[2])
    is_own_mirror = builder.icmp_signed("==", *pairs[2])
    for j, m in pairs[1::-1]:
        is_tied = builder.icmp_signed("==", j, m)
        is_lower = builder.or_(builder.icmp_signed("<", j, m), builder.and_(is_tied, is_lower))
        is_own_mirror = builder.and_(is_tied, is_own_mirror)
    words = generator.philox([builder.select(is_lower, m, j) for j, m in pairs])

    def number(value: float) -> Any:
        return generator.all(generator.result, value)

    of_real = Real(builder, builder.select(is_own_mirror, number(math.sqrt(2)), number(1.0)))
    sign = builder.select(is_lower, number(-1.0), number(1.0))
    of_imaginary = Real(builder, builder.select(is_own_mirror, number(0.0), sign))
    drawn = generator.normal(*words[:2]), generator.normal(*words[2:])
    results = [pack(builder, Complex(z.re * of_real, z.im * of_imaginary)) for z in drawn]
    return context.make_tuple(builder, signature.return_type, results)
