"""A new frequency makes the phase of a drive jump."""

import cmath
from typing import Any

import numpy as np

from zakfast.equations.system import System
from zakfast.errors.findings import warn

NOTICEABLE_JUMP = 1e-3  # radians


def _overlap_of_drives(old: System, new: System) -> complex:
    """Its argument is the phase by which the amplitudes of the new drives lead the old ones."""
    grid, overlap = new.grid, 0j
    with grid.ranks.together():
        before: dict[str, Any] = {drive.name: drive.amplitudes() for drive in old.drives}
        for drive in new.drives:
            for earlier, later in zip(before.get(drive.name, []), drive.amplitudes(), strict=False):
                overlap += complex(np.mean(np.conj(earlier) * later))
    return complex(*grid.ranks.sum([overlap.real, overlap.imag]))


def check_phase_of_drive(old: System, new: System, t: float) -> None:
    """Warn if a new frequency ω makes the drive's phase, which is −ωt, jump at the time `t`."""
    change = new.drive_frequency - old.drive_frequency
    overlap = _overlap_of_drives(old, new) if change else 0
    if overlap and abs(jump := cmath.phase(overlap * cmath.exp(-1j * change * t))) > NOTICEABLE_JUMP:
        warn(
            "phase-jump",
            f"the drive's phase jumps by {jump:.3g} rad at t = {t:.6g}, since it is −ωt and ω has changed. "
            "To keep it continuous, also multiply the drive's present amplitude by exp(1j * change_of_ω * sim.t).",
        )
