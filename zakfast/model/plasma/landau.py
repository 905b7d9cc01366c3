"""Landau damping, from the least damped roots of a Maxwellian plasma's dispersion relation.

With K = kλ_D, θ = T_e/T_i, W(ζ) = 1 + ζZ(ζ) and ζ_s = ω/(√2 k v_s), that relation is

    K² + W(ζ_e) + θ W(ζ_i) = 0

Langmuir waves leave out the ions. Each root is followed from small K upwards, once, and then interpolated.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache, lru_cache

import numpy as np

from zakfast.space.arrays import Array

Species = list[tuple[float, float]]  # for each: the weight of its W, and its ζ as a multiple of the root's
SPACING = 0.02  # of a table, in log K
UNDAMPED = 0.05  # below this K, a Langmuir wave's rate is under 1e-80 ω_p, and counts as zero
LARGEST = 1e3  # of kλ_s; beyond it ζ is held, since it grows only as √log K
ASYMPTOTIC = 30.0  # beyond this ζ, 1 + ζZ cancels and its series serves


def _response(zeta: complex) -> tuple[complex, complex]:
    """W(ζ) and its derivative."""
    from scipy.special import wofz

    if zeta.real > ASYMPTOTIC:
        terms = [(2 * n, -math.prod(range(1, 2 * n, 2)) / (2 * zeta**2) ** n) for n in range(1, 7)]
        return sum(term for _, term in terms), sum(-power * term / zeta for power, term in terms)
    Z = 1j * math.sqrt(math.pi) * complex(wofz(zeta))
    return 1 + zeta * Z, Z - 2 * zeta * (1 + zeta * Z)


def _root(K: float, species: Species, zeta: complex) -> complex:
    """A root ζ, by Newton's method from the guess `zeta`. A tiny imaginary part converges to its own precision."""
    for _ in range(50):
        responses = [(weight, scale, *_response(scale * zeta)) for weight, scale in species]
        value = K**2 + sum(weight * W for weight, _, W, _ in responses)
        change = value / sum(weight * scale * slope for weight, scale, _, slope in responses)
        zeta -= change
        if abs(change.real) <= 1e-9 * zeta.real and abs(change.imag) <= 1e-9 * abs(zeta.imag):
            return zeta
    raise ValueError("the dispersion relation has no weakly damped root for this plasma: give the damping yourself")


def _followed(path: Iterable[tuple[float, Species]], zeta: complex) -> Array:
    roots = []
    for K, species in path:
        roots.append(zeta := _root(K, species, zeta))
    return np.array(roots)


def _interpolated(log_K: Array, values: Array) -> Callable[[Array], Array]:
    """A function of K, which keeps the values at the ends beyond them."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(log_K, values)
    return lambda K: spline(np.log(np.clip(K, *np.exp(log_K[[0, -1]]))))


@cache
def _langmuir_table() -> Callable[[Array], Array]:
    """For Langmuir waves, the interpolant of log(−Im ζ) + 1/(2K²), which is smooth."""
    log_K = np.arange(math.log(UNDAMPED), math.log(LARGEST), SPACING)
    K = np.exp(log_K)
    zeta = _followed(((each, [(1.0, 1.0)]) for each in K), complex(1 / (math.sqrt(2) * K[0])))
    return _interpolated(log_K, np.log(-zeta.imag) + 0.5 / K**2)


def langmuir(K: Array) -> Array:
    """−Im ω/ω_p of Langmuir waves."""
    damped = np.maximum(K, UNDAMPED)
    return np.where(K > UNDAMPED, math.sqrt(2) * K * np.exp(_langmuir_table()(damped) - 0.5 / damped**2), 0.0)


@lru_cache(64)
def _sound_table(theta: float, mass_ratio: float) -> Callable[[Array], Array]:
    """For ion sound, the interpolant of log(−Im ζ_i)."""

    def species(theta: float) -> Species:
        return [(theta, 1.0), (1.0, math.sqrt(mass_ratio / theta))]

    # With hot ions the root is hard to guess, so it is followed from cold ones.
    cold = max(theta, 30.0)
    warming = np.geomspace(cold, theta, 2 + int(10 * math.log(cold / theta)))
    zeta = _followed(((0.0, species(each)) for each in warming), complex(math.sqrt((cold + 3) / 2)))[-1]
    log_K = np.arange(math.log(1e-4), math.log(LARGEST * math.sqrt(1 + theta)), SPACING)
    roots = _followed(((K, species(theta)) for K in np.exp(log_K)), zeta)
    return _interpolated(log_K, np.log(-roots.imag))


def sound(K: Array, theta: float, mass_ratio: float) -> Array:
    """−Im ω/ω_p of ion sound. `mass_ratio` is the electron's mass over the ion's."""
    return math.sqrt(2 * mass_ratio / theta) * K * np.exp(_sound_table(theta, mass_ratio)(K))
