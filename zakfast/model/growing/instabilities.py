"""The modes that could grow from any seed, and that a grid must therefore have before its tail shows anything.

A mode could grow if it is amplified, or damped less than the solution, or if its frequency is within reach of the
solution. Waves decay into slower ones, so the reach is the frequency of the drives or of the solution's own waves,
plus the depth of the potential, plus the width of the modulational instability, which is 2|E|².
docs/background/internals.md gives the bound.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from zakfast.engine import Field, Modes, Peak, Program, Table, Total, Wavenumbers, abs2, keep_largest, kernel
from zakfast.equations.graph import FixedField, walk
from zakfast.equations.measuring import content
from zakfast.equations.measuring.diagnostics import NEAR_CUTOFF
from zakfast.equations.measuring.knowledge import Inspect, Sums
from zakfast.model.measuring import sums
from zakfast.model.waves import wavenumbers
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid

if TYPE_CHECKING:
    from zakfast.model.system import ZakharovSystem

PEAKS, MOMENTS = "peaks", "moments"  # the names of the programs
ORDER = (
    8  # of the mean that gives the solution's frequency: a wave with 1e-4 of the mass counts with a third of its own
)
LESS_DAMPED = 0.99  # of the solution's rate, so that rounding does not tell equal rates apart


@kernel
def peaks(rho: Field, u: Field, peak_rho: Peak, peak_u2: Peak) -> None:
    for j in range(rho.size):
        keep_largest(peak_rho, rho[j])
        keep_largest(peak_u2, u[j] * u[j])


@kernel
def frequency_moment(E_hat: Field, fastness: Table, moment_0: Total, moment_n: Total) -> None:
    for j in range(E_hat.size):
        power = abs2(E_hat[j])
        moment_0 += power
        moment_n += fastness[j] * power


@kernel
def decay(f_hat: Field, norm: Table, gamma: Table, ripples: Total, decaying: Total) -> None:
    for j in range(f_hat.size):
        power = norm[j] * abs2(f_hat[j])
        ripples += power
        decaying += gamma[j] * power


def _highest_frequency(system: "ZakharovSystem") -> float:
    return max(map(system.waves.highest_frequency, system.symbols)) or 1.0


@dataclass(frozen=True)
class ZakharovInstabilities:
    """The Instabilities of `system`."""

    system: "ZakharovSystem"

    def tables(self, modes: Modes) -> dict[str, Array]:
        unit = _highest_frequency(self.system)  # it keeps the powers within the range of single precision
        return {
            f"fastness_{symbol}": modes.spread((self.system.waves.frequency(symbol, modes.distinct) / unit) ** ORDER)
            for symbol in (() if modes.is_real else self.system.symbols)
        }

    def programs(self, inspect: Inspect) -> dict[str, Program]:
        system, moments = self.system, []
        for each in system.unknowns:
            if each.name == "E":
                moments.append(frequency_moment.on(E_hat=each.field(), fastness=f"fastness_{each.row}"))
            if system.rates.get(each.row):
                gamma = "twice_gamma_u" if each.row == "u" else f"gamma_{each.row}"
                totals = f"ripples_{each.row}", f"decay_{each.row}"
                moments.append(decay.on(each.field(), f"norm_{each.name}", gamma, *totals))
        on_points = [*sums.density(system.E.on_points()), peaks]
        return {PEAKS: Program(inspect(sums.gradients_along_axes(system), on_points)), MOMENTS: Program(moments)}

    def needed_modes(self) -> "ModesWithinReach":
        return ModesWithinReach(self.system)


def _frequency_to_reach(system: "ZakharovSystem", k: Wavenumbers) -> Array:
    """That of the slowest wave of E at each k, less that of sound, which may make up the difference."""
    waves = system.waves
    slowest = np.min([abs(waves.frequency(symbol, k)) for symbol in system.symbols], axis=0)
    return np.asarray(slowest - waves.frequency("u", k))


def _varies(grid: Grid, gradients: Sums, mass: float, epsilon: float) -> list[bool]:
    """Along each axis, whether E varies by more than rounding. If not, it stays uniform, however unstable it is."""
    axes = zip("xyz", grid.dx, strict=False)
    return [gradients[f"along_{axis}"] > mass * (epsilon * math.pi / dx) ** 2 for axis, dx in axes]


class ModesWithinReach:
    """Finds the modes that the terms hold, and those that could grow. All ranks must use it together.

    Parameters
    ----------
    system
        On the finest grid allowed. None of its fields is kept.

    Attributes
    ----------
    for_terms
        Along each axis, the highest number of a mode in a product of two terms. It is infinite if that is unknown.
    """

    def __init__(self, system: "ZakharovSystem") -> None:
        grid, waves = system.grid, system.waves
        terms = content.of_terms(system)
        self.for_terms, self._terms = 2 * terms.modes, terms
        damped = [symbol for symbol, rates in system.rates.items() if rates]
        # For each axis, the least value among the modes with each |number| along it.
        least = {name: [np.full(n // 2 + 1, math.inf) for n in grid.shape] for name in ("frequency", *damped)}
        coupling = potential = 0.0
        with grid.ranks.together():
            potential += sum(abs(f.load()).max() for f in walk([system.potential]) if isinstance(f, FixedField))
            for (_, components), (_, numbers) in zip(grid.blocks(grid.k), grid.blocks(grid.mode_numbers), strict=True):
                k = wavenumbers(components)
                values = {symbol: system.rates[symbol].net(k) for symbol in damped}
                for name, each in (values | {"frequency": _frequency_to_reach(system, k)}).items():
                    for axis, j in enumerate(numbers):
                        others = tuple(n for n in range(grid.ndim) if n != axis)
                        np.minimum.at(least[name][axis], abs(j).astype(int).ravel(), each.min(axis=others))
                C = abs(waves.C(k)) * (k.k2 > 0)
                with np.errstate(all="ignore"):
                    coupling = max(coupling, np.where(C > 0, C / waves.B2(k), 0).max())
        self._least = {name: [-grid.ranks.max(-line) for line in lines] for name, lines in least.items()}
        coupling, self._potential = map(float, grid.ranks.max([coupling, potential]))
        self._reach_per_density = 2 * coupling + 3 * abs(system.model.cubic)

    def _highest_below(self, name: str, bound: float) -> Array:
        return np.array([np.flatnonzero(line < bound).max(initial=0) for line in self._least[name]])

    def highest(self, system: "ZakharovSystem", sums_of: Callable[[str], Sums], epsilon: float) -> Array:
        """The highest number of a mode needed along each axis, for the present solution of `system`."""
        peak, moments = sums_of(PEAKS), sums_of(MOMENTS)
        own = (moments["moment_n"] / (moments["moment_0"] or 1)) ** (1 / ORDER) * _highest_frequency(system)
        reach = max(own, self._terms.frequency) + self._potential + math.sqrt(abs(peak["peak_u2"]))
        reach += self._reach_per_density * peak["peak_rho"] if peak["peak_rho"] else 0.0
        highest = self._highest_below("frequency", reach)
        for symbol in self._least.keys() - {"frequency"}:
            rate = moments[f"decay_{symbol}"] / (moments[f"ripples_{symbol}"] or 1) / (2 if symbol == "u" else 1)
            rounding = content.ROUNDING * abs(min(self._least[symbol][0].min(), 0))
            highest = np.maximum(highest, self._highest_below(symbol, LESS_DAMPED * max(rate, 0) - rounding))
        # A growing wave must lie below the tail. With the wave that feeds it, it makes sound at their sum.
        feeding = np.maximum(self._highest_below("frequency", own), self._terms.modes)
        needed = np.maximum(highest / NEAR_CUTOFF, highest + feeding)
        varies = _varies(system.grid, peak, moments["moment_0"], epsilon)
        return np.asarray(np.maximum(np.where(varies, needed, 0), self.for_terms))
