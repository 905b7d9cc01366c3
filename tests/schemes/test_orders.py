import numpy as np
import pytest

import zakfast as zf
from tests.support import ORDERS, distance
from zakfast.schemes import SCHEMES


def test_every_scheme_is_listed_here():
    assert {name: scheme.order for name, scheme in SCHEMES.items()} == ORDERS


@pytest.mark.filterwarnings("ignore:strang can go unstable")
@pytest.mark.parametrize("epsilon", [1.0, 0.5])
@pytest.mark.parametrize(("shape", "direction"), [((75,), 1), ((64, 60), (1, 1)), ((60, 5, 64), (1, 0, -1))])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_declared_order_on_the_periodic_soliton(scheme, shape, direction, epsilon):
    grid, model = zf.Grid(shape, 24.0, -5.0), zf.Model(epsilon)
    start, exact = (zf.initial.periodic_soliton(grid, 0.3, 1, 1.0, direction, t=t, model=model) for t in (0.5, 1.5))
    tau = {4: 0.1, 6: 0.05}.get(ORDERS[scheme], 0.02)
    coarse, fine = (distance(zf.solve(start, 1.5, step, scheme, model=model), exact) for step in (tau, tau / 2))
    assert np.log2(coarse / fine) == pytest.approx(SCHEMES[scheme].order, abs=0.12)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_soliton_for_another_speed_of_sound(scheme):
    grid, model = zf.Grid(256, 100.0), zf.Model(epsilon=0.25)
    start, exact = (zf.initial.soliton(grid, C=1.5, t=t, model=model) for t in (0, 1))
    end = zf.solve(start, 1, 1e-3, scheme, model=model)
    assert distance(end, exact) < {1: 2e-3, 2: 1e-5, 4: 1e-8, 6: 1e-8}[ORDERS[scheme]]
    assert zf.energy(end) == pytest.approx(zf.energy(start), rel=1e-2 ** min(ORDERS[scheme], 4))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_dealiased_schemes_converge_to_one_solution(scheme):
    """On a grid this coarse, the cut-off costs the second-order schemes an order."""
    start = zf.initial.gaussian(zf.Grid((24, 20), 12.0), 2.0)
    truth = zf.solve(start, 0.2, 2e-4, "etd4", dealias=True)
    coarse, fine = (distance(zf.solve(start, 0.2, tau, scheme, dealias=True), truth) for tau in (4e-3, 2e-3))
    assert np.log2(coarse / fine) > (3.9 if ORDERS[scheme] >= 4 else 0.9)
