"""Formulas at late times, and at the edge of a function's domain."""

import numpy as np
import pytest

import zakfast as zf
from tests.model.test_forcing import distance, standard_start
from tests.support import gives

LATE = 1e6


@pytest.mark.parametrize(
    ("text", "direct"),
    [
        ("cos(x - 3*t + u)", lambda x, t, u: np.cos(x - 3 * t + u)),
        ("exp(1j*(u + x - 3*t)/2 - u^2)", lambda x, t, u: np.exp(1j * (u + x - 3 * t) / 2 - u**2)),
        ("exp(-4*(mod(x - t, 2*pi) - pi)^2)", lambda x, t, u: np.exp(-4 * (np.mod(x - t, 2 * np.pi) - np.pi) ** 2)),
    ],
)
def test_single_precision_keeps_every_late_phase(text, direct):
    start, model = standard_start(), zf.Model(forcing_E=text)
    start.t = LATE
    ends = [zf.solve(start, LATE + 1, 0.02, "etd4", model=model, precision=each) for each in ("single", "double")]
    assert distance(*ends) < 2e-5
    power = zf.Simulation(start, 0.02, "etd4", model=model).diagnostics()["power_in"]
    f = direct(*start.grid.x, LATE, start.u)
    assert power == pytest.approx(4 * np.pi * np.mean((start.E.conj() * f).imag), abs=1e-8)


def test_rounding_takes_no_cosine_beyond_one():
    """The steps put the crest on a point of the grid each time."""
    start, text, same = standard_start(), "sqrt(1 - cos(x - t))", "sqrt(2)*abs(sin((x - t)/2))"
    tau = start.grid.length[0] / start.grid.size / 8
    models = [zf.Model(forcing_E=f"0.1*{each}") for each in (text, same)]
    with gives("aliased-formula"):  # of its kink
        ends = [zf.solve(start, 256 * tau, tau, "etd4", model=model) for model in models]
    assert distance(*ends) < 1e-8
