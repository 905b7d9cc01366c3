"""A run's records as labelled arrays: mean spectra, (k, ω) spectra, spectrograms and probes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from zakfast.host import machine
from zakfast.runs.records.series import ModeSeries
from zakfast.runs.units import Units, require_xarray
from zakfast.space.arrays import Array
from zakfast.space.coordinates import COMPONENT
from zakfast.storage.records import Records


@dataclass(frozen=True)
class PowerSpectrum:
    """The power of one `field` over wavenumbers, frequencies or times, in the model's units."""

    field: str
    values: Array
    dimensions: tuple[str, ...]
    coordinates: dict[str, tuple[str, Array]]  # each with its dimension
    samples: int

    def labelled(self, units: Units) -> Any:
        coordinates = {
            name: units.variable(dimension, line, name if name in ("omega", "t") else "k")
            for name, (dimension, line) in self.coordinates.items()
        }
        dimensions, values, attributes = units.variable(self.dimensions, self.values, self.field, power=2)
        return require_xarray().DataArray(
            values, coordinates, dimensions, self.field, attributes | {"samples": self.samples}
        )


def mean_spectrum(records: Records, field: str) -> PowerSpectrum:
    """The mean power of every mode of `field`, over all samples."""
    machine.require_memory(32 * math.prod(records.shape), "the mean spectrum")
    lines = {name: (name, records.rising_k(axis)) for axis, name in enumerate(("kx", "ky", "kz")[: len(records.shape)])}
    return PowerSpectrum(field, np.fft.fftshift(records.mean(field)), tuple(lines), lines, records.count)


def _over_modes(series: ModeSeries, power: Array, others: dict[str, tuple[str, Array]]) -> PowerSpectrum:
    """The spectrum with this `power`, which lies over the modes of `series` and then over the coordinates `others`."""
    k, count = series.k, len(series.samples)
    if series.modes[:, 1:].any():
        components = {f"k{axis}": ("mode", line) for axis, line in zip("xyz", k.T, strict=False)}
        return PowerSpectrum(series.field, power, ("mode", *others), components | others, count)
    order = np.argsort(k[:, 0])
    return PowerSpectrum(series.field, power[order], ("kx", *others), {"kx": ("kx", k[order, 0])} | others, count)


def spectrum_of_series(series: ModeSeries) -> PowerSpectrum:
    return _over_modes(series, series.mean_power(), {})


def frequency_spectrum(series: ModeSeries, segment: int | None) -> PowerSpectrum:
    segment = series.checked_segment(segment)
    return _over_modes(series, series.welch(segment), {"omega": ("omega", series.omega(segment))})


def spectrogram(series: ModeSeries, segment: int | None) -> PowerSpectrum:
    segment = series.checked_segment(segment, is_in_time=True)
    coordinates = {"t": ("t", series.centres(segment)), "omega": ("omega", series.omega(segment))}
    return PowerSpectrum(series.field, series.spectrogram(segment), ("t", "omega"), coordinates, len(series.samples))


def probes(records: Records, units: Units) -> Any:
    """The Dataset of `Run.probes`."""
    if not len(records.points):
        raise ValueError("the run kept no series at points: give its [record] some points")
    machine.require_memory(120 * records.count * len(records.points), "the series of the probes")
    where = records.origin + records.points * np.divide(records.length, records.shape)
    times = records.start + records.every * np.arange(records.count)
    coordinates: dict[str, Any] = {
        axis: units.variable("point", line, "x") for axis, line in zip("xyz", where.T, strict=False)
    }
    coordinates |= {"t": units.variable("t", times, "t"), "point": np.arange(len(where))}
    variables = {}
    for field in records.infos:
        values = np.concatenate(list(records.pieces(f"{field.name}_points")))
        if field.name in records.vectors:
            coordinates[COMPONENT] = list("xyz"[: values.shape[1]])
            variables[field.name] = units.variable(("t", COMPONENT, "point"), values, field.name)
        else:
            variables[field.name] = units.variable(("t", "point"), values[:, 0], field.name)
    return require_xarray().Dataset(variables, coordinates)
