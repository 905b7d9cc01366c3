"""A quick solver for `Equations` that knows its own error, and how sensitive the problem is.

Time is cut into windows. In each, z = exp(−tL) y is a Chebyshev series, found by Picard iteration (Clenshaw and
Norton 1963). All nodes of a window are evaluated at once, so NumPy follows thousands of radians in a moment.
Every phase is resolved: unlike an exponential integrator, this method cannot step over a fast wave.
"""

import bisect
import itertools

import numpy as np
from numpy.polynomial import chebyshev

from tests.combinations.measures import power_out, sizes, sources

NODES = 48
POINTS = chebyshev.chebpts2(NODES)  # on [−1, 1]
TO_SERIES = np.linalg.inv(chebyshev.chebvander(POINTS, NODES - 1))
TO_INTEGRAL = chebyshev.chebvander(POINTS, NODES) @ chebyshev.chebint(TO_SERIES, lbnd=-1) / 2  # for a window of 1

TOLERANCE = 1e-9  # per window, relative to each part's size
ROUNDING = 1e-14
MOST_ITERATIONS = 30  # per window
MOST_DECAY = 6.0  # in e-foldings per window, since exp(−tL) magnifies rounding errors by as much
MOST_WORK = 4000  # iterations in all
FORCING_FREQUENCY = 2.0  # the highest of those that are drawn
NUDGE = 1e-5  # the relative distance of the twin solution that measures the sensitivity


class TooCostly(Exception):
    """The solution grows so large or so fast that it is not worth following."""


def _applied(matrix, values):
    """A real matrix times complex `values`, along their first axis."""
    return (matrix @ values.reshape(NODES, -1).view(float)).view(complex).reshape(-1, *values.shape[1:])


def nudge(equations, y, by_mode=False):
    """A random change of the mean of E, of its ripple and of the sound, each as large as that part of `y`.

    With `by_mode`, the change of each mode is about as large as that mode.
    """
    real, imag = np.random.default_rng(0).standard_normal((2, *y.shape))
    imag[-2:] = 0
    change = equations.to_modes(real + 1j * imag)
    if by_mode:
        return equations.admitted(y * change / abs(change))
    change = equations.admitted(change) / (1 + equations.k2)
    change[-1] *= np.sqrt(equations.omega2)
    (_, ripple, sound) = sizes(equations, y) / sizes(equations, change)
    change[:-2] *= ripple
    change[-2:] *= sound
    change[:-2, 0] = y[:-2, 0]
    return change


def pieces(equations, t, end, pulse=None, kicks=()):
    """The intervals from `t` to `end` in which the equations are smooth.

    While one is in use, the envelope and the `pulse` have the values of its inside, also at its ends.
    """
    factors = [each for each in (equations.envelope, pulse) if each]
    stops = [*kicks, *(pulse.stops if pulse else ()), *([equations.envelope.jump] if equations.envelope else ())]
    for piece in itertools.pairwise(sorted({t, end, *(stop for stop in stops if t < stop < end)})):
        for factor in factors:
            factor.inside = sum(piece) / 2
        yield piece
    for factor in factors:
        factor.inside = None


class Truth:
    """The solution from the State `start` up to the time `end`.

    `kicks` maps times to jumps of y, as from noise. `pulse` is the `Pulse` that the forcings have, if any.
    `nudges_by_mode` chooses the twin's start, as in `nudge`.

    Attributes
    ----------
    size : the largest norm of each of the `PARTS` over the run.
    error : an estimate of the error in each part, before the problem magnifies it.
    deviation : the largest distance in each part from a twin solution, per relative distance at the start.
    strength : the largest |u| + |E|² over the run, which bounds the nonlinear frequencies.
    """

    def __init__(self, equations, start, end, kicks=None, pulse=None, nudges_by_mode=False):
        self.equations, self._kicks, self._pulse = equations, kicks or {}, pulse
        self.size, self.error, self.deviation = np.zeros((3, 3))
        self.strength, self._work = 0.0, 0
        self._starts, self._windows = [], []
        y = equations.held(start.t, equations.admitted(equations.from_state(start)))
        self._solve(start.t, end, np.array([y, y + NUDGE * nudge(equations, y, nudges_by_mode)]))

    def _solve(self, t, end, y):
        equations = self.equations
        rates = equations.longitudinal.real, equations.transverse.real, 2 * equations.damping_u
        longest = MOST_DECAY / max(1e-9, *(np.max(np.abs(rate)) for rate in rates))
        length, lost = min(0.5, NODES / 2 / max(1, fastest_frequency(equations))), 0.0
        for _, stop in pieces(equations, t, end, self._pulse, self._kicks):
            while t < stop:
                length = min(length, longest)
                reach = min(t + length, stop)
                with np.errstate(all="ignore"):
                    found = self._window(t, reach - t, y)
                if found is None:
                    length = 0.6 * (reach - t)
                    continue
                z, values, was_easy = found
                lost = self._keep(t, reach - t, z, values, lost)
                t, y = reach, values[-1]
                length *= 1.25 if was_easy else 1
            y = y + self._kicks.get(stop, 0)
        self._keep(end, 1.0, np.array([y] * NODES), np.array([y] * NODES), lost)

    def _window(self, t, length, y):
        """z and y at the nodes, and whether a longer window would do. None if this one is too long."""
        equations, since = self.equations, length * (POINTS.reshape(-1, 1, 1, 1) + 1) / 2
        forward, backward = equations.flow(since), equations.flow(-since)
        z = np.array([y] * NODES)
        for iteration in range(MOST_ITERATIONS):
            self._work += 1
            if self._work > MOST_WORK:
                raise TooCostly
            before, z = z, y + _applied(length * TO_INTEGRAL, backward(equations.N(t + since, forward(z))))
            if iteration < 2:  # later sizes would let an iteration that diverges set its own tolerance
                size = np.maximum(self.size, sizes(equations, z[:, 0]).max(0))
                allowed = TOLERANCE * size + ROUNDING * sources(size)
                continue
            change = sizes(equations, z[-1] - before[-1]).max(0)
            tail = sizes(equations, _applied(TO_SERIES[-4:], z)).sum(0).max(0)
            if not (tail <= np.maximum(allowed, change)).all():
                return None
            if (change <= allowed).all():
                self.error += change + tail + ROUNDING * sources(size)
                was_easy = iteration < MOST_ITERATIONS / 2 and (tail < allowed / 30).all()
                return z, equations.held(t + since, forward(z)), was_easy
        return None

    def _keep(self, t, length, z, values, lost):
        """Store a window. `lost` is the mass lost before it; return that lost by its end."""
        equations, y = self.equations, values[:, 0]
        lost = lost + length * TO_INTEGRAL @ power_out(equations, y)
        self._starts.append(t)
        self._windows.append((length, _applied(TO_SERIES, np.ascontiguousarray(z[:, 0])), TO_SERIES @ lost))
        self.size = np.maximum(self.size, sizes(equations, y).max(0))
        self.deviation = np.maximum(self.deviation, sizes(equations, values[:, 1] - y).max(0) / NUDGE)
        self.strength = max(self.strength, strength(equations, y[::8]))
        return lost[-1]

    def _locate(self, t):
        """The time since the window's start, the Chebyshev polynomials there, and the window's two series."""
        index = bisect.bisect(self._starts, t + 1e-11) - 1  # a time that rounds to a kick's comes after the kick
        since, (length, *series) = t - self._starts[index], self._windows[index]
        return since, np.cos(np.arange(NODES) * np.arccos(np.clip(2 * since / length - 1, -1, 1))), *series

    def at(self, t):
        """y at the time `t`."""
        since, polynomials, z, _ = self._locate(t)
        return self.equations.held(t, self.equations.flow(since)(np.tensordot(polynomials, z, 1)))

    def mass_out(self, t):
        _, polynomials, _, lost = self._locate(t)
        return polynomials @ lost


def fastest_frequency(equations):
    """Of the linear waves, their damping, the drive and the forcings."""
    rates = equations.longitudinal, equations.transverse, np.sqrt(equations.omega2) + 2 * equations.damping_u
    varies = equations.f_E or equations.f_u or equations.envelope
    drives = abs(equations.model.pump_frequency) + (FORCING_FREQUENCY if varies else 0)
    return max(abs(equations.kept * rate).max() for rate in rates) + drives


def strength(equations, y):
    fields = abs(equations.to_points(y))
    return (fields[..., -2, :] + (fields[..., :-2, :] ** 2).sum(-2)).max()
