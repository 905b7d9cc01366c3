"""The functions φ_n(z) = Σ_j z^j / (j + n)!, of numbers and of the wave equation's 2 × 2 matrix.

The compiled functions avoid `cmath` and complex division, each of which costs Numba a third of a second to compile.
"""

import math
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from zakfast.engine.compiler.compiling import compiled, inner

COUNT, MOST = 5, 8  # of the functions φ_0, φ_1, …: by default, and at most
TERMS = 18  # of a series, enough for |z| < 1
INVERSE_FACTORIAL = np.array([1 / math.factorial(n) for n in range(TERMS + MOST + 1)])

OF_NUMBERS = numba.void(numba.complex128[::1], numba.complex128[:, ::1])
OF_MATRICES = numba.void(*[numba.float64[::1]] * 2, numba.float64[:, :, ::1], numba.complex128[:, ::1])


@inner
def _inverse(z: complex) -> complex:
    """1/z, also where |z|² would overflow."""
    scale = 1 / (abs(z.real) + abs(z.imag))
    x, y = z.real * scale, z.imag * scale
    factor = scale / (x * x + y * y)
    return complex(x * factor, -y * factor)


@inner
def _phi(z: complex, out: Any) -> None:
    count = len(out)
    if z.real * z.real + z.imag * z.imag < 1:  # the closed forms cancel here
        value = 0j
        for n in range(TERMS + count - 1, -1, -1):
            value = value * z + INVERSE_FACTORIAL[n]
            if n < count:
                out[n] = value
    else:
        size = math.exp(z.real)
        out[0] = complex(size * math.cos(z.imag), size * math.sin(z.imag))
        inverse = _inverse(z)
        for n in range(1, count):
            out[n] = (out[n - 1] - INVERSE_FACTORIAL[n - 1]) * inverse


def _of_numbers(z: Any, out: Any) -> None:
    for j in range(z.size):
        _phi(z[j], out[:, j])


def _of_matrices(w2: Any, g: Any, out: Any, work: Any) -> None:
    """Entries of φ_n([[0, 1], [−w², −2g]]), by divided differences d_n = φ_n[z1, z2] of its eigenvalues.

    Nothing divides by z1 − z2, so critical damping needs no special case.
    """
    at_z1, at_z2, d = work[0], work[1], work[2]
    count = len(d)
    for j in range(w2.size):
        discriminant = g[j] * g[j] - w2[j]
        root = math.sqrt(abs(discriminant)) if g[j] >= 0 else -math.sqrt(abs(discriminant))
        if discriminant < 0:
            z1, z2 = complex(-g[j], root), complex(-g[j], -root)
        else:
            larger = -g[j] - root
            smaller = w2[j] / larger if larger != 0 else 0.0  # free of cancellation
            z1, z2 = complex(smaller, 0.0), complex(larger, 0.0)
        _phi(z1, at_z1)
        _phi(z2, at_z2)
        if z2.real * z2.real + z2.imag * z2.imag < 1:
            value, difference = 0j, 0j
            for n in range(TERMS + count - 1, -1, -1):
                value, difference = value * z1 + INVERSE_FACTORIAL[n], difference * z2 + value
                if n < count:
                    d[n] = difference
        else:
            _phi(z2 - z1, d)
            d[0] = at_z1[0] * d[1]
            inverse = _inverse(z2)
            for n in range(1, count):
                d[n] = (d[n - 1] - at_z1[n]) * inverse
        for n in range(count):
            out[0, n, j] = (at_z1[n] - z1 * d[n]).real
            out[1, n, j] = d[n].real
            out[2, n, j] = (at_z2[n] + z1 * d[n]).real


def phi(z: NDArray[Any], count: int = COUNT) -> NDArray[np.complex128]:
    """The first `count` of φ_0(z), φ_1(z), …, along a new first axis."""
    out = np.empty((count, z.size), complex)
    compiled(_of_numbers, OF_NUMBERS)(z.astype(complex).ravel(), out)
    return out.reshape(count, *z.shape)


def damped_wave_phi(w2: NDArray[Any], g: NDArray[Any], count: int = COUNT) -> NDArray[np.float64]:
    """The entries [0, 0], [0, 1] and [1, 1] of φ_n([[0, 1], [−w², −2g]]), as [entry][n][mode]."""
    out = np.empty((3, count, w2.size))
    compiled(_of_matrices, OF_MATRICES)(w2.ravel(), g.ravel(), out, np.empty((3, count), complex))
    return out.reshape(3, count, *w2.shape)


def wave_phi(omega2: NDArray[Any], gamma: Any, tau: float, count: int = COUNT) -> list[list[NDArray[np.float64]]]:
    """φ_n(τL) for n < count − 1, as [row][column][n][mode], where (u, v)′ = L (u, v) = (v, −ω²u − 2γv)."""
    if np.any(gamma):
        uu, d, vv = damped_wave_phi(tau**2 * omega2, tau * gamma + np.zeros(omega2.shape), count)[:, :-1]
    else:
        real = phi(1j * tau * np.sqrt(omega2), count).real
        uu, d, vv = real[:-1], real[1:], real[:-1]
    return [[uu, tau * d], [-tau * omega2 * d, vv]]
