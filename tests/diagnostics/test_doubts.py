"""When the energy of a State, or its units, deserve a warning."""

import numpy as np
import pytest

import zakfast as zf
from tests.support import gives, withholds

COLD, HOT = zf.Plasma(2e11, 2000, 1000, 22), zf.Plasma(2e11, 5000, 1000, 22)


def test_rounding_in_the_energy_of_a_steep_dispersion_relation():
    model = zf.Model(dispersion_E=lambda k: k**2 + k**4)
    exact = 2 * np.pi * 2 * 0.3**2

    def energy(points, precision):
        grid = zf.Grid(points)
        start = zf.State(grid, E=0.2 + 0.3 * np.exp(1j * grid.x[0]))
        return zf.energy(zf.solve(start, 1e-3, 1e-3, "etd4", model=model, precision=precision))

    with gives("rounded-energy", r"by [23]\.\d%"):
        assert 0.005 < energy(4096, "single") / exact - 1 < 0.1
    with withholds("rounded-energy"):
        assert energy(512, "single") == pytest.approx(exact, rel=1e-4)
        assert energy(4096, "double") == pytest.approx(exact, rel=1e-4)


def test_a_mean_of_ut_spoils_the_energy():
    grid = zf.Grid(8)
    with gives("energy-not-conserved", "ut has a mean"):
        zf.energy(zf.State(grid, ut=1e-3 + np.cos(grid.x[0])))
    with withholds("energy-not-conserved"):
        assert zf.energy(zf.State(grid, ut=np.cos(grid.x[0]))) == pytest.approx(np.pi / 2)


def test_a_thermal_start_remembers_its_plasma():
    start = zf.initial.thermal(zf.Grid(16), zf.Model(plasma=COLD, damping_E=COLD.landau_E))
    with gives("other-plasma", "units of another plasma"):
        zf.energy(start, zf.Model(plasma=HOT))
    with withholds("other-plasma"):
        zf.energy(start, zf.Model(plasma=COLD))
        converted = HOT.to_model(start)
    np.testing.assert_allclose(converted.E * HOT.m / HOT.V, start.E * COLD.m / COLD.V)
