"""The three lines that a radar sees: the spectrum of the electron density at its wavenumber.

The first axis points towards the radar. So waves with k > 0 approach it, and shift its echo upwards.
"""

import math
from dataclasses import dataclass
from typing import Any

from zakfast.cases.tables.radar import Radar
from zakfast.errors.units import CHARGE
from zakfast.model.plasma.scales import PERMITTIVITY
from zakfast.model.waves import Waves
from zakfast.runs.records.series import ModeSeries
from zakfast.runs.units import Units, require_xarray
from zakfast.space.arrays import Array
from zakfast.storage.records import Records

# The field of each line, and the sign of its k and of its shift.
LINES = {"upshifted": ("E", 1), "downshifted": ("E", -1), "ion": ("u", 1)}


@dataclass(frozen=True)
class RadarLine:
    """One line of a radar's spectrum, in SI units."""

    frequency: Array  # the rising Doppler shifts
    power: Array  # as [frequency], or as [time][frequency]
    times: Array  # of the segments


def radar_line(
    records: Records, radar: Radar, name: str, samples: range, segment: int | None, is_in_time: bool
) -> RadarLine:
    """The line `name`: its mean over the `samples`, or its spectrogram if it `is_in_time`."""
    series, units, (field, sign) = _series(records, radar, name, samples), Units(radar.plasma), LINES[name]
    segment = series.checked_segment(segment, is_in_time)
    power = series.spectrogram(segment) if is_in_time else series.welch(segment)[0]
    omega, density = series.omega(segment) * units.scale("omega"), units.scale(field)
    if field == "E":  # by Gauss's law, for the field Re(E exp(−iω_p t))
        omega += radar.plasma.omega_p
        density *= PERMITTIVITY * radar.wavenumber / (2 * CHARGE)
    shift = sign * omega / (2 * math.pi)
    return RadarLine(shift[::sign], power[..., ::sign] * density**2, series.centres(segment) * units.scale("t"))


def _series(records: Records, radar: Radar, name: str, samples: range) -> ModeSeries:
    """The series of the mode that gives the line `name`. Only the component of E along k carries charge."""
    field, sign = LINES[name]
    return ModeSeries(records, field, sign * radar.modes[:1], samples, components=slice(1))


def radar_lines(
    records: Records, radar: Radar, waves: Waves, samples: range, segment: int | None, is_in_time: bool
) -> Any:
    """The Dataset of `Run.radar`."""
    attributes = {"radar_frequency": radar.frequency, "bragg_wavenumber": radar.bragg_wavenumber}
    attributes |= {"wavenumber": radar.wavenumber, "mode": radar.mode, "samples": len(samples)}
    dataset = require_xarray().Dataset(attrs=attributes)
    for name in LINES:
        _series(records, radar, name, samples).warn_if_aliased(waves, f"the {name} line")
        line, axis = radar_line(records, radar, name, samples, segment, is_in_time), f"frequency_{name}"
        dataset.coords[axis] = (axis, line.frequency, {"units": "Hz"})
        if is_in_time:
            dataset.coords["t"] = ("t", line.times, {"units": "s"})
        dataset[name] = (("t", axis) if is_in_time else axis, line.power, {"units": "m^-6"})
    return dataset
