"""Random problems with gaps in their spectra and with faint seeds, on a growing grid and on its finest one."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import zakfast as zf

FINEST, END = 160, 0.3


def waves(random, grid, is_real):
    """A strong wave, which may stand, and a faint one anywhere on `grid`."""
    x, sizes = grid.x[0], (random.uniform(0.1, 1), 10 ** random.uniform(-9, -2))
    numbers = random.integers(0, 6), random.integers(1, grid.size // 2)
    phases = [j * x + random.uniform(0, 6) for j in numbers]
    stands = is_real or random.random() < 0.5
    return sum(
        size * (np.cos(phase) if stands else np.exp(1j * phase)) for size, phase in zip(sizes, phases, strict=True)
    )


def model_of(random, field):
    """It has one term or none. A source is faint at its resonance, which the first grid may lack."""
    j = random.integers(2, 14)
    if field != "scalar":
        return zf.Model(field=field, alpha=float(j * j))
    terms = [
        {},
        {"clamp": 1, "pump_frequency": j * j + j},
        {"forcing_E": f"(cos(x) + 1e-3*sin({j}*x))*exp(-{j * j}j*t)"},
        {"forcing_u": f"where(t < 0.1, 0, 10*cos({j}*(x - t)))"},
    ]
    return zf.Model(**terms[random.integers(len(terms))])


@settings(derandomize=True, deadline=None, max_examples=20)
@given(
    st.integers(0, 2**32),
    st.sampled_from(["scalar", "scalar", "electromagnetic"]),
    st.sampled_from([("double", 1e-6), ("double", 1e-4), ("single", 1e-4)]),
    st.booleans(),
)
def test_a_growing_grid_agrees_with_its_finest_one(seed, field, accuracy, dealias):
    random, (precision, tol) = np.random.default_rng(seed), accuracy
    grid = zf.Grid(int(random.choice([12, 16, 24])))
    Es = [waves(random, grid, is_real=False) for _ in range(3)]
    u, ut = (waves(random, grid, is_real=True) for _ in range(2))
    start = zf.State(grid, Es[0] if field == "scalar" else Es, u, ut - ut.mean())
    options = {"tol": tol, "model": model_of(random, field), "precision": precision, "dealias": dealias, "threads": 1}
    grown = zf.resample(zf.solve(start, END, max_shape=FINEST, **options), FINEST)
    fixed = zf.solve(zf.resample(start, FINEST), END, **options)
    for name in "Eu":
        ours, theirs = getattr(grown, name), getattr(fixed, name)
        assert np.linalg.norm(ours - theirs) < 3 * tol * np.linalg.norm(theirs)
