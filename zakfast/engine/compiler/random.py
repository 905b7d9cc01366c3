"""Vector code for the random numbers of `language/random.py`."""

import math
from typing import Any, NamedTuple

from llvmlite import ir

from zakfast.engine.compiler.vectors import INDEX, LANE, Complex, Real, call_on_lanes
from zakfast.engine.language.random import KEY_INCREMENTS, MULTIPLIERS, ROUNDS, WORD, normal, real_normals

SQRT_HALF_BITS = 0x3F3504F3  # of √½ in single precision


class Key(NamedTuple):
    """The stand-in for a Scalar that is the key of random numbers."""

    value: Any  # an integer of 64 bits


class Generator:
    """Emits the random numbers for one vector of modes. Words lie in lanes of 64 bits, whose upper half is junk.

    A seed must keep giving the same noise, so the order of the operations on floats is fixed, and which are fused.
    """

    def __init__(self, key: Key, like: Real) -> None:
        self.builder, self.result, self.key = like.builder, like.value.type, key.value
        self.lanes = self.result.count
        self.wide, self.narrow = ir.VectorType(INDEX, self.lanes), ir.VectorType(LANE, self.lanes)
        self.single = ir.VectorType(ir.FloatType(), self.lanes)

    def all(self, vector: Any, value: float) -> Any:
        return vector([value] * self.lanes)

    def integers(self, table: Real) -> Any:
        """The entry of a Table that holds integers, widened to 64 bits."""
        is_double = isinstance(self.result.element, ir.DoubleType)
        return self.builder.sext(self.builder.bitcast(table.value, self.wide if is_double else self.narrow), self.wide)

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
        """−log x. With x = m 2^e and m near 1, it uses log m = 2 artanh((m − 1)/(m + 1))."""
        build, offset = self.builder, self.all(self.narrow, SQRT_HALF_BITS)
        shifted = build.sub(build.bitcast(x.value, self.narrow), offset)
        e = self._as_number(build.ashr(shifted, self.all(self.narrow, 23)))
        m = Real(
            build, build.bitcast(build.add(build.and_(shifted, self.all(self.narrow, 2**23 - 1)), offset), self.single)
        )
        s = (m - 1) / (m + 1)
        s2 = s * s
        return e * -math.log(2) - (s * (s2 * (s2 * (s2 * (2 / 7) + 2 / 5) + 2 / 3) + 2)).rounded()

    def _turn(self, word: Any) -> Complex:
        """exp(iπ word/2³¹), as the fourth power of a short Taylor series."""
        x = self._as_number(word) * (math.pi / 2**33)
        x2 = x * x
        cos = x2 * (x2 * (x2 * (x2 * (1 / 40320) - 1 / 720) + 1 / 24) - 1 / 2) + 1
        sin = x * (x2 * (x2 * (x2 * (-1 / 5040) + 1 / 120) - 1 / 6) + 1)
        for _ in range(2):
            cos, sin = cos * cos - (sin * sin).rounded(), cos * sin * 2
        return Complex(cos, sin)

    def normal(self, size: Any, angle: Any) -> Complex:
        build = self.builder
        uniform = (self._as_number(build.lshr(size, self.all(self.narrow, 1))) + 0.5) * 2.0**-31
        z = self._turn(angle) * Real(build, call_on_lanes(build, "sqrt", self._minus_log(uniform).value))
        return Complex(*(Real(build, build.fpext(part.value, self.result)) for part in (z.re, z.im)))


@normal.register(Key)
def _normal(key: Key, *tables: Real) -> Complex:
    generator = Generator(key, tables[0])
    words = generator.philox([generator.integers(table) for table in tables])
    return generator.normal(*words[:2])


@real_normals.register(Key)
def _real_normals(key: Key, *tables: Real) -> tuple[Complex, Complex]:
    generator, builder = Generator(key, tables[0]), tables[0].builder
    numbers = [generator.integers(table) for table in tables]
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
    first, second = (Complex(z.re * of_real, z.im * of_imaginary) for z in drawn)
    return first, second
