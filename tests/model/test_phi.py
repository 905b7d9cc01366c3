import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from zakfast.equations.phi import phi, wave_phi


def by_expm(matrix):
    """φ_0 to φ_4 are the top blocks of the exponential of a larger matrix."""
    n = len(matrix)
    large = np.eye(5 * n, k=n, dtype=complex)
    large[:n, :n] = matrix
    return expm(large)[:n].reshape(n, 5, n).swapaxes(0, 1)


@given(st.floats(-12, 2), st.floats(np.pi / 2, 3 * np.pi / 2))
def test_phi_of_numbers(exponent, angle):
    z = 10**exponent * np.exp(1j * angle)
    assert phi(np.array([z]))[:, 0] == pytest.approx(by_expm([[z]])[:, 0, 0], abs=1e-13)


@given(st.floats(0, 30), st.sampled_from([0, 1e-9, 0.5, 1 - 1e-9, 1, 1 + 1e-9, 3, -0.1]), st.floats(1e-6, 1))
def test_phi_of_the_wave_matrix_at_any_damping(omega, ratio, tau):
    ours = wave_phi(np.array([omega**2]), ratio * omega, tau)
    matrices = np.array(ours)[..., 0].transpose(2, 0, 1)
    assert matrices == pytest.approx(
        by_expm(tau * np.array([[0, 1], [-(omega**2), -2 * ratio * omega]]))[:4], abs=1e-10
    )
