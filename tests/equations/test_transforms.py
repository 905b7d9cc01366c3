"""The transforms of a step are most of its cost. No change to the equations or their lowering may add one."""

import numpy as np
import pytest

import zakfast as zf
from zakfast.engine.language.program import Transform, is_real
from zakfast.schemes import SCHEMES
from zakfast.simulation.options import Options
from zakfast.simulation.stepping.planning import Extras, RunPlan

GRID = zf.Grid((8, 6))
WAVE = np.cos(GRID.x[0]) + np.zeros(GRID.shape)
TERMS = {
    "cubic": {"cubic": 0.4},
    "background": {"background": WAVE},
    "damping": {"damping_E": 0.1, "damping_u": 0.2},
    "growth": {"growth": lambda kx, ky: 0.05 * kx},
    "pump": {"pump": WAVE, "pump_frequency": 2.0, "envelope": "1 + t"},
    "clamp": {"clamp": 0.2},
    "absorber": {"absorber": 1 + WAVE},
    "noise": {"noise_E": 1e-4, "noise_u": 1e-4, "seed": 3},
    "forcing_E": {"forcing_E": "cos(x - t)*rho"},
    "forcing_u": {"forcing_u": "sin(x)*u*cos(t)"},
}
MODELS = TERMS | {
    "plain": {},
    "relations": {"dispersion_E": lambda k: k**2 + k**4, "coupling": lambda k: k**2 / 2},
    "all terms": {name: value for term in TERMS.values() for name, value in term.items()},
    "electrostatic": {"field": "electrostatic"},
    "electromagnetic": {"field": "electromagnetic", "alpha": 3, "damping_T": 0.3},
    "vector terms": {"field": "electrostatic", "cubic": 0.4, "pump": [WAVE, WAVE], "absorber": 1 + WAVE},
}
# By the scheme, the model and the components of a vector E: the complex transforms, and the real ones.
COUNTS = {
    ("trig1", "plain", 0): (4, 3),
    ("trig1", "relations", 0): (4, 3),
    ("trig2", "plain", 0): (8, 4),
    ("trig2", "relations", 0): (8, 4),
    ("strang", "plain", 0): (2, 2),
    ("strang", "relations", 0): (2, 2),
    ("etd4", "cubic", 0): (8, 8),
    ("etd4", "background", 0): (8, 8),
    ("etd4", "damping", 0): (8, 8),
    ("etd4", "growth", 0): (8, 8),
    ("etd4", "pump", 0): (8, 8),
    ("etd4", "clamp", 0): (8, 8),
    ("etd4", "absorber", 0): (8, 20),
    ("etd4", "noise", 0): (8, 8),
    ("etd4", "forcing_E", 0): (8, 8),
    ("etd4", "forcing_u", 0): (8, 12),
    ("etd4", "plain", 0): (8, 8),
    ("etd4", "relations", 0): (8, 8),
    ("etd4", "all terms", 0): (8, 20),
    ("etd4", "electrostatic", 2): (16, 8),
    ("etd4", "electromagnetic", 2): (16, 8),
    ("etd4", "electromagnetic", 3): (24, 8),
    ("etd4", "vector terms", 2): (16, 20),
    ("trig4", "plain", 0): (22, 13),
    ("trig4", "relations", 0): (22, 13),
    ("adams", "cubic", 0): (2, 2),
    ("adams", "background", 0): (2, 2),
    ("adams", "damping", 0): (2, 2),
    ("adams", "growth", 0): (2, 2),
    ("adams", "pump", 0): (2, 2),
    ("adams", "clamp", 0): (2, 2),
    ("adams", "absorber", 0): (2, 5),
    ("adams", "noise", 0): (2, 2),
    ("adams", "forcing_E", 0): (2, 2),
    ("adams", "forcing_u", 0): (2, 3),
    ("adams", "plain", 0): (2, 2),
    ("adams", "relations", 0): (2, 2),
    ("adams", "all terms", 0): (2, 5),
    ("adams", "electrostatic", 2): (4, 2),
    ("adams", "electromagnetic", 2): (4, 2),
    ("adams", "electromagnetic", 3): (6, 2),
    ("adams", "vector terms", 2): (4, 5),
    ("uniform", "cubic", 0): (2, 2),
    ("uniform", "background", 0): (2, 2),
    ("uniform", "plain", 0): (2, 2),
    ("uniform", "relations", 0): (2, 2),
}


def transforms(scheme, model, components=0, dealias=False):
    """How many complex fields, and how many real ones, one step transforms."""
    options = Options.checked(tau=0.01, scheme=scheme, model=model, dealias=dealias).for_run(GRID, components)
    step = RunPlan(GRID, options, lambda plan: Extras()).work.step
    names = [name for each in step if isinstance(each, Transform) for name in each.sources]
    return sum(not is_real(name) for name in names), sum(map(is_real, names))


@pytest.mark.parametrize("dealias", [False, True])
@pytest.mark.parametrize("scheme, model, components", COUNTS)
def test_a_step_has_its_number_of_transforms(scheme, model, components, dealias):
    assert transforms(scheme, zf.Model(**MODELS[model]), components, dealias) == COUNTS[scheme, model, components]


def test_every_scheme_is_counted():
    assert {scheme for scheme, _, _ in COUNTS} == set(SCHEMES)
