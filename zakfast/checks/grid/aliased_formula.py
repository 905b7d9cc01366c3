"""A formula has detail between the points of the grid. Its samples then stand for another function, or for none.

They may look well resolved, as those of cos(60x) on 64 points do. So the formula is compared with their interpolant.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup
from zakfast.checks.given import GivenFormula
from zakfast.checks.grid.dealiased_term import OF_SOURCE, ROUNDING
from zakfast.checks.start_summary import indices_of_lines
from zakfast.engine import abs2
from zakfast.equations.forcing import Forcing
from zakfast.equations.measuring.diagnostics import in_tail
from zakfast.formulas.variation import IRRATIONALS
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid

MOST_SHIFTS, SHIFTED_POINTS = 8, 2**13  # short lines are tried at several places in each cell
OF_VARIATION = 0.5  # the share that a profile which multiplies a field may miss. An alias gives 2, and an edge less
LATER = (0.382, 0.854)  # shares of the run
ABOVE_TAIL = 100.0  # an error of a start that is below so many times its tail is left to the checks of that


def _values(formula: GivenFormula, x: Sequence[Array], axis: int) -> Array:
    """On all combinations of the coordinates `x`, with those along `axis` last."""
    shape = tuple(map(len, x))
    values = np.array([np.broadcast_to(each, shape) for each in formula.at(np.ix_(*x))], complex)
    return np.moveaxis(np.where(np.isfinite(values), values, 0), axis + 1, -1)


def _is_missed(formula: GivenFormula, grid: Grid, axis: int, indices: Sequence[Array]) -> bool:
    """On the lines along `axis` whose points have these `indices`."""
    n, x = grid.shape[axis], [grid.line(a)[each] for a, each in enumerate(indices)]
    samples = _values(formula, x, axis)
    count = min(max(SHIFTED_POINTS // samples.size, 1), MOST_SHIFTS)
    shifts = np.arange(1, count + 1)[:, None] * IRRATIONALS[0] % 1
    x[axis] = (x[axis] + shifts * grid.dx[axis]).ravel()
    between = _values(formula, x, axis).reshape(*samples.shape[:-1], count, n)
    scale = max(abs(samples).max(), abs(between).max()) or 1.0
    between, modes = between / scale, np.fft.fft(samples / scale, norm="forward")
    numbers = np.rint(np.fft.fftfreq(n) * n).astype(int)
    phases = np.exp(2j * np.pi * shifts * numbers / n)
    phases = np.where(2 * numbers == -n, phases.real, phases)  # the Nyquist mode is a cosine
    error = abs2(between - np.fft.ifft(modes[..., None, :] * phases, norm="forward")).mean()
    whole = abs2(between).mean()
    if formula.multiplies:
        variation = abs2(between - between.mean(axis=-1, keepdims=True)).mean()
        return bool(error > OF_VARIATION * variation + ROUNDING * whole)
    tail = abs2(modes[..., in_tail([numbers], [n], 1.0)]).sum(axis=-1).mean()
    return bool(error > OF_SOURCE * whole + formula.is_start * ABOVE_TAIL * tail)


def _profiles(term: Forcing, setup: Setup, x: Sequence[Array]) -> list[Array]:
    """At the start, and at some later times of the run if its end is known."""
    t, end = setup.start.t, setup.end
    later = [t + share * (end - t) for share in LATER] if end is not None and term.course else []
    return [each for time in (t, *later) for each in term.profiles(time, x)]


def _formulas(setup: Setup) -> Iterator[GivenFormula]:
    yield from setup.given.formulas if setup.given else ()
    for term in setup.system.forcings:
        if term.varies_in_space:
            yield GivenFormula(term.name, partial(_profiles, term, setup), multiplies=not term.is_source)


@np.errstate(all="ignore")
def find(setup: Setup) -> str | None:
    """All ranks get the same result, without talking to each other."""
    first, max_shape = setup.start.grid, setup.options.max_shape
    grid = Grid(max_shape or first.shape, first.length, first.origin)
    for formula in _formulas(setup):
        for axis, indices in indices_of_lines(grid).items():
            if _is_missed(formula, grid, axis, indices):
                return (
                    f"{formula.name} has detail between the {grid.shape[axis]} points along {'xyz'[axis]}, so the run "
                    f"takes it for another function. Use a {'larger max_shape' if max_shape else 'finer grid'}. "
                    "If it has an edge, or does not join between the ends of the box, smooth it."
                )
    return None


CHECK = Check("aliased-formula", of_setup=find, yields_to=("dealiased-term",), is_general=True)
