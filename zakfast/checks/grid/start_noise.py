"""Noise has power near the cut-off on any grid. Only power far above that asks for a finer grid."""

import math
from collections.abc import Mapping

import numpy as np

from zakfast.checks.evidence import Observation
from zakfast.engine import abs2
from zakfast.engine.language.modes import below
from zakfast.equations.measuring.diagnostics import in_tail
from zakfast.model.system import ZakharovSystem
from zakfast.space.arrays import Array

ABOVE_NOISE = 100.0  # a tail must be this many times what noise alone would put there
OF_SEED = 0.1  # white noise in a start counts with this share of its level, which is measured and not estimated
THERMAL_RANGE = (0.01, 10.0)  # a start whose tail is so many times the thermal one counts as thermal
WEAK = 1e-3  # noise is only a seed if its |E|² and u are below this share of the frequency of the shortest wave
SCATTERED = 1e-5  # the share of the spectrum that the solution may scatter from a seed to beyond the cut-off
FEWEST_VALUES = 32  # in which noise can be told from a spike
SPREAD = 0.15  # the least share of the points and of the modes that noise fills; Gaussian noise fills a third or more
ROUGH = 1.0  # the least median square of the fourth differences, over the variance; Gaussian noise has 30
FLAT, SCATTER = 1.5, 2.5  # the levels of two bands of white noise differ by this factor, and so many standard errors


def _thermal_tails(now: Observation) -> dict[str, float]:
    """The thermal power of the modes near the cut-off, for E and u; none without a plasma. All ranks must call it."""
    grid, options = now.grid, now.options
    if not (plasma := options.model.plasma):
        return {}
    sums = np.zeros(2)
    for (_, k), (_, numbers) in zip(grid.blocks(grid.k), grid.blocks(grid.mode_numbers), strict=True):
        is_chosen = in_tail(numbers, grid.shape, options.cutoff)
        for j, n in zip(numbers, grid.shape, strict=True) if options.dealias else ():
            is_chosen = is_chosen & below(j, n, options.cutoff)
        outer = np.sqrt(sum(each * each for each in k))[is_chosen]
        sums += [plasma.thermal_E(outer, grid).sum(), plasma.thermal_u(outer, grid).sum()]
    # Rounded, so that the order of the sum, which depends on the ranks, leaves no trace.
    return {name: float(f"{total:.3g}") for name, total in zip("Eu", grid.ranks.sum(sums), strict=True)}


def _filled_share(power: Array) -> float:
    """1 if all entries have the same `power`, and 1/size if one has it all."""
    shares = power / power.sum()
    return float(1 / (power.size * np.sum(shares**2)))


def _short_waves(lines: Array, cutoff: float) -> tuple[float, bool]:
    """The power per mode of the `lines` near the `cutoff`, and whether it is white noise.

    White noise fills the points, unlike a spike or a jump. It fills the modes, unlike a wave, and does not fall with k.
    """
    n = lines.shape[-1]
    modes = np.fft.fft(lines, norm="forward")
    position = abs(np.fft.fftfreq(n)) * 2 / cutoff
    lower, upper = (position >= 0.5) & (position < 0.75), (position >= 0.75) & (position < 1)
    power = abs2(modes).sum(axis=0).mean(axis=0)
    if lines[0].size < FEWEST_VALUES or not (power[lower].any() and power[upper].any()):
        return float(power[position >= 0.75].sum()), False
    on_points = abs2(np.fft.ifft(modes * (lower | upper))).sum(axis=0)
    standard_error = math.sqrt(2 / lines.shape[1] * (1 / lower.sum() + 1 / upper.sum()))
    is_flat = abs(math.log(power[upper].mean() / power[lower].mean())) < math.log(FLAT) + SCATTER * standard_error
    is_spread = min(_filled_share(on_points), _filled_share(power[lower | upper])) > SPREAD
    # On few points, the short waves of a jump fill the box too. But its fourth differences are mostly zero.
    is_rough = np.median(abs2(np.diff(lines, 4)).sum(axis=0)) > ROUGH * n * power[upper].mean()
    return float(power[upper].mean()), is_flat and is_spread and bool(is_rough)


def variance_of_noise(lines: Mapping[int, Array], cutoff: float) -> float:
    """The mean square of the white noise in the `lines` of a field; 0 if its short waves are something else."""
    found = [(*_short_waves(each, cutoff), each.shape[-1]) for each in lines.values()]
    variance = max((level * n for level, is_white, n in found if is_white), default=0.0)
    return variance if all(is_white or level * n <= variance for level, is_white, n in found) else 0.0


def measure(now: Observation) -> dict[str, float]:
    """For each field of the start that is weak noise near the cut-off: its level, as a power there."""
    if not isinstance(now.system, ZakharovSystem):
        return {}
    thermal, (least, most) = _thermal_tails(now), THERMAL_RANGE
    if any(least * level < now.sums[f"tail_{name}"] < most * level for name, level in thermal.items()):
        now.memory.is_thermal = True
        return thermal
    if not now.lines_of_start:
        return {}
    waves, levels = now.system.waves, dict[str, float]()
    # A velocity ut makes a wave of u, whose power is less by the square of its frequency.
    as_field = {"E": ("E", 1.0), "u": ("u", 1.0), "ut": ("u", waves.highest_frequency("u") ** 2 or 1.0)}
    for field, lines in now.lines_of_start.items():
        name, divisor = as_field[field]
        variance = variance_of_noise(lines, now.options.cutoff) / divisor
        potential = variance if name == "E" else math.sqrt(variance)
        if 0 < potential < WEAK * waves.highest_frequency("E"):
            level = float(f"{now.sums[f'tail_{field}'] / divisor:.3g}")
            levels[name] = levels.get(name, 0.0) + OF_SEED * level
    return levels


def _largest_seed(now: Observation) -> float:
    """The largest share of the spectrum near the cut-off that a seed excuses.

    A potential V scatters about (V/ω)² of the waves there, and the grid cannot hold what that gives.
    """
    potential = max(now.sums["largest_rho"], now.sums["deepest_u"])
    if now.memory.is_thermal or not potential > 0:
        return 1.0
    return SCATTERED * min(now.system.waves.highest_frequency("E") / potential, SCATTERED**-0.5) ** 2


def columns(now: Observation) -> dict[str, float]:
    """After a start with noise, the column of the diagnostics that has the part of the tail that no noise explains."""
    if not now.memory.noise:
        return {}
    sums, density = now.sums, now.mean_density
    scales = {"E": density, "u": sums["size_u"] + density * density}  # as for the column `tail`
    most = _largest_seed(now) / ABOVE_NOISE
    noise = {name: min(now.memory.noise.get(name, 0.0), most * scale) for name, scale in scales.items()}
    noise = {name: level + sums.get(f"noise_tail_{name}", 0.0) for name, level in noise.items()}
    noise["u"] += 2 * density * noise["E"]  # the noise of E beats with the rest of E, and so drives u
    excess = [(sums[f"tail_{name}"] - ABOVE_NOISE * noise[name]) / (scale or 1) for name, scale in scales.items()]
    return {"tail_above_noise": max(*excess, 0.0)}
