import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import wofz

import zakfast as zf
from tests.support import gives, withholds

PLASMA = zf.Plasma(density=2e11, Te=2000, Ti=1000, ion_mass=22)


def test_the_units():
    p = PLASMA
    assert (p.omega_p, p.debye_length, p.alpha) == pytest.approx((2.5229377e7, 6.900898e-3, 9.88316e5), rel=1e-6)
    units = 1 / p.s, 1 / p.m, p.m / p.V, p.density / p.n0
    assert units == pytest.approx((9.537345e-4, 1.311047, 0.7200211, 1.662363e7), rel=1e-6)


def test_landau_damping():
    assert PLASMA.landau_E([40, 50, 60, 100]) == pytest.approx([3.745666, 93.27138, 440.0116, 4345.080], rel=2e-6)
    k = np.array([1, 20, 200])
    assert PLASMA.landau_u(k) / k == pytest.approx([0.257371, 0.259286, 0.391562], rel=3e-6)
    textbook = PLASMA.landau_E(np.array([0.3, 0.5]) / (PLASMA.m * PLASMA.debye_length)) * PLASMA.s / PLASMA.omega_p
    assert textbook == pytest.approx([0.012620, 0.15336], rel=5e-5)


@given(st.floats(-2, 4), st.floats(0, 2.3), st.floats(-2, 1))
def test_any_plasma_has_rates_and_its_sound_solves_the_dispersion_relation(log_ratio, log_mass, log_K):
    theta, K = 10**log_ratio, 10**log_K
    plasma = zf.Plasma(1e15, 1e6, 1e6 / theta, 10**log_mass)
    k = np.array([0, *np.logspace(-8, 12, 300)])
    for rate in (plasma.landau_E(k), plasma.landau_u(k)):
        assert rate[0] == 0 and np.isfinite(rate).all() and (rate >= 0).all()
    speeds = np.sqrt(1 / theta / (1822.888486 * plasma.ion_mass))  # of the ions over the electrons
    gamma = plasma.landau_u(K / (plasma.m * plasma.debye_length)) * plasma.s / plasma.omega_p
    W = lambda zeta: 1 + 1j * np.sqrt(np.pi) * zeta * wofz(zeta)  # noqa: E731
    zeta = np.linspace(0.5, 2 * np.sqrt(theta + 9), 100_001) - 1j * gamma / (np.sqrt(2) * K * speeds)
    assert abs(K**2 + W(speeds * zeta) + theta * W(zeta)).min() < 2e-3 * (1 + K**2)


def test_a_beam_and_the_thermal_levels():
    growth = PLASMA.beam(1e-4, 4e6, 1e6)
    assert growth(np.array([8, 10, 12, 0])) == pytest.approx([-3.723307, 8.929481, 6.660883, 0], rel=2e-6)
    assert growth(-10.0) == pytest.approx(-2.8e-10, rel=0.02)
    for shape in (8, (8, 4), (8, 4, 2)):
        grid = zf.Grid(shape, 83.6751 * PLASMA.m)
        assert PLASMA.thermal_E([0, 1, 100], grid) == pytest.approx([0, 2.053541e-14, 1.608066e-14], rel=2e-6, abs=0)
        assert PLASMA.thermal_u([0, 1, 100], grid) == pytest.approx([0, 4.117675e-10, 2.951844e-10], rel=2e-6, abs=0)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: zf.Plasma(1e11, 0.2, 1000), "electronvolts.*2320.9 K"),
        (lambda: zf.Plasma(1e11, 1e5, 10), "Ti = 10 looks like electronvolts"),
        (lambda: zf.Plasma(1e11, 2000, 1000, 2.7e-26), "atomic mass units"),
        (lambda: zf.Plasma(-1, 2000, 1000), "density must be positive"),
        (lambda: PLASMA.beam(2, 4e6, 1e6), "fraction"),
        (lambda: zf.Model(0.5, plasma=PLASMA), "epsilon = 1"),
    ],
)
def test_bad_plasmas(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: PLASMA.beam(1e-6, 4e6 * PLASMA.m / PLASMA.s, 1e6 * PLASMA.m / PLASMA.s), "too slow"),
        (lambda: PLASMA.beam(1e-4, -4e6, 1e5), "too cold"),
        (lambda: PLASMA.beam(0.3, 2e6, 4e6), "not weak"),
        (lambda: PLASMA.beam(1e-6, 2e8, 3e7), "relativistic"),
    ],
)
def test_a_beam_outside_the_theory_causes_a_warning(make, words):
    with gives("beam-formula", words):
        make()


def test_a_plasma_outside_the_theory_causes_a_warning():
    with gives("plasma-out-of-range", "no ideal plasma.*'500 eV'"):
        zf.Plasma(1e26, 500, 300)
    with gives("plasma-out-of-range", "relativistic"):
        zf.Plasma(1e20, "100 keV", "1 keV")
    with withholds("plasma-out-of-range"):
        zf.Plasma(1e26, "500 eV", "300 eV")
        zf.Plasma(1e20, "10 keV", "1 keV")


def test_the_coldest_beam_without_a_warning_grows_within_a_tenth_of_the_exact_root():
    fraction, speed = 1e-7, 3e7
    spread = 1.001 * speed * (fraction / 0.2) ** (1 / 3)
    with gives("beam-formula", "too cold"):
        PLASMA.beam(fraction, speed, 0.99 * spread)
    with withholds("beam-formula"):
        PLASMA.beam(fraction, speed, spread)
    k = PLASMA.omega_p / (speed - spread * np.linspace(0, 2, 200))  # in rad/m
    free = PLASMA.omega_p * np.sqrt(1 + 3 * (k * PLASMA.debye_length) ** 2)
    omega = free + 0j
    for _ in range(60):  # the kinetic dispersion relation, with a fluid for the bulk
        zeta = (omega - k * speed) / (np.sqrt(2) * k * spread)
        of_beam = fraction * (PLASMA.omega_p / (k * spread)) ** 2 * (1 + 1j * np.sqrt(np.pi) * zeta * wofz(zeta))
        omega = free / np.sqrt(1 + of_beam)
    found = PLASMA.beam(fraction, speed, spread)(k / PLASMA.m).max() * PLASMA.s
    assert found / omega.imag.max() == pytest.approx(1.09, abs=0.01)
