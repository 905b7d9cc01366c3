"""Vector code for NumPy's elementary functions, of real and of complex arguments.

The common ones are computed in all lanes at once. The others call the C library once per lane, in double precision.
"""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from zakfast.engine.compiler.vectors import LANE, Complex, Real, call_on_lanes, cis
from zakfast.engine.language.expressions import sech
from zakfast.engine.language.kernels import abs2, cross, dot

Vector = Real | Complex
DOUBLE = ir.DoubleType()
SIGNS = {operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">=", operator.eq: "=="}


def parts(z: Vector) -> list[Real]:
    return [z] if isinstance(z, Real) else [z.re, z.im]


def _joined(pieces: list[Real]) -> Vector:
    return pieces[0] if len(pieces) == 1 else Complex(*pieces)


def filled(like: Vector, number: float) -> Real:
    return parts(like)[0].like(number)


def as_complex(z: Vector) -> Complex:
    return z if isinstance(z, Complex) else Complex(z, filled(z, 0))


def _alike(*operands: Vector) -> list[Any]:
    """The `operands`, all made complex if one of them is."""
    return [as_complex(z) for z in operands] if any(isinstance(z, Complex) for z in operands) else list(operands)


def select(mask: Any, a: Vector, b: Vector) -> Any:
    """The vector that has `a` in the lanes of `mask`, and `b` in the others."""
    pairs = zip(*map(parts, _alike(a, b)), strict=True)
    return _joined([Real(x.builder, x.builder.select(mask, x.value, y.value)) for x, y in pairs])


def _holds(x: Real, sign: str, y: Real | float) -> Any:
    return x.builder.fcmp_ordered(sign, x.value, (y if isinstance(y, Real) else filled(x, y)).value)


def _is_nonzero(z: Vector) -> Any:
    """The mask of the lanes in which `z` is not zero. NaN counts as not zero."""
    builder = parts(z)[0].builder
    return builder.not_(reduce(builder.and_, [_holds(x, "==", 0) for x in parts(z)]))


def _one_if(mask: Any, like: Vector) -> Real:
    return select(mask, filled(like, 1), filled(like, 0))


def compare(test: Callable[..., Any], a: Vector, b: Vector) -> Real:
    """The vector that is 1 where `test(a, b)` holds, and 0 elsewhere. Complex numbers can only be equal or not."""
    if test is operator.ne:
        return filled(a, 1) - compare(operator.eq, a, b)
    pairs = zip(*map(parts, _alike(a, b)), strict=True)
    return reduce(operator.mul, [_one_if(_holds(x, SIGNS[test], y), x) for x, y in pairs])


def _instruction(name: str, z: Vector) -> Any:
    """Apply LLVM's own function `name` to the real and the imaginary part of `z`."""
    return _joined([Real(x.builder, call_on_lanes(x.builder, name, x.value)) for x in parts(z)])


def _from_c(name: str, *operands: Vector) -> Any:
    """The C library's function `name`, or c`name` if an operand is complex. C passes that as two doubles.

    The code names the function, and the linker finds its address. So the code can be stored for other processes.
    """
    alike = _alike(*operands)
    is_complex, inputs = isinstance(alike[0], Complex), [x for z in alike for x in parts(z)]
    builder, vector = inputs[0].builder, inputs[0].value.type
    wide = ir.VectorType(DOUBLE, vector.count)
    kind = ir.FunctionType(ir.LiteralStructType([DOUBLE] * 2) if is_complex else DOUBLE, [DOUBLE] * len(inputs))
    function = cgutils.get_or_insert_function(builder.module, kind, "c" * is_complex + name)
    function.attributes.add("nobuiltin")  # or LLVM could replace the call with code of its own
    arguments = [builder.fpext(x.value, wide) for x in inputs]
    results = [wide(ir.Undefined)] * (1 + is_complex)
    for lane in map(LANE, range(vector.count)):
        value = builder.call(function, [builder.extract_element(each, lane) for each in arguments])
        values = [builder.extract_value(value, part) for part in (0, 1)] if is_complex else [value]
        results = [builder.insert_element(*pair, lane) for pair in zip(results, values, strict=True)]
    return _joined([Real(builder, builder.fptrunc(each, vector)) for each in results])


def _real_or_from_c(name: str, of_real: Callable[[Real], Real]) -> Callable[[Vector], Any]:
    return lambda z: of_real(z) if isinstance(z, Real) else _from_c(name, z)


def _square_of_size(z: Vector) -> Real:
    return reduce(operator.add, [x * x for x in parts(z)])


def _is_double(z: Vector) -> bool:
    return bool(parts(z)[0].value.type.element == DOUBLE)


def _size(z: Vector) -> Real:
    """|z|. Parts whose squares would overflow or vanish are first scaled by a power of two."""
    if isinstance(z, Real):
        return _instruction("fabs", z)
    limit, factor = (2.0**500, 2.0**600) if _is_double(z) else (2.0**50, 2.0**90)
    rough = _size(z.re) + _size(z.im)
    is_huge, is_tiny = _holds(rough, ">", limit), _holds(rough, "<", 1 / limit)
    scale, back = (
        select(is_huge, filled(z, 1 / each), select(is_tiny, filled(z, each), filled(z, 1)))
        for each in (factor, 1 / factor)
    )
    return _instruction("sqrt", _square_of_size(z * scale)) * back


def _divide(a: Any, b: Vector) -> Any:
    """a/b by Smith's method, as in NumPy. It forms no square of `b`, which could overflow or vanish."""
    if isinstance(b, Real):
        return a / b
    a, is_flat = as_complex(a).rounded(), _holds(_size(b.re), ">=", _size(b.im))
    larger, smaller = select(is_flat, b.re, b.im), select(is_flat, b.im, b.re)
    ratio = smaller / larger
    flat, steep = Complex(a.re + a.im * ratio, a.im - a.re * ratio), Complex(a.re * ratio + a.im, a.im * ratio - a.re)
    return select(is_flat, flat, steep) / (larger + smaller * ratio)


def integer_power(z: Any, n: int) -> Any:
    if n <= 0:
        return integer_power(_divide(filled(z, 1), z), -n) if n else filled(z, 1)
    if n == 1:
        return z
    root = integer_power(z, n // 2)
    return root * root * z if n % 2 else root * root


def as_in_numpy(function: Callable[..., Any], a: Vector, b: Vector) -> Any:
    """One of the four ARITHMETIC operations, with the signs of zeros that NumPy gives. It fuses nothing."""
    a, b = (z.rounded() for z in _alike(a, b))
    if function is operator.mul and isinstance(a, Complex):
        real = (a.re * b.re).rounded() - (a.im * b.im).rounded()
        return Complex(real, (a.re * b.im).rounded() + (a.im * b.re).rounded())
    return EMITTERS[function](a, b)


def _cis(x: Real) -> Complex:
    """exp(ix). The vector code cannot take the whole turns out of a large x, so the C library does that."""
    builder, quick = x.builder, cis(x)
    is_large = _holds(_size(x), ">", 1e8 if _is_double(x) else 1e4)
    as_bits, before = ir.IntType(x.value.type.count), builder.block
    with builder.if_then(builder.icmp_unsigned("!=", builder.bitcast(is_large, as_bits), as_bits(0)), likely=False):
        careful = select(is_large, _from_c("exp", Complex(filled(x, 0), x)), quick)
        within = builder.block
    joined = [builder.phi(x.value.type) for _ in range(2)]
    for either, first, second in zip(joined, parts(quick), parts(careful), strict=True):
        either.add_incoming(first.value, before)
        either.add_incoming(second.value, within)
    return Complex(*(Real(builder, each) for each in joined))


def _extreme(sign: str, a: Real, b: Real) -> Real:
    """The smaller of `a` and `b` if `sign` is "<", or the larger if it is ">". NaN in either gives NaN."""
    return select(a.builder.or_(_holds(a, sign, b), a.builder.not_(_holds(a, "==", a))), a, b)


_minimum, _maximum = partial(_extreme, "<"), partial(_extreme, ">")


def _exp(z: Vector) -> Any:
    """exp(x) = 2ⁿ exp(r) with |r| ≤ ½ log 2, by Taylor series. 2ⁿ comes as two factors, so it may overflow."""
    if isinstance(z, Complex):
        return _cis(z.im) * _exp(z.re)
    builder, vector = z.builder, z.value.type
    bits, fraction, bias, terms = (64, 52, 1023, 13) if _is_double(z) else (32, 23, 127, 7)
    x = _maximum(_minimum(z, filled(z, bias)), filled(z, -bias))
    n = (x * (1 / math.log(2))).nearest_integer()
    r = x - n * 0.693359375 - n * -2.1219444005469058e-4  # log 2 in two parts, so that the first product is exact
    result = filled(z, 1 / math.factorial(terms))
    for order in reversed(range(terms)):
        result = result * r + 1 / math.factorial(order)
    integers, half = ir.VectorType(ir.IntType(bits), vector.count), (n * 0.5).nearest_integer()
    for exponent in (half, n - half):
        in_lowest_bits = builder.bitcast((exponent + (2.0**fraction + bias)).value, integers)
        power_of_two = builder.shl(in_lowest_bits, integers([fraction] * vector.count))
        result = result * Real(builder, builder.bitcast(power_of_two, vector))
    return result


def _real_cosh(x: Real) -> Real:
    larger = _exp(_size(x))
    return larger * 0.5 + filled(x, 0.5) / larger


def _sech(z: Vector) -> Any:
    if isinstance(z, Real):
        return 1 / _real_cosh(z)
    small = _exp(select(_holds(z.re, "<", 0), z, -z))
    return _divide(small * 2, small * small + 1)


def _log1p(z: Vector) -> Any:
    if isinstance(z, Real):
        return _from_c("log1p", z)
    plain, near_zero = _from_c("log", z + 1), _from_c("log1p", z.re * 2 + _square_of_size(z)) * 0.5
    return Complex(select(_holds(_square_of_size(z), "<", 0.25), near_zero, plain.re), plain.im)


def _mod(a: Real, b: Real) -> Real:
    """The remainder of a/b, with the sign of `b`."""
    rest = _from_c("fmod", a, b)
    has_wrong_sign = a.builder.xor(_holds(rest, "<", 0), _holds(b, "<", 0))
    return select(a.builder.and_(has_wrong_sign, _is_nonzero(rest)), rest + b, rest)


def _sign(z: Any) -> Any:
    if isinstance(z, Complex):
        return select(_is_nonzero(z), z / _size(z), z)
    return select(_holds(z, ">", 0), filled(z, 1), select(_holds(z, "<", 0), filled(z, -1), z))


def _sinc(z: Any) -> Any:
    angle = z * math.pi
    return select(_is_nonzero(z), _divide(_from_c("sin", angle), angle), filled(z, 1))


def _expm1(z: Vector) -> Any:
    if isinstance(z, Real):
        return _from_c("expm1", z)
    turn, half_sine = _cis(z.im), _cis(z.im * 0.5).im
    return Complex(_expm1(z.re) * turn.re - half_sine * half_sine * 2, _exp(z.re) * turn.im)


ARITHMETIC = (operator.add, operator.sub, operator.mul, operator.truediv)
SAME_IN_C = ("tan", "sinh", "tanh", "log", "cbrt", "hypot")
INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")
EMITTERS: dict[Callable[..., Any], Callable[..., Any]] = {
    **{each: each for each in (operator.add, operator.sub, operator.mul, operator.neg)},
    **{getattr(np, name): partial(_from_c, name) for name in SAME_IN_C},
    **{getattr(np, "arc" + name): partial(_from_c, "a" + name) for name in INVERSES},
    operator.pos: lambda z: z,
    operator.truediv: _divide,
    operator.pow: partial(_from_c, "pow"),
    operator.mod: _mod,
    np.mod: _mod,
    np.sin: _real_or_from_c("sin", lambda x: _cis(x).im),
    np.cos: _real_or_from_c("cos", lambda x: _cis(x).re),
    np.cosh: _real_or_from_c("cosh", _real_cosh),
    sech: _sech,
    np.sinc: _sinc,
    np.exp: _exp,
    np.expm1: _expm1,
    np.log2: lambda z: _from_c("log", z) * (1 / math.log(2)) if isinstance(z, Complex) else _from_c("log2", z),
    np.log10: lambda z: _from_c("log", z) * (1 / math.log(10)) if isinstance(z, Complex) else _from_c("log10", z),
    np.log1p: _log1p,
    np.sqrt: _real_or_from_c("sqrt", partial(_instruction, "sqrt")),
    np.square: lambda z: z * z,
    np.abs: _size,
    abs2: abs2,
    dot: lambda a, b: dot(as_complex(a), b),
    cross: lambda a, b: cross(as_complex(a), b),
    np.sign: _sign,
    np.floor: partial(_instruction, "floor"),
    np.ceil: partial(_instruction, "ceil"),
    np.round: partial(_instruction, "rint"),
    np.real: lambda z: parts(z)[0],
    np.imag: lambda z: as_complex(z).im,
    np.conj: lambda z: z.conj() if isinstance(z, Complex) else z,
    np.angle: lambda z: _from_c("atan2", as_complex(z).im, as_complex(z).re),
    np.minimum: _minimum,
    np.maximum: _maximum,
    np.clip: lambda x, low, high: _minimum(_maximum(x, low), high),
    np.heaviside: lambda x, at_zero: select(_is_nonzero(x), _maximum(_sign(x), filled(x, 0)), at_zero),
    np.where: lambda condition, a, b: select(_is_nonzero(condition), a, b),
    np.logical_and: lambda a, b: select(_is_nonzero(a), _one_if(_is_nonzero(b), b), filled(a, 0)),
    np.logical_or: lambda a, b: select(_is_nonzero(a), filled(a, 1), _one_if(_is_nonzero(b), b)),
}
