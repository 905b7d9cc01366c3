"""Rader's method (1968) for a prime length n that is too long for a butterfly.

With a generator g of the residues, X[g^−i] = x[0] + Σ_j x[g^j] w^(g^(j−i)) is a cyclic convolution of length n − 1,
which takes two of our transforms. A lone line would fill one lane. So its convolution is dealt out over all lanes,
entry j to lane j % lanes, and the product between the transforms then mixes the lanes.
"""

from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.compiler.instructions import Code, Operand
from zakfast.engine.compiler.vectors import INDEX, Complex, VectorFormat, counted
from zakfast.engine.fft import lines
from zakfast.engine.fft.lines import Line, Op, linear, mode_order, radices, roots
from zakfast.engine.fft.tiles import Tile
from zakfast.engine.language.modes import Indices

SMALL_PRIMES = 7  # a padded convolution has no larger factor


def multiply(mixes_lanes: bool, tile: Tile) -> None:
    """Emit the product of the convolution, in place on `count` transformed entries.

    The entry after them holds x[0], and gets X[0].
    """
    builder, lanes, unit = tile.builder, tile.vector.count, tile.unit
    turns = range(lanes if mixes_lanes else 1)
    load = partial(Complex.load, builder, tile.vector)

    def turned(x: Complex, turn: int) -> Complex:
        order = [(lane - turn) % lanes for lane in range(lanes)]
        return Complex(x.re.shuffle(x.re, order), x.im.shuffle(x.im, order))

    last = tile.advance(tile.target, tile.op.count, unit)
    first, sums = load(last), load(tile.target)
    sum((turned(sums, turn) for turn in turns), first).store(last)
    with counted(builder, tile.op.count) as k:
        entry, factors = tile.advance(tile.target, k, unit), tile.advance(tile.op.factors, k, unit * len(turns))
        x = load(entry)
        terms = [turned(x, turn) * load(tile.advance(factors, INDEX(turn), unit)) for turn in turns]
        sum(terms[1:], terms[0]).store(entry)
    (load(tile.target) + first).store(tile.target)


def _factors_of(n: int) -> list[int]:
    found: list[int] = []
    d = 2
    while d * d <= n:
        if n % d:
            d += 1
        else:
            found, n = [*found, d], n // d
    return [*found, n]


@cache
def is_large_prime(n: int) -> bool:
    return radices(n) is None and _factors_of(n) == [n]


@lru_cache(16)
def _powers(n: int) -> tuple[Indices, Indices]:
    """The powers g^j and g^−j of a generator g modulo n, for j < n − 1."""
    g = next(g for g in range(2, n) if all(pow(g, (n - 1) // d, n) != 1 for d in _factors_of(n - 1)))
    powers = [1]
    for _ in range(n - 2):
        powers.append(powers[-1] * g % n)
    return np.array(powers), np.roll(powers[::-1], 1)


def _kernel(n: int, length: int, forward: bool) -> NDArray[Any]:
    """The sequence that x[g^j] is convolved with. For a `length` beyond n − 1, x is padded and this wraps around."""
    values = roots(_powers(n)[1] * (-1 if forward else 1), n, complex)
    kernel = np.zeros(length, complex)
    kernel[length - (n - 2) :], kernel[: n - 1] = values[1:], values
    return kernel


def _convolution(factors: NDArray[Any], work: Operand, vector: VectorFormat) -> Op:
    """The op that multiplies `work` by `factors`, which are [entry][turn][lane] with the entries in natural order."""
    ordered = factors[mode_order(len(factors))] / len(factors)
    vectors = np.stack([ordered.real, ordered.imag], axis=2).astype(vector.real_dtype)
    return {
        "code": Code.RADER,
        "variant": factors.shape[1] > 1,
        "count": len(factors),
        "target": work,
        "factors": vectors,
    }


def transform(
    source: Line, target: Line, work: Operand, spare: Operand, forward: bool, vector: VectorFormat
) -> list[Op]:
    """Ops for the transform of a line in each lane, where n − 1 has `radices`. `work` is a tile of its own."""
    n, lanes = len(source[1]), vector.lanes
    up, down = _powers(n)
    inner, first = linear(work, n - 1, vector), linear(work.plus(vector.unit * (n - 1)), 1, vector)
    factors = np.broadcast_to(np.fft.fft(_kernel(n, n - 1, forward))[:, None, None], (n - 1, 1, lanes))
    return [
        lines.copy((source[0], source[1][:1]), first),
        *lines.transform((source[0], source[1][up]), inner, work, spare, True, vector),
        _convolution(factors, work, vector),
        *lines.transform(inner, (target[0], target[1][down]), work, spare, False, vector),
        lines.copy(first, (target[0], target[1][:1])),
    ]


def _rows_for(n: int, lanes: int) -> int:
    """How many vectors the convolution of a lone line of length n takes."""
    if (n - 1) % lanes == 0 and max(_factors_of((n - 1) // lanes)) <= 2 * SMALL_PRIMES:
        return (n - 1) // lanes
    rows = -(-(2 * n - 3) // lanes)
    while max(_factors_of(rows)) > SMALL_PRIMES:
        rows += 1
    return rows


def _permutation(source: Operand, reads: Any, target: Operand, writes: Any, factors: Any, dtype: Any) -> Op:
    op = {"code": Code.PERMUTE, "count": np.size(reads), "source": source, "target": target}
    return op | {"reads": np.ravel(reads), "writes": np.ravel(writes), "factors": np.ravel(factors).astype(dtype)}


def lone_transform(
    n: int,
    source: Line,
    target: Line,
    work: Operand,
    spare: Operand,
    forward: bool,
    vector: VectorFormat,
    is_real: bool = False,
) -> list[Op]:
    """Ops for the transform of one line, in the first lane. A real one has n real points, and n

    2 + 1 modes.
    """
    lanes, real, parts = vector.lanes, vector.real_dtype, np.array([0, vector.size])
    rows, (up, down) = _rows_for(n, lanes), _powers(n)
    row, lane = np.divmod(np.arange((rows + 1) * lanes), lanes)
    places = (vector.unit * row + real.itemsize * lane)[:, None] + parts  # of each entry in `work`, with x[0] last

    padding = rows * lanes - (n - 1)
    taken = np.concatenate([up, np.zeros(padding + lanes, int)])
    signs = np.concatenate([np.ones(n - 1), np.zeros(padding), np.ones(lanes)])[:, None] * np.ones(2)
    if is_real and forward:
        reads, signs[:, 1] = source[1][taken][:, None] + [0, 0], 0
    elif is_real:  # the other modes are conjugates
        signs[:, 1] *= np.sign(n - 2 * taken) * (taken > 0)
        reads = source[1][np.minimum(taken, n - taken)][:, None] + parts
    else:
        reads = source[1][taken][:, None] + parts

    given = np.append(down, 0)
    results = places[np.append(np.arange(n - 1), rows * lanes)][given < len(target[1])]
    writes = target[1][given[given < len(target[1])]][:, None] + parts
    if is_real and not forward:
        results, writes = results[:, :1], writes[:, :1]

    to, turn = np.arange(lanes), np.arange(lanes)[:, None]
    shifts = to - (to - turn) % lanes  # [turn][lane]: how far that lane lies beyond the one that it takes from
    kernel = _kernel(n, rows * lanes, forward)
    factors = np.fft.fft(kernel[(lanes * np.arange(rows)[:, None, None] + shifts) % len(kernel)], axis=0)
    inner = linear(work, rows, vector)
    return [
        _permutation(source[0], reads, work, places, signs, real),
        *lines.transform(inner, inner, work, spare, True, vector),
        _convolution(factors, work, vector),
        *lines.transform(inner, inner, work, spare, False, vector),
        _permutation(work, results, target[0], writes, np.ones(writes.shape), real),
    ]
