"""What [record] gathered: the mean spectra, and the (k, ω) spectra with the dispersion curves."""

import itertools

import numpy as np
from matplotlib.figure import Figure

from zakfast.cases.tables.radar import Radar
from zakfast.model.waves import Waves
from zakfast.plots import zakharov
from zakfast.plots.canvas import OVER_MAP, long_axes, panels, power_map, symbol, wrapped_panels
from zakfast.plots.spectra import log_scale
from zakfast.runs.records import spectra
from zakfast.runs.records.series import ModeSeries
from zakfast.runs.units import Units
from zakfast.storage.records import Records

DECADES = 8
FEWEST_SAMPLES = 8


def power_title(field: str, units: Units) -> str:
    return units.label(rf"$|\hat{{{symbol(field)}}}|^2$", field, power=2)


def draw_mean(records: Records, units: Units) -> Figure:
    """Draw the mean spectra: a line in 1D, a map in 2D, and in 3D three maps, each summed over one axis."""
    axes = long_axes(records.shape)
    views: list[tuple[int, ...]] = list(itertools.combinations(axes, 2)) or [tuple(axes)]
    count = len(records.fields)
    figure, table = panels(count, 3, 0.9) if len(views) > 1 else wrapped_panels(count)
    last = records.start + (records.count - 1) * records.every
    figure.suptitle(f"mean spectra, from $t$ = {units.stated(records.start, 't')} to {units.stated(last, 't')}")
    for name, row in zip(records.fields, table.reshape(count, -1), strict=True):
        for panel, view in zip(row, views, strict=True):
            others = [axis for axis in axes if axis not in view]
            mean = records.projection(name, others[0]) if others else records.mean(name).squeeze()
            power = np.fft.fftshift(np.atleast_1d(mean)) * units.scale(name) ** 2
            labels = [units.label(f"$k_{'xyz'[axis]}$", "k") for axis in view]
            k = [records.rising_k(axis) * units.scale("k") for axis in view]
            summed = "".join(f"\nsummed over $k_{'xyz'[axis]}$" for axis in others)
            panel.set(title=power_title(name, units) + summed, xlabel=labels[0])
            if len(view) == 1:
                panel.plot(k[0], power, linewidth=0.7)
                log_scale(panel)
                continue
            power_map(panel, k[0], k[1], power.T, DECADES)
            panel.set_ylabel(labels[1])
    return figure


def draw_k_omega(records: Records, waves: Waves | None, units: Units, radar: Radar | None) -> Figure | None:
    """Draw the (k, ω) spectra. None if there are too few samples, or no line of modes along the first axis."""
    modes = records.modes
    if radar:  # its modes may lie far beyond the others, and would stretch the cells between
        modes = np.array([j for j in modes if abs(j[0]) != radar.mode or radar.mode - 1 in abs(modes[:, 0])])
    if records.count < FEWEST_SAMPLES or len(modes) < 2 or modes[:, 1:].any():
        return None
    figure, table = wrapped_panels(len(records.fields))
    for name, panel in zip(records.fields, table, strict=True):
        spectrum = spectra.frequency_spectrum(ModeSeries(records, name, modes, range(records.count)), None)
        k, omega = (spectrum.coordinates[axis][1] for axis in ("kx", "omega"))
        power = spectrum.values * units.scale(name) ** 2
        curves = zakharov.dispersion_curves(name, k, waves) if waves else {}
        strong = omega[power.max(axis=0) >= 1e-3 * power.max()]
        needed = np.concatenate([strong, *curves.values()], axis=None)
        low, high = needed.min(), needed.max()
        margin = 0.1 * (high - low) + 2 * (omega[1] - omega[0])
        shown = (low - margin <= omega) & (omega <= high + margin)
        k, omega = k * units.scale("k"), omega[shown] * units.scale("omega")
        power_map(panel, k, omega, power.T[shown], DECADES)
        for label, frequencies in curves.items():
            panel.plot(k, frequencies * units.scale("omega"), **OVER_MAP)[0].set_label(label)
            panel.legend(loc="upper center", facecolor="black", labelcolor="white", framealpha=0.6)
        panel.set(title=power_title(name, units), ylim=(omega[0], omega[-1]))
        panel.set(xlabel=units.label("$k_x$", "k"), ylabel=units.label(r"$\omega$", "omega"))
    return figure
