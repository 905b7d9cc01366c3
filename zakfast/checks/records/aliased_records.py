"""The samples are too rare for the frequencies of the recorded modes."""

import math
from typing import TYPE_CHECKING

import numpy as np

from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation
from zakfast.equations.system import System
from zakfast.formulas.course import beside
from zakfast.model.waves import wavenumbers

if TYPE_CHECKING:
    from zakfast.simulation.options import Sampling

PERIODS, TIMES = 16, 64  # a drive's frequency is judged in so many periods of the record, at so many times in each
FAINT = 1e-4  # of a drive's greatest power: periods with less do not count
GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples keep step with no modulation
NOTICEABLE_LIGHT = 1e-3  # the share of the mass in transverse waves


@np.errstate(all="ignore")
def drive_frequency(sampling: "Sampling", system: System, end: float) -> float:
    """The highest frequency of any drive or forcing from the first sample to `end`, with chirps and modulations."""
    if end <= sampling.start:
        return 0.0
    shares = (np.arange(PERIODS)[:, None] + GOLDEN * np.arange(1, TIMES + 1) % 1) / PERIODS
    times, h = sampling.start + (end - sampling.start) * shares, 1e-4 * sampling.every
    highest = 0.0
    factors = (system.scalars_at(t, beside(t, +1)).values() for t in (times - h, times, times + h))
    for before, now, after in zip(*factors, strict=True):
        rate = np.minimum(abs(now - before), abs(after - now)) / h  # one of them may span a jump
        power, moment = (np.nan_to_num(each**2, posinf=0).sum(axis=1) for each in (abs(now), rate))
        highest = max(highest, float(np.sqrt(moment / power).max(where=power > FAINT * power.max(), initial=0.0)))
    return highest


def find(now: Observation) -> str | None:
    sampling, system = now.options.sampling, now.system
    if not sampling or not len(sampling.modes) or now.end is None:
        return None
    k = sampling.modes * (2 * math.pi / np.array(system.grid.length))
    modes = wavenumbers(list(k.T))
    omega = {symbol: abs(system.waves.frequency(symbol, modes)).max() for symbol in (*system.symbols, "u")}
    has_light = now.row.get("transverse_share", 0.0) > NOTICEABLE_LIGHT
    # The potential is the largest frequency that u, the background and the other terms add to a wave of E.
    of_E = max(omega["E"], omega.get("T", 0.0) * has_light) + now.survey.potential
    if "drive frequency" not in now.cache:
        now.cache["drive frequency"] = drive_frequency(sampling, system, now.end)
    highest = max(of_E, omega["u"], now.cache["drive frequency"])
    if highest * sampling.every <= math.pi:
        return None
    return (
        f"record.every = {sampling.every:.3g} is too long for the modes kept: frequencies up to {highest:.4g} "
        f"will be aliased. Use every below {math.pi / highest:.3g}, with a time step no longer than that, "
        "or keep only slower modes."
    )


CHECK = Check("aliased-records", of_solution=find, effort=Effort.SURVEY)
