"""A draw with a beam that relaxes. Its reference joins `Equations` with the plain `Cells` of velocity."""

import bisect

import numpy as np
from scipy.integrate import solve_ivp

from tests.beam.plain import SPEED_UNIT, Cells, along_beam
from tests.combinations import measures
from tests.combinations.trials.usual import Trial
from tests.combinations.truth import NUDGE, TooCostly, nudge, pieces, strength

TOLERANCE = 1e-10  # per step of the reference
MOST_WORK = 20_000  # evaluations of its slope
# By the scheme: the relative error that well-chosen steps may have, per unit of sensitivity. The orders are 2 and 1.
ALLOWED = {"etd4": 1e-5, "adams": 5e-3}


class BeamTruth:
    """As `Truth`, but by SciPy's DOP853, with no splitting. Its unknowns are y, F and the mass that was lost."""

    def __init__(self, equations, start, end, pulse=None, cutoff=1.0):
        self.equations, self.cells = equations, Cells(equations.grid, equations.model.beam, cutoff)
        y = equations.held(start.t, equations.admitted(equations.from_state(start)))
        self._shape, self._unit, self._work = y.shape, self.cells.fresh.max(), 0
        twins = np.array([y, y + NUDGE * nudge(equations, y)])
        packed = self._packed(twins, np.array([self.cells.fresh] * 2), np.zeros(2))
        self._starts, self._solutions, values = [], [], []
        for piece in pieces(equations, start.t, end, pulse):
            accuracy = {"rtol": TOLERANCE, "atol": TOLERANCE * abs(y[0]).max() / 10}
            solution = solve_ivp(self._slope, piece, packed, "DOP853", dense_output=True, **accuracy)
            packed = solution.y[:, -1]
            self._starts.append(piece[0])
            self._solutions.append(solution.sol)
            values += [
                equations.held(t, self._unpacked(each)[0]) for t, each in zip(solution.t, solution.y.T, strict=True)
            ]
        y, twin = np.swapaxes(values, 0, 1)
        self.size = measures.sizes(equations, y).max(0)
        self.error = len(values) * TOLERANCE * self.size
        self.deviation = measures.sizes(equations, twin - y).max(0) / NUDGE
        self.strength = strength(equations, y) + abs(self.cells.growth @ self.cells.fresh).max()

    def _packed(self, y, F, lost):
        return np.column_stack([y.reshape(2, -1), F / self._unit, lost]).ravel()

    def _unpacked(self, packed):
        y, F, lost = np.split(packed.reshape(2, -1), [np.prod(self._shape), -1], axis=1)
        return y.reshape(2, *self._shape), self._unit * F.real, lost.real[:, 0]

    def _slope(self, t, packed):
        self._work += 1
        if self._work > MOST_WORK:
            raise TooCostly
        equations, cells = self.equations, self.cells
        y, F, _ = self._unpacked(packed)
        y, g = equations.held(t, y), F @ cells.growth.T
        y_t, power = equations.L(y) + equations.N(t, y), abs(y[:, 0, cells.modes]) ** 2
        y_t[:, 0, cells.modes] += g * y[:, 0, cells.modes]
        F_t = (2 * (g - cells.landau) * power) @ cells.moved.T - cells.renewal * (F - cells.fresh)
        return self._packed(y_t, F_t, measures.power_out(equations, y) + self.powers(y, F)[1].sum(-1))

    def powers(self, y, F):
        """For each resonant mode, the mass that it gains from the beam per unit of time, and that which it loses."""
        gain = 2 * self.equations.grid.volume * (F @ self.cells.growth.T) * abs(y[..., 0, self.cells.modes]) ** 2
        return np.maximum(gain, 0), np.maximum(-gain, 0)

    def _all_at(self, t):
        return [both[0] for both in self._unpacked(self._solutions[max(bisect.bisect(self._starts, t) - 1, 0)](t))]

    def at(self, t):
        return self.equations.held(t, self._all_at(t)[0])

    def distribution(self, t):
        """F in the model's units, in rising order of |v|."""
        return self._all_at(t)[1]

    def mass_out(self, t):
        return self._all_at(t)[2]


def distribution_of(state):
    """As `BeamTruth.distribution`."""
    return along_beam(state)[:: int(np.sign(state.distribution.beam.speed))] / SPEED_UNIT


class BeamTrial(Trial):
    def _truth(self):
        return BeamTruth(self.equations, self.start, self.end, self.problem.pulse, 2 / 3 if self.draw.dealias else 1)

    def _allowed_by_step(self):
        return ALLOWED[self.draw.scheme]

    def _judge_states(self, states, run):
        super()._judge_states(states, run)
        truth = [self.truth.distribution(state.t) for state in states]
        differences = [distribution_of(state) - F for state, F in zip(states, truth, strict=True)]
        error = np.abs(differences).max() / max(np.max(truth), self.truth.cells.fresh.max())
        self.verdict.error = max(self.verdict.error, error)
        if self.draw.steps != "any" and not self.verdict.skipped:
            self._compare("the distribution", error, self.allowed[0])

    def _row(self, equations, state, y):
        row = super()._row(equations, state, y)
        for name, of_beam in zip(("power_in", "power_out"), self.truth.powers(y, distribution_of(state)), strict=True):
            row[name] = np.r_[row[name], of_beam]
        return row
