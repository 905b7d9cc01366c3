"""The loops that move values between lanes."""

from functools import partial

from zakfast.engine.compiler.vectors import INDEX, Complex, Real, counted
from zakfast.engine.fft.tiles import Tile


def _transposed(rows: list[Real]) -> list[Real]:
    n, rows = len(rows), list(rows)
    bit = 1
    while bit < n:
        low = [n + (lane ^ bit) if lane & bit else lane for lane in range(n)]
        high = [n + lane if lane & bit else lane ^ bit for lane in range(n)]
        for i in (i for i in range(n) if not i & bit):
            a, b = rows[i], rows[i | bit]
            rows[i], rows[i | bit] = a.shuffle(b, low), a.shuffle(b, high)
        bit *= 2
    return rows


def transpose(tile: Tile) -> None:
    """Swap lanes with rows in each of `count` square blocks, and scale by `factors[0]`."""
    builder, lanes = tile.builder, tile.vector.count
    scale = Real.broadcast(builder, tile.vector, tile.op.factors)
    with counted(builder, tile.op.count) as block:
        tile.prefetch(block)
        source, target = (tile.advance(x, block, lanes * tile.unit) for x in (tile.source, tile.target))
        for part in (0, 1):
            rows = [Real.load(builder, tile.vector, source, 2 * i + part) * scale for i in range(lanes)]
            for i, row in enumerate(_transposed(rows)):
                row.store(target, 2 * i + part)


def transpose_with_twiddles(sign: int, tile: Tile) -> None:
    """Transpose the blocks of a folded 1D line, and apply the twiddle factors in `extra` on the side of the slab."""
    builder, lanes, unit = tile.builder, tile.vector.count, tile.unit
    scale = Real.broadcast(builder, tile.vector, tile.op.factors)
    with counted(builder, tile.op.count) as block:
        starts = [tile.advance(x, block, lanes * unit) for x in (tile.source, tile.target, tile.extra)]
        source, target, factors = ([tile.advance(x, INDEX(i), unit) for i in range(lanes)] for x in starts)
        load = partial(Complex.load, builder, tile.vector)
        rows = [load(x) * load(w).conj() if sign > 0 else load(x) * scale for x, w in zip(source, factors, strict=True)]
        parts = _transposed([row.re for row in rows]), _transposed([row.im for row in rows])
        for re, im, w, address in zip(*parts, factors, target, strict=True):
            (Complex(re, im) if sign > 0 else Complex(re, im) * load(w)).store(address)


def to_pairs(tile: Tile) -> None:
    """Gather `rows` complex vectors into `extra`, as the (re, im) pairs that rocket-fft takes."""
    lanes = tile.vector.count
    order = [lane + part * lanes for lane in range(lanes) for part in (0, 1)]
    with counted(tile.builder, tile.op.rows) as row:
        x = tile.read(row)
        pairs = Complex(x.re.shuffle(x.im, order[:lanes]), x.re.shuffle(x.im, order[lanes:]))
        pairs.store(tile.advance(tile.extra, row, tile.unit))


def from_pairs(tile: Tile) -> None:
    """Scatter `rows` complex vectors from the (re, im) pairs that rocket-fft has left in `extra`."""
    lanes = tile.vector.count
    with counted(tile.builder, tile.op.rows) as row:
        x = Complex.load(tile.builder, tile.vector, tile.advance(tile.extra, row, tile.unit))
        tile.write(Complex(*(x.re.shuffle(x.im, list(range(part, 2 * lanes, 2))) for part in (0, 1))), row)
