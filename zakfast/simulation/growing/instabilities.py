"""The modes that could grow from any seed, and that a grid must therefore have before its tail shows anything.

A mode could grow if it is amplified, or damped less than the solution, or if its frequency is within reach of the
solution. Waves decay into slower ones, so the reach is the frequency of the drives or of the solution's own waves,
plus the depth of the potential, plus the width of the modulational instability, which is 2|E|².
docs/background/internals.md gives the bound.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.diagnostics import sums
from zakfast.engine import Field, Modes, Peak, Program, Table, Total, Wavenumbers, abs2, keep_largest, kernel
from zakfast.model.system import System
from zakfast.model.terms.ways import HasFields, Potential
from zakfast.model.waves import wavenumbers
from zakfast.simulation.growing import content
from zakfast.simulation.stepping import measure
from zakfast.simulation.stepping.planning import Blueprint, Extras
from zakfast.simulation.stepping.stepper import Stepper
from zakfast.space.arrays import Array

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


def _highest_frequency(system: System) -> float:
    return max(map(system.waves.highest_frequency, system.symbols)) or 1.0


def with_programs(extras: Extras, blueprint: Blueprint) -> Extras:
    """The `extras` of automatic steps, whose norms it uses, and the programs PEAKS and MOMENTS."""
    system = blueprint.system
    unit = _highest_frequency(system)  # it keeps the powers within the range of single precision

    def recipe(modes: Modes) -> dict[str, NDArray[Any]]:
        tables = extras.recipe(modes)
        for symbol in () if modes.is_real else system.symbols:
            tables[f"fastness_{symbol}"] = modes.spread(
                (system.waves.frequency(symbol, modes.distinct) / unit) ** ORDER
            )
        return tables

    moments = []
    for each in system.unknowns:
        if each.name == "E":
            moments.append(frequency_moment.on(E_hat=each.field(), fastness=f"fastness_{each.row}"))
        if system.rates.get(each.row):
            gamma = "twice_gamma_u" if each.row == "u" else f"gamma_{each.row}"
            moments.append(
                decay.on(each.field(), f"norm_{each.name}", gamma, f"ripples_{each.row}", f"decay_{each.row}")
            )
    on_modes = [measure.gradients.on(E_hat=name) for name in sums.waves(system)]
    on_points = [*sums.density(system.field.on_points("E")), peaks]
    programs = {PEAKS: Program(blueprint.work.inspect(on_modes, on_points)), MOMENTS: Program(moments)}
    return replace(extras, programs=extras.programs | programs, recipe=recipe)


def _frequency_to_reach(system: System, k: Wavenumbers) -> Array:
    """That of the slowest wave of E at each k, less that of sound, which may make up the difference."""
    waves = system.waves
    slowest = np.min([abs(waves.frequency(symbol, k)) for symbol in system.symbols], axis=0)
    return np.asarray(slowest - waves.frequency("u", k))


def _varies(stepper: Stepper, gradients: sums.Sums, mass: float) -> list[bool]:
    """Along each axis, whether E varies by more than rounding. If not, it stays uniform, however unstable it is."""
    epsilon = float(np.finfo(stepper.real_dtype).eps)
    axes = zip("xyz", stepper.grid.dx, strict=False)
    return [gradients[f"along_{axis}"] > mass * (epsilon * math.pi / dx) ** 2 for axis, dx in axes]


class NeededModes:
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

    def __init__(self, system: System) -> None:
        grid, waves = system.grid, system.waves
        terms = content.of_terms(system)
        self.for_terms, self._terms = 2 * terms.modes, terms
        damped = [symbol for symbol, rates in system.rates.items() if rates]
        # For each axis, the least value among the modes with each |number| along it.
        least = {name: [np.full(n // 2 + 1, math.inf) for n in grid.shape] for name in ("frequency", *damped)}
        coupling = potential = 0.0
        with grid.ranks.together():
            for term in system.terms:
                if isinstance(term, Potential) and isinstance(term, HasFields):
                    potential += sum(abs(f).max() for f in term.fields().values())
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

    def highest(self, stepper: Stepper, t: float) -> Array:
        """The highest number of a mode needed along each axis, for the solution in `stepper` at the time `t`."""
        peak = stepper.sums(PEAKS, t)
        moments = stepper.sums(MOMENTS, t)
        own = (moments["moment_n"] / (moments["moment_0"] or 1)) ** (1 / ORDER) * _highest_frequency(stepper.system)
        reach = max(own, self._terms.frequency) + self._potential + math.sqrt(abs(peak["peak_u2"]))
        reach += self._reach_per_density * peak["peak_rho"] if peak["peak_rho"] else 0.0
        highest = self._highest_below("frequency", reach)
        for symbol in self._least.keys() - {"frequency"}:
            rate = moments[f"decay_{symbol}"] / (moments[f"ripples_{symbol}"] or 1) / (2 if symbol == "u" else 1)
            rounding = content.ROUNDING * abs(min(self._least[symbol][0].min(), 0))
            highest = np.maximum(highest, self._highest_below(symbol, LESS_DAMPED * max(rate, 0) - rounding))
        # A growing wave must lie below the tail. With the wave that feeds it, it makes sound at their sum.
        feeding = np.maximum(self._highest_below("frequency", own), self._terms.modes)
        needed = np.maximum(highest / sums.NEAR_CUTOFF, highest + feeding)
        return np.asarray(np.maximum(np.where(_varies(stepper, peak, moments["moment_0"]), needed, 0), self.for_terms))
