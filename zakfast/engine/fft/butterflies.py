"""The arithmetic of our transforms. Each lane works on a line of its own, so lanes never mix."""

import cmath
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from zakfast.engine.compiler.vectors import INDEX, Complex, Real, counted
from zakfast.engine.fft.tiles import Emit, Tile

RADICES = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16)  # unrolled
# Beyond these, rocket-fft is faster.
PRIMES = tuple(n for n in range(11, 128) if all(n % d for d in range(2, n)))


def rotate(x: Complex, turns: int, n: int) -> Complex:
    """The product x exp(2πi turns/n), with the cheap forms for multiples of an eighth of a turn."""
    eighths, rest = divmod(8 * (turns % n), n)
    if rest:
        return (x * cmath.exp(2j * math.pi * turns / n)).rounded()
    if eighths % 2:
        x = (x + x.times_i()) * math.sqrt(0.5)
    for _ in range(eighths // 2):
        x = x.times_i()
    return x


def dft(read: Callable[[int], Complex], n: int, sign: int) -> Iterator[tuple[int, Complex]]:
    """The unrolled transform of n vectors, as (mode, value). It reads each once, and all before it yields.

    Values are made as late and given up as early as can be, so that few wait in registers.
    """
    if n % 2 == 0:
        half = n // 2
        pairs = [(a + b, a - b) for a, b in ((read(j), read(j + half)) for j in range(half))]
        yield from ((2 * k, y) for k, y in dft(lambda j: pairs[j][0], half, sign))
        yield from ((2 * k + 1, y) for k, y in dft(lambda j: rotate(pairs[j][1], sign * j, n), half, sign))
        return
    pairs = [(a + b, a - b) for a, b in ((read(j), read(n - j)) for j in range(1, n // 2 + 1))]
    x0 = read(0)
    yield 0, sum((plus for plus, _ in pairs), x0)
    for k in range(1, n // 2 + 1):
        angle = sign * 2 * math.pi * k / n
        cosines = sum((plus * math.cos(angle * j) for j, (plus, _) in enumerate(pairs, 1)), x0)
        first, *others = (minus * math.sin(angle * j) for j, (_, minus) in enumerate(pairs, 1))
        sines = sum(others, first).times_i()
        yield k, cosines + sines
        yield n - k, cosines - sines


def _butterflies(sign: int, radix: int, twiddled: bool, tile: Tile) -> None:
    """Emit one level of butterflies: decimation in frequency going forward, and its transpose going back."""
    with counted(tile.builder, tile.op.count) as index:
        tile.prefetch(index)

        def with_twiddle(x: Complex, q: int, now: bool) -> Complex:
            return (x * tile.factor(index, radix - 1, q - 1)).rounded() if twiddled and now and q else x

        for q, y in dft(lambda q: with_twiddle(tile.read(index, radix, q), q, sign > 0), radix, sign):
            tile.write(with_twiddle(y, q, sign < 0), index, radix, q)


def _prime_butterflies(sign: int, twiddled: bool, tile: Tile) -> None:
    """Emit one level of butterflies of a larger prime radix p, as loops for the odd case of `dft`.

    Its sums wait in `extra`.
    """
    builder, p, unit, one = tile.builder, tile.op.radix, tile.unit, INDEX(1)
    half = builder.lshr(p, one)
    sums = [builder.alloca(tile.vector) for _ in range(4)]

    def total(n: int, value: Complex | None = None) -> Complex:
        for slot, part in zip(sums[2 * n :], (value.re, value.im) if value else (), strict=False):
            builder.store(part.value, slot)
        return Complex(*(Real(builder, builder.load(slot, typ=tile.vector)) for slot in sums[2 * n : 2 * n + 2]))

    with counted(builder, tile.op.count) as index:
        first, first_factor = builder.mul(index, p), builder.sub(builder.mul(index, builder.sub(p, one)), one)

        def with_twiddle(x: Complex, q: Any, now: bool) -> Complex:
            return (x * tile.factor(builder.add(first_factor, q))).rounded() if twiddled and now else x

        def mirrored(j: Any) -> tuple[Any, Any]:
            return builder.add(j, one), builder.sub(builder.sub(p, one), j)

        x0 = total(0, tile.read(first))
        with counted(builder, half) as j:
            a, b = (with_twiddle(tile.read(builder.add(first, q)), q, sign > 0) for q in mirrored(j))
            for n, value in enumerate((a + b, a - b)):
                value.store(tile.advance(tile.advance(tile.extra, j, 2 * unit), INDEX(n), unit))
            total(0, total(0) + (a + b))
        tile.write(total(0), first)
        with counted(builder, half) as k:
            total(0, x0)
            total(1, Complex(*[Real(builder, tile.vector(None))] * 2))
            row = tile.advance(tile.op.roots, builder.mul(k, half), tile.complex_bytes)
            with counted(builder, half) as j:
                w = Complex.broadcast(builder, tile.vector, tile.advance(row, j, tile.complex_bytes))
                for n, weight in enumerate((w.re, w.im)):
                    address = tile.advance(tile.advance(tile.extra, j, 2 * unit), INDEX(n), unit)
                    total(n, total(n) + Complex.load(builder, tile.vector, address) * weight)
            cosines, sines = total(0), total(1).times_i()
            for q, y in zip(mirrored(k), (cosines + sines, cosines - sines), strict=True):
                tile.write(with_twiddle(y, q, sign < 0), builder.add(first, q))


def variant(radix: int, twiddled: bool) -> int:
    """The number of the loop for a level. Each unrolled radix has two loops, and all PRIMES share two."""
    pair = radix if radix in RADICES else 0
    return 2 * pair + (1 if twiddled else 0)


def level_of(sign: int, number: int) -> Emit:
    """The loop with this `variant` number. `sign` is that of the exponent: −1 going forward."""
    radix, twiddled = divmod(number, 2)
    if not radix:
        return partial(_prime_butterflies, sign, bool(twiddled))
    return partial(_butterflies, sign, radix, bool(twiddled))


def split_real(tile: Tile) -> None:
    """Emit the step between the modes k and n/2 − k of a real line and those of its even + i odd points.

    The step is the same in both directions but for its factors, and doubles going forward.
    """
    with counted(tile.builder, tile.op.count) as pair:
        tile.prefetch(pair)
        a, b = tile.read(pair, 2, 0), tile.read(pair, 2, 1)
        even, odd = a + b.conj(), ((a - b.conj()) * tile.factor(pair)).rounded()
        tile.write(even + odd, pair, 2, 0)
        tile.write((even - odd).conj(), pair, 2, 1)
