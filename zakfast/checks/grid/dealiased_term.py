"""A term has wavenumbers beyond the cut-off of dealiasing.

The solution never gets those modes, so its own spectrum looks well resolved.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from zakfast.checks.advice import about_dropped_waves
from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup
from zakfast.engine import abs2
from zakfast.engine.language.modes import below
from zakfast.equations.system import System
from zakfast.space import fourier
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid

OF_SOURCE = 1e-6  # the share of a source's power that may be lost
# Of any term's power without its mean. A profile that multiplies a field may have edges where that field is weak.
OF_VARIATION = 0.1
ROUNDING = 1e-12  # of the whole power; a term may be given in single precision


def _powers(arrays: Iterable[Array], grid: Grid, shape: tuple[int, ...], cutoff: float) -> Array:
    """Of the means, of the other modes, and of the modes beyond the `cutoff` of a grid with this `shape`."""
    sums = np.zeros(3)
    for f in arrays:
        if not grid.ranks.max(any(f.strides)):  # a number
            sums[0] += grid.ranks.sum(np.sum(abs2(f.flat[:1]))) / grid.ranks.size
            continue
        f_hat, found = fourier.modes(grid, f), np.zeros(3)
        for rows, numbers in grid.blocks(grid.mode_numbers):
            power = abs2(f_hat[rows])
            is_mean = sum(map(abs, numbers)) == 0
            is_lost = sum(~below(j, n, cutoff) for j, n in zip(numbers, shape, strict=True)) > 0
            found += [np.sum(power * is_mean), np.sum(power * ~np.asarray(is_mean)), np.sum(power * is_lost)]
        sums += grid.ranks.sum(found)
    return sums


def _of_terms(system: System, t: float, shape: tuple[int, ...], cutoff: float) -> Iterator[tuple[str, float]]:
    """The names of the terms that lose too much, each with the lost share of its variation."""
    terms: list[tuple[str, Iterable[Array], bool]] = []  # each with its profiles, and whether it is a pure source
    for name, load in system.profiles.items():
        with system.grid.ranks.together():
            terms.append((name, load(), any(name == each.name for each in system.separable)))
    terms += [(each.name, each.profiles(t), each.is_source) for each in system.forcings if each.varies_in_space]
    for name, arrays, is_source in terms:
        mean, variation, lost = _powers(arrays, system.grid, shape, cutoff)
        whole = mean + variation
        if lost > ROUNDING * whole and (lost > OF_VARIATION * variation or is_source and lost > OF_SOURCE * whole):
            yield name, lost / variation


@np.errstate(all="ignore")
def find(setup: Setup) -> str | None:
    system = setup.system
    if system.cutoff is None:
        return None
    shape = setup.options.max_shape or system.grid.shape
    losses = list(_of_terms(system, setup.start.t, shape, system.cutoff))
    return about_dropped_waves(losses, setup.options) if losses else None


CHECK = Check("dealiased-term", of_setup=find)
