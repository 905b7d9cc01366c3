"""Choose times and modes from the recorded series, and resolve them in frequency."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from zakfast.errors import checks, units
from zakfast.errors.findings import warn
from zakfast.host import machine
from zakfast.model import Plasma
from zakfast.model.waves import Waves, wavenumbers
from zakfast.space.arrays import Array
from zakfast.storage.records import Records

SHORTEST_SEGMENT, LONGEST_SEGMENT, SEGMENTS = 256, 4096, 8  # by default, for a mean over segments
FAR_APART = 100  # of the model's time units in a second: with fewer, either unit may be meant
SLACK = 1e-6  # of the time between samples, for rounding


def _states_unit(value: Any) -> bool:
    return isinstance(value, str | timedelta | np.timedelta64) or units.unit_of(value) is not None


def _time(value: Any, default: float, plasma: Plasma | None) -> float:
    if value is None or isinstance(value, float) and value == default:
        return default
    if isinstance(value, timedelta | np.timedelta64):
        value = f"{value / np.timedelta64(1, 's')} s"
    if isinstance(value, str) and units.split(value):
        if not plasma:
            raise ValueError(f"during has {value!r}, but the run has no plasma: give numbers, in the model's units")
        return float(units.converted("during", value, "s") * plasma.s)
    value = plasma.converted("during", value, "s") if plasma else units.without_unit("during", value)
    return checks.number("a time of during", value.values if units.is_labelled(value) else value)


def _warn_if_seconds(records: Records, plain: list[float], plasma: Plasma) -> None:
    """Warn if the `plain` times, given for a result in SI units, would fit the record as seconds too."""
    latest = max((t for t in plain if math.isfinite(t)), default=0.0)
    if plasma.s > FAR_APART and records.start < latest * plasma.s < 2 * (records.start + records.count * records.every):
        warn(
            "time-window",
            f"during takes {latest:g} in the model's units, which is {latest / plasma.s:.6g} s. "
            f'Write "{latest:g} s" if you meant seconds, or else "{latest / plasma.s:.6g} s".',
        )


def samples_during(records: Records, during: Any, plasma: Plasma | None, si: bool = False) -> range:
    """The numbers of the samples from the first time of `during` to its second, both included.

    `si` says that the result will be in SI units.
    """
    if during is None:
        return range(records.count)
    if isinstance(during, str) or not np.iterable(during) or len(times := list(during)) != 2:
        raise TypeError(f"during must be two times, as in during=(30, 35), not {during!r}")
    begin, end = _time(times[0], -math.inf, plasma), _time(times[1], math.inf, plasma)
    if begin > end:
        raise ValueError(f"during goes from {begin:g} back to {end:g}: give the earlier time first")
    first, last = ((t - records.start) / records.every for t in (begin, end))
    start, stop = np.clip([np.ceil(first - SLACK), np.floor(last + SLACK) + 1], 0, records.count)
    recorded = f"the samples go from t = {records.start:g} to {records.start + (records.count - 1) * records.every:g}"
    if start >= stop:
        hint = ' Plain numbers are in the model\'s units; give seconds as "0.03 s".' if plasma else ""
        raise ValueError(
            f"no sample lies between t = {begin:g} and {end:g}: {recorded}, every {records.every:g}.{hint}"
        )
    if -math.inf < first < -1 - SLACK or records.count + SLACK < last < math.inf:
        warn("time-window", f"during asks for t = {begin:g} to {end:g}, but {recorded}. Give None for an open end.")
    if si and plasma:
        plain = [t for t, given in zip((begin, end), times, strict=True) if not _states_unit(given)]
        _warn_if_seconds(records, plain, plasma)
    return range(int(start), int(stop))


def all_modes(records: Records) -> Array:
    if not len(records.modes):
        raise ValueError("the run kept no series of modes: give its [record] a k_max, or modes")
    return np.asarray(records.modes)


def chosen_modes(records: Records, mode: Any) -> Array:
    """The modes as [mode][axis], from a mode's numbers or a list of modes. In 1D, each number is a mode."""
    kept, ndim = all_modes(records), len(records.shape)
    if mode is None:
        return kept
    if unit := units.unit_of(mode):
        raise ValueError(f"mode is in {unit}, but takes no wavenumbers: give the numbers j of k = 2πj/length")
    given = np.array(mode, object)
    if not given.size or given.ndim > 2 or (given.shape[-1:] != (ndim,) and (ndim > 1 or given.ndim == 2)):
        raise ValueError(f"mode needs a number for each of the {ndim} axes, as in mode={kept[-1].tolist()}")
    modes = np.array([checks.whole("a number of mode", j) for j in given.flat], float).reshape(-1, ndim)
    for each in modes:
        if not (kept == each).all(axis=1).any():
            nearest = kept[abs(kept - each).sum(axis=1).argmin()]
            raise ValueError(
                f"the run kept no series of the mode {[int(j) for j in each]}; the nearest that it kept is "
                f"{nearest.tolist()}. Give the numbers j of k = 2πj/length, and list them in record.modes"
            )
    return np.unique(modes.astype(int), axis=0)


@dataclass(frozen=True)
class ModeSeries:
    """The `samples` of some recorded `modes` of one `field`. The powers of a vector's `components` are summed."""

    records: Records
    field: str
    modes: Array  # as [mode][axis]
    samples: range
    components: slice | None = None  # by default all

    @property
    def k(self) -> Array:
        """The wavevectors, as [mode][axis]."""
        return np.asarray(self.modes * (2 * math.pi / np.array(self.records.length)))

    def time_of(self, sample: Any) -> Any:
        """The time of a sample, which is counted from the first of `samples`."""
        return self.records.start + self.records.every * (self.samples.start + sample)

    def _pieces(self) -> Iterator[Array]:
        """The series in pieces, as [sample][component][mode]. A real field stores only one of each pair k and −k."""
        is_real = self.records.infos[self.records.fields.index(self.field)].is_real
        stored = {
            tuple(j): n for n, j in enumerate(self.records.modes_of_real_fields if is_real else self.records.modes)
        }
        is_conjugate = np.array([tuple(j) not in stored for j in self.modes])
        columns = [stored[tuple(-j if flip else j)] for j, flip in zip(self.modes, is_conjugate, strict=True)]
        for piece in self.records.pieces(f"{self.field}_modes", self.samples):
            piece = piece[:, self.components or slice(None), columns].astype(complex)
            yield np.where(is_conjugate, piece.conj(), piece) if is_real else piece

    def mean_power(self) -> Array:
        """The mean of |f̂|² for each mode."""
        return np.asarray(sum((abs(piece) ** 2).sum(axis=(0, 1)) for piece in self._pieces()) / len(self.samples))

    def checked_segment(self, segment: Any, is_in_time: bool = False) -> int:
        """The number of samples in a segment.

        By default, a spectrogram (`is_in_time`) gets about as many times as frequencies.
        """
        count = len(self.samples)
        if segment is None and is_in_time:
            segment = min(2 ** round(math.log2(2 * math.sqrt(count))), LONGEST_SEGMENT, count)
        elif segment is None:
            fitting = 2 ** int(math.log2(max(count // SEGMENTS, 1)))
            segment = min(max(fitting, SHORTEST_SEGMENT), LONGEST_SEGMENT, count)
        if not 2 <= (segment := checks.count("segment", segment)) <= count:
            source = "the run has" if count == self.records.count else "lie in the times of during"
            raise ValueError(f"a segment needs from 2 samples up to the {count} that {source}, not {segment}")
        machine.require_memory(300 * segment * len(self.modes), "the (k, ω) spectrum")
        return int(segment)

    def omega(self, segment: int) -> Array:
        """The rising frequencies of a segment. A wave exp(−iωt) has the frequency −ω in NumPy's convention."""
        return np.sort(-2 * math.pi * np.fft.fftfreq(segment, self.records.every)) + 0.0

    def _periodograms(self, segment: int) -> Iterator[Array]:
        """The power of each segment, as [omega][mode]. Segments have a Hann window, and overlap by half."""
        window = np.sin(math.pi * np.arange(segment) / segment)[:, None, None] ** 2
        window /= np.sqrt(segment * np.sum(window**2))
        rising, hop = np.argsort(-np.fft.fftfreq(segment)), segment - segment // 2
        waiting: list[Array] = []
        for piece in self._pieces():
            waiting.append(piece)
            if sum(map(len, waiting)) < segment:
                continue
            series = np.concatenate(waiting)
            while len(series) >= segment:
                yield (abs(np.fft.fft(window * series[:segment], axis=0)) ** 2).sum(axis=1)[rising]
                series = series[hop:]
            waiting = [series]

    def centres(self, segment: int) -> Array:
        """The time at the peak of each segment's window."""
        firsts = np.arange(0, len(self.samples) - segment + 1, segment - segment // 2)
        return np.asarray(self.time_of(firsts + segment / 2))

    def welch(self, segment: int) -> Array:
        """The mean power of the segments, as [mode][omega]."""
        return np.asarray(sum(self._periodograms(segment))).T / len(self.centres(segment))

    def spectrogram(self, segment: int) -> Array:
        """The power of all modes together, as [segment][omega]."""
        machine.require_memory(64 * len(self.samples), "the spectrogram")
        return np.array([power.sum(axis=1) for power in self._periodograms(segment)])

    def warn_if_aliased(self, waves: Waves, what: str) -> None:
        """Warn if free waves of these modes are too fast for the samples. `what` names the result in the message."""
        highest, every = abs(waves.frequency(self.field, wavenumbers(list(self.k.T)))).max(), self.records.every
        if highest * every > math.pi:
            warn(
                "aliased-records",
                f"the frequencies of {what} are aliased: its free waves reach ω = {highest:.4g}, but samples every "
                f"{every:.3g} hold only |ω| < {math.pi / every:.4g}. Its total power is right. "
                f"Run again with record.every and the time step below {math.pi / highest:.3g}.",
            )
