"""What a damped wave gathers from white noise in one step.

With the wave's propagator Φ and e = (0, 1), the covariance of (u, v) is C(τ) = ∫₀^τ Φ(s) e eᵀ Φ(s)ᵀ ds.
Its closed forms cancel at weak damping, at critical damping and at short steps. So C is found by quadrature
over a time h in which little happens, and doubled up to τ by C(2h) = C(h) + Φ(h) C(h) Φ(h)ᵀ.
"""

import numpy as np

from zakfast.equations.phi import damped_wave_phi
from zakfast.space.arrays import Array

GAUSS_POINTS = 7  # exact to rounding while h ω and 2hγ are at most ½


def _propagator(omega2: Array, gamma: Array, h: Array) -> Array:
    """Φ(h), as [mode][row][column]."""
    uu, uv, vv = (entry[0] for entry in damped_wave_phi(h * h * omega2, h * gamma))
    return np.stack([uu, h * uv, -h * omega2 * uv, vv], axis=-1).reshape(-1, 2, 2)


def covariance(omega2: Array, gamma: Array, tau: float) -> Array:
    """C(τ) for noise of unit strength, as [mode][row][column]."""
    doublings = np.ceil(np.log2(np.maximum(2 * tau * np.maximum(np.sqrt(omega2), 2 * abs(gamma)), 1)))
    h = tau / 2**doublings
    C = np.zeros((len(h), 2, 2))
    for point, weight in zip(*np.polynomial.legendre.leggauss(GAUSS_POINTS), strict=True):
        response = _propagator(omega2, gamma, h * (1 + point) / 2)[:, :, 1]
        C += (h * weight / 2)[:, None, None] * response[:, :, None] * response[:, None, :]
    for n in range(int(doublings.max(initial=0))):
        left = doublings > n
        Phi = _propagator(omega2[left], gamma[left], h[left] * 2**n)
        C[left] += np.einsum("mab,mbc,mdc->mad", Phi, C[left], Phi)
    return C


def cholesky_factor(omega2: Array, gamma: Array, tau: float) -> dict[str, Array]:
    """The entries "uu", "vu" and "vv" of the lower Cholesky factor of C(τ)."""
    C = covariance(omega2, gamma, tau)
    uu = np.sqrt(C[:, 0, 0])
    vu = C[:, 1, 0] / np.where(uu > 0, uu, 1)
    return {"uu": uu, "vu": vu, "vv": np.sqrt(np.maximum(C[:, 1, 1] - vu * vu, 0))}
