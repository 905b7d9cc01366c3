"""A draw whose grid grows. The reference uses the finest grid from the start."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.signal import resample

import zakfast as zf
from tests.combinations import measures
from tests.combinations.problems import SEEDS
from tests.combinations.trials.usual import Trial
from tests.combinations.truth import Truth

PROFILES = ("pump", "background", "absorber")
AGAINST_FIXED = 10  # a seed may err so many times more than on the finest grid


def interpolated(f, shape):
    """The Fourier series of `f`, along its last axes, on a grid of this `shape`."""
    for axis, n in enumerate(shape, -len(shape)):
        f = resample(f, n, axis=axis)
    return f


def state_on(grid, state):
    E, u, ut = (interpolated(f.astype(np.result_type(f, float)), grid.shape) for f in (state.E, state.u, state.ut))
    return zf.State(grid, E, u, ut, state.t)


def model_on(grid, model):
    def moved(value):
        return tuple(map(moved, value)) if isinstance(value, tuple) else interpolated(value, grid.shape)

    return replace(
        model, **{name: moved(getattr(model, name)) for name in PROFILES if getattr(model, name) is not None}
    )


class GrowingTrial(Trial):
    def __init__(self, draw):
        super().__init__(draw)
        self.first = zf.Grid(draw.shape, self.start.grid.length)

    def _truth(self):
        """A change of all modes alike would swamp a seed, and allow any error. So each changes by its own size."""
        by_mode = self.draw.short_wave in SEEDS
        return Truth(self.equations, self.start, self.end, pulse=self.problem.pulse, nudges_by_mode=by_mode)

    def _arguments(self):
        model = model_on(self.first, self.problem.model)
        return {"start": state_on(self.first, self.start), "model": model, "max_shape": self.draw.max_shape}

    def _tables(self):
        given = self._arguments()
        grid = {"shape": list(self.first.shape), "length": list(self.first.length), "max_shape": given["max_shape"]}
        if not self.draw.has_formulas:
            return {"initial": given["start"], "model": given["model"], "grid": {"max_shape": given["max_shape"]}}
        *E, u, ut = self.equations.from_state(self.start)
        E = [self._formula(each) for each in E]
        initial = {"E": E if self.equations.is_vector else E[0]}
        initial |= {"u": f"real({self._formula(u)})", "ut": f"real({self._formula(ut)})"}
        return {"initial": initial, "model": given["model"], "grid": grid}

    def _formula(self, f_hat):
        """The sum of these modes, as text."""
        terms = ["0"]
        for mode in np.flatnonzero(abs(f_hat) > 1e-15 * abs(f_hat).max()):
            phase = " + ".join(f"{k[mode]}*{axis}" for k, axis in zip(self.equations.k, "xyz", strict=False))
            terms.append(f"{f_hat[mode]}*exp(1j*({phase}))")
        return " + ".join(terms)

    def _modes(self, state):
        return self.equations.from_state(state_on(self.start.grid, state))

    def _equations_on(self, grid):
        return self.problem.equations_of(model_on(grid, self.problem.model), grid)

    def _unavoidable_error(self):
        """`tol` bounds errors against the whole field, so a seed may err more, on any grid."""
        if self.draw.short_wave not in SEEDS:
            return 0
        options = {"model": self.problem.model, "tol": self.draw.tol} | self._solver_options()
        with warnings.catch_warnings(action="ignore", category=zf.AccuracyWarning):
            end = zf.solve(self.start, self.end, scheme=self.draw.scheme, **options)
        return AGAINST_FIXED * measures.sizes(self.equations, self._modes(end) - self.truth.at(self.end))

    def _spectrum(self, run, name):
        """Its modes beyond the last grid are zero."""
        power = run.spectrum(name).values
        margins = [
            (m // 2 - n // 2, (m + 1) // 2 - (n + 1) // 2)
            for n, m in zip(power.shape, self.start.grid.shape, strict=True)
        ]
        return np.pad(power, margins)
