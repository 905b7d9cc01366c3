"""Recorded modes in frequency and time: spectrograms, and the lines that a radar sees."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from zakfast.cases.tables.radar import Radar
from zakfast.plots.canvas import panels, power_map
from zakfast.plots.records import FEWEST_SAMPLES, power_title
from zakfast.plots.spectra import log_scale
from zakfast.runs.records import spectra
from zakfast.runs.records.radar import radar_line
from zakfast.runs.records.series import ModeSeries
from zakfast.runs.units import Units
from zakfast.space.arrays import Array
from zakfast.storage.records import Records

DECADES = 16  # a heated line rises that far above the thermal level
FEWEST_IN_TIME = 256  # samples for a spectrogram
SHOWN = 1e-5  # of the peak of the mean spectrum: frequencies with less power are cut off
TITLES = {"upshifted": "upshifted plasma line", "downshifted": "downshifted plasma line", "ion": "ion line"}
FREQUENCY_UNITS = {"upshifted": ("MHz", 1e6), "downshifted": ("MHz", 1e6), "ion": ("kHz", 1e3)}


def _band(power: Array) -> slice:
    """The frequencies that hold the mean spectrum `power`, with a margin."""
    strong = np.flatnonzero(power >= SHOWN * power.max())
    margin = 3 + (strong[-1] - strong[0]) // 10
    return slice(max(strong[0] - margin, 0), strong[-1] + margin + 1)


def _map(panel: Any, t: Array, frequency: Array, power: Array) -> Any:
    """Draw `power[t, frequency]`, and return its colour bar."""
    band = _band(power.mean(axis=0))
    return power_map(panel, t, frequency[band], power[:, band].T, DECADES)


def _heading(radar: Radar) -> str:
    return f"radar at {radar.frequency / 1e6:g} MHz, $k$ = {radar.wavenumber:.4g} rad/m"


def draw_radar(records: Records, radar: Radar | None) -> Figure | None:
    """Draw the radar's three lines, as means over all samples. None without a radar, or with too few samples."""
    if not radar or records.count < FEWEST_SAMPLES:
        return None
    figure, table = panels(1, 3, 1.0)
    figure.suptitle(_heading(radar))
    for name, panel in zip(("downshifted", "ion", "upshifted"), table[0], strict=True):
        line = radar_line(records, radar, name, range(records.count), None, is_in_time=False)
        (unit, size), band = FREQUENCY_UNITS[name], _band(line.power)
        panel.plot(line.frequency[band] / size, line.power[band])
        log_scale(panel)
        panel.locator_params(axis="x", nbins=3)
        panel.set(title=TITLES[name], xlabel=f"Doppler shift [{unit}]")
    table[0, 0].set_ylabel("power per bin [m⁻⁶]")
    return figure


def _draw_lines_in_time(records: Records, radar: Radar) -> Figure:
    figure, table = panels(3, 1, 0.27, sharex=True)
    figure.suptitle(_heading(radar))
    for name, panel in zip(("upshifted", "ion", "downshifted"), table[:, 0], strict=True):
        line = radar_line(records, radar, name, range(records.count), None, is_in_time=True)
        unit, size = FREQUENCY_UNITS[name]
        _map(panel, line.times, line.frequency / size, line.power).set_label("power per bin [m⁻⁶]")
        panel.set(title=TITLES[name], ylabel=f"Doppler shift [{unit}]")
    table[-1, 0].set_xlabel("$t$ [s]")
    return figure


def draw_spectrogram(records: Records, radar: Radar | None, units: Units) -> Figure | None:
    """Draw a radar's lines over time, or else all recorded modes together. None if there is too little to draw."""
    if records.count < FEWEST_IN_TIME or not len(records.modes):
        return None
    if radar:
        return _draw_lines_in_time(records, radar)
    figure, table = panels(len(records.fields), 1, 0.3, sharex=True)
    for name, panel in zip(records.fields, table[:, 0], strict=True):
        found = spectra.spectrogram(ModeSeries(records, name, records.modes, range(records.count)), None)
        t, omega = (found.coordinates[axis][1] * units.scale(axis) for axis in ("t", "omega"))
        _map(panel, t, omega, found.values * units.scale(name) ** 2)
        panel.set(title=power_title(name, units) + ", summed over the recorded modes")
        panel.set_ylabel(units.label(r"$\omega$", "omega"))
    table[-1, 0].set_xlabel(units.label("$t$", "t"))
    return figure
