"""Dealiasing has dropped a part of the start. What is left may look well resolved."""

import numpy as np

from zakfast.checks.advice import about_dropped_waves
from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation
from zakfast.checks.grid.coarse_grid import TAIL_LIMIT
from zakfast.checks.start_summary import FieldSummary
from zakfast.engine import abs2

OF_VARIATION = 0.1  # the share of a weak ripple that may be lost
ROUNDING = 100.0  # in units of the precision's epsilon: a smaller loss, against the whole field, cannot be measured
DROPPED_NOISE = 500.0  # times the level of the start's noise: that much may be dropped, as it is only a seed


def _interpolated_away(field: FieldSummary, shape: tuple[int, ...]) -> float:
    """A bound on the power that `field` loses on a finer grid of this `shape`, where a Nyquist mode keeps half."""
    grown = [lines for axis, lines in field.lines.items() if shape[axis] > lines.shape[-1] and lines.shape[-1] % 2 == 0]
    return sum(float(abs2(np.mean(each[..., ::2] - each[..., 1::2], axis=-1) / 2).sum(axis=0).mean()) for each in grown)


def find(now: Observation) -> str | None:
    """It compares the power of the start with that which the run holds."""
    if now.start is None or not now.options.dealias:
        return None
    if all(n < now.options.cutoff * m for n, m in zip(now.start.grid.shape, now.grid.shape, strict=True)):
        return None  # the grid has grown to hold every mode
    powers = {field: (each.power_of_mean, each.power) for field, each in now.start.fields.items()}
    kept = {"E": powers["E"][0] + now.sums["ripple_E"], "u": now.sums["size_u"], "ut": now.sums["size_ut"]}
    noise = now.memory.noise
    accepted = noise | {"ut": noise["u"] * now.system.waves.highest_frequency("u") ** 2} if "u" in noise else noise
    negligible = (ROUNDING * now.epsilon) ** 2 * sum(whole for _, whole in powers.values())
    losses = []
    for field, (of_mean, whole) in powers.items():
        lost, variation = whole - kept[field], whole - of_mean
        unseen = ROUNDING * now.epsilon * whole + negligible + DROPPED_NOISE * accepted.get(field, 0.0)
        unseen += _interpolated_away(now.start.fields[field], now.grid.shape)
        if lost - unseen > min(TAIL_LIMIT * whole, OF_VARIATION * variation) and variation > 0:
            losses.append((f"the initial {field}", min(lost / variation, 1.0)))
    return about_dropped_waves(losses, now.options) if losses else None


CHECK = Check("dealiased-start", of_solution=find, effort=Effort.ROW, yields_to=("not-periodic", "transverse-start"))
