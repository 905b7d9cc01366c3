"""Waves have a linear growth rate, but there is nothing for it to amplify."""

import math
from collections.abc import Iterator

import numpy as np

from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation
from zakfast.engine import UNNAMED, Wavenumbers
from zakfast.engine.language.modes import below
from zakfast.model.terms.beam import RelaxingBeam
from zakfast.model.terms.relaxation.electrons import Electrons
from zakfast.model.waves import wavenumbers
from zakfast.space.grid import Grid

E_FOLDINGS = 1.0  # after which the seed is judged. Noise, sources and other waves have had time to give one by then.
BLOCK_MODES = 2**14
LEAST_SEED = 1e-10  # against the amplitude of the whole field
ROUNDING = 10.0  # in units of the precision's epsilon: a weaker seed is a rounding error
NOTICEABLE = 1e-4  # if waves with 1% of the fastest rate hold this share of the mass, growth has something to act on


def _modes_in_use(grid: Grid, cutoff: float | None, is_directional: bool) -> Iterator[Wavenumbers]:
    """This rank's modes within the `cutoff`, in small blocks. Unless directions matter, each |k| comes once."""
    if not is_directional:
        largest = math.inf if cutoff is None else cutoff * math.pi / min(grid.dx)
        yield from (Wavenumbers(k2[k2 < largest**2], False, UNNAMED) for k2 in grid.squared_wavenumbers())
        return
    lines = zip(grid.k, grid.mode_numbers, grid.shape, strict=True)
    first, *others = (k.ravel() if cutoff is None else k[below(j, n, cutoff)] for k, j, n in lines)
    rows = max(BLOCK_MODES // math.prod(map(len, others)), 1)
    for start in range(0, len(first), rows):
        yield wavenumbers(np.ix_(first[start : start + rows], *others))


def _fastest_growth(now: Observation) -> float:
    """The largest linear growth rate of the modes of E that are in use, or 0. All ranks must call it."""
    grid, system, fastest = now.grid, now.system, 0.0
    if electrons := now.component(Electrons):
        return max(float(np.max(electrons.growth() - system.terms_of(RelaxingBeam)[0].decay)), 0.0)
    if not system.rates["E"]:
        return 0.0
    is_directional = system.symmetries[0].is_directional
    with grid.ranks.together():
        for k in _modes_in_use(grid, system.cutoff, is_directional):
            fastest = max(fastest, float(-system.rates["E"].net(k).min(initial=0.0)))
    return float(grid.ranks.max(fastest))


def find(now: Observation) -> str | None:
    memory, t = now.memory, now.integrator.t
    if now.start is not None:
        memory.growth = _fastest_growth(now)
        memory.look_at = t + E_FOLDINGS / memory.growth if memory.growth else None
    if memory.look_at is None or t < memory.look_at:
        return None
    if not now.mean_density and now.system.varies_in_time:  # a source may be yet to begin
        memory.look_at = t + E_FOLDINGS / memory.growth
        return None
    electrons, (slow, fast) = now.component(Electrons), now.growth_rates
    if electrons:
        of_all, power = (electrons.power_growing_faster(rate) for rate in (slow, fast))
    else:
        of_all, power = now.survey.growing_power, now.survey.fast_growing_power
    e_foldings, memory.look_at = E_FOLDINGS + memory.growth * (t - memory.look_at), None
    from_least_seed = (max(LEAST_SEED, ROUNDING * now.epsilon) * math.exp(min(e_foldings, 100))) ** 2
    if power > from_least_seed * now.mean_density or of_all > NOTICEABLE * now.mean_density:
        return None
    return (
        f"the waves that grow fastest, at the rate {memory.growth:.3g}, have no seed: by t = {t:.6g} they hold "
        f"{power / (now.mean_density or 1):.0e} of the mass. Thermal noise reaches only waves that are damped. "
        'Start from a thermal E (kind = "thermal"), or add a small wave or noise to the initial E.'
    )


CHECK = Check("no-seed", of_solution=find, effort=Effort.SURVEY)
