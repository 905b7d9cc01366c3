"""A case with a pump, on a grid that may grow."""

import pytest

import zakfast as zf
from tests.support import distance


@pytest.mark.parametrize(
    ("E", "model"),
    [
        (0.5, {"pump": "0.1*cos(x)", "clamp": 0.5}),
        ([0.5, 0, 0], {"pump": ["0.1*cos(x)", 0.1, 0], "field": "electrostatic"}),
    ],
)
def test_a_pump_beside_a_clamp_or_with_components_acts_as_on_a_fixed_grid(tmp_path, E, model):
    case = {"initial": {"E": E}, "model": model, "time": {"tol": 1e-7, "end": 0.2}}
    grown = zf.run(case | {"grid": {"shape": 16, "max_shape": 48}}, tmp_path / "grown")[-1]
    fixed = zf.run(case | {"grid": {"shape": grown.grid.size}}, tmp_path / "fixed")[-1]
    assert distance(grown, fixed) < 1e-6
