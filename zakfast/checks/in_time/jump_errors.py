"""The error of fixed steps that pass over jumps or kinks, relative to the size of the solution.

Such a step takes the drive from the wrong branch for a part of its length. So its error is about τ times the
difference of the branches, as a change of the field that the drive feeds.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from zakfast.checks.evidence import Observation
from zakfast.equations.forcing import Forcing
from zakfast.equations.in_time.envelope import ENVELOPE_NAME
from zakfast.equations.in_time.held_mean import HeldMean
from zakfast.formulas.course import NEAR_SWITCH, beside
from zakfast.space.arrays import Array

LIMIT = 2e-4  # of the estimate, which is rather too large than too small
WRONG_SHARE = 1 / 3  # of a step, at most, by Simpson's rule
OF_KINK = 1 / 8  # the share of the difference after a whole step that counts as a jump
MOST_MEASURED = 4  # of the jumps of a forcing in one check; they stand for the others
NO_RIPPLE = 1e-12  # of a field: a smaller variation in space is rounding


class Sizes(NamedTuple):
    """Root mean squares: of E, of E without its mean, and of u_t together with the u that it may have built up."""

    E: float
    ripple: float
    sound: float


def _sums(now: Observation) -> dict[str, float]:
    return dict(now.sums or now.integrator.measure()[1])


def remember_sizes(now: Observation) -> None:
    """Note the solution's sizes, if they are at hand. An early error may grow with the solution."""
    if now.sums:
        now.cache["sizes"] = _present_sizes(now, dict(now.sums))


def _present_sizes(now: Observation, sums: dict[str, float]) -> Sizes:
    sound = math.sqrt(sums["size_ut"]) + math.sqrt(sums["size_u"]) / max(now.duration, 1)
    return Sizes(math.sqrt(sums["sum_rho"] / now.grid.size), math.sqrt(sums["ripple_E"]), sound)


def _least_sizes(now: Observation, sums: dict[str, float]) -> Sizes:
    """The lesser of the present and the remembered ones. A field that was zero had nothing to err against."""
    present = _present_sizes(now, sums)
    return Sizes(*(min(a, b or a) for a, b in zip(present, now.cache.get("sizes", present), strict=True)))


def _over(change: float, size: float) -> float:
    return change / size if size else math.inf if change else 0.0


def _whole_and_ripple(now: Observation, components: Iterable[Iterable[Array]]) -> tuple[float, float]:
    """The root mean square of a field whose `components` come in blocks, with its mean and without it."""
    totals = []
    for blocks in components:
        sums = [(np.sum(abs(f) ** 2), np.sum(f.real), np.sum(f.imag)) for f in blocks]
        totals.append(now.grid.ranks.sum(np.reshape(sums, (-1, 3)).sum(0).tolist()))
    means = np.array(totals) / now.grid.size
    whole, of_mean = means[:, 0].sum(), (means[:, 1:] ** 2).sum()
    return math.sqrt(whole), math.sqrt(whole - of_mean) if whole - of_mean > NO_RIPPLE * whole else 0.0


def _rate_in_E(whole: float, ripple: float, sizes: Sizes) -> float:
    return max(_over(whole, sizes.E), _over(ripple, sizes.ripple))


def _rate_of_clamp(now: Observation, amplitude: float, sums: dict[str, float]) -> float:
    """The clamped mean itself stays exact. It acts on the other waves through N, and beats with them to drive sound."""
    sizes = _present_sizes(now, sums)
    if sizes.ripple <= NO_RIPPLE * sizes.E:
        return now.survey.rate * _over(amplitude, sizes.E)
    k2 = sums["gradient_E"] / sizes.ripple**2
    pressure = (k2 if now.system.waves.is_zakharov else max(k2, 1)) / now.options.model.epsilon**2
    sound = math.sqrt(sums["size_ut"] + pressure * sums["size_u"])  # the amplitude of u_t, were all of it a free wave
    of_sound = _over(pressure * sizes.E * sizes.ripple, sound)
    return _over(amplitude, sizes.E) * max(now.survey.rate, of_sound)


def _of_envelope(now: Observation, times: Array, sizes: Sizes, sums: dict[str, float]) -> float:
    envelope, rate = now.system.envelope, 0.0
    assert envelope is not None
    for term in now.system.drives:
        if isinstance(term, HeldMean):
            rate += _rate_of_clamp(now, math.hypot(*map(abs, term.amplitudes())), sums)
        else:
            with now.grid.ranks.together():
                profiles = [[np.broadcast_to(f, now.grid.local_shape)] for f in term.amplitudes()]
            rate += _rate_in_E(*_whole_and_ripple(now, profiles), sizes)
    before, after = (envelope.branches(times + now.tau * NEAR_SWITCH, beside(times, side)) for side in (-1, 1))
    gaps = np.nan_to_num(abs(after - before))
    gap = float(np.maximum(gaps[0], OF_KINK * gaps.max(0)).sum())
    return rate * gap if gap else 0.0


def _of_forcing(now: Observation, term: Forcing, times: Array, sizes: Sizes, sums: dict[str, float]) -> float:
    """The fields within its formula are taken to be uniform, once at their peaks and once at their usual sizes."""
    peaks = math.sqrt(abs(sums["largest_rho"])), -sums["deepest_u"]
    fields = [peaks] if term.is_source else [peaks, (sizes.E, math.sqrt(sums["size_u"]))]

    def rate(jump: float, delay: float) -> float:
        found = [_whole_and_ripple(now, term.changes_at(jump, jump + delay, each)) for each in fields]
        if term.accelerated:
            return _over(max(found)[0] / now.options.model.epsilon**2, sizes.sound)
        return max(_rate_in_E(*each, sizes) for each in found)

    measured = times[np.linspace(0, len(times) - 1, min(len(times), MOST_MEASURED)).astype(int)]
    return len(times) * float(np.mean([max(rate(t, 0.0), OF_KINK * rate(t, now.tau)) for t in measured]))


@np.errstate(all="ignore")
def error_so_far(now: Observation, kind: str, name: str, times: Array) -> float:
    """The relative error from all steps that passed over a jump of this `kind`, including those at the new `times`.

    `name` is that of the envelope or the forcing. All ranks must call it.
    """
    sums = _sums(now)
    sizes = _least_sizes(now, sums)
    if name == ENVELOPE_NAME:
        rate = _of_envelope(now, times, sizes, sums)
    else:
        (term,) = (each for each in now.system.forcings if each.name == name)
        rate = _of_forcing(now, term, times, sizes, sums)
    now.cache[kind] = now.cache.get(kind, 0.0) + WRONG_SHARE * now.tau * rate
    return float(now.cache[kind])
