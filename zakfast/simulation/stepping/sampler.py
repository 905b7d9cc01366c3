"""Samples of a run, taken in compiled code: sums of |Ê|² and |û|² on every mode, and series of a few values."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from zakfast.component import Clock, Component, rounding
from zakfast.engine import Field, Program, abs2, dot, kernel, run_in_numpy
from zakfast.engine.language.modes import Indices
from zakfast.engine.language.program import is_modes, is_real
from zakfast.equations.fields import SystemField
from zakfast.equations.system import System
from zakfast.host.signals import uninterrupted
from zakfast.schemes.base import Programs
from zakfast.simulation.options import Sampling

if TYPE_CHECKING:
    from zakfast.simulation.stepping.stepper import Stepper

SAMPLE = "sample"  # the name of the program
BUFFER_BYTES, MOST_ROWS = 2**22, 2**14
Series = dict[str, NDArray[Any]]  # "NAME_modes" and "NAME_points" for each field, as [sample][component][entry]


@kernel
def add_power(Sum: Field, f_hat: Field) -> None:
    """Kahan's summation, for the sake of single precision. The imaginary part holds the sum's excess."""
    for j in range(Sum.size):
        before = dot(Sum[j], 1.0 + 0j)
        term = abs2(f_hat[j]) - dot(Sum[j], 1j)
        after = before + term
        Sum[j] = after + 1j * ((after - before) - term)


def _sampled(system: System, sampling: Sampling) -> list[SystemField]:
    return [each for each in system.shown_fields if each.name in sampling.fields]


def sums_of(system: System, sampling: Sampling) -> dict[str, str]:
    """For each sampled field, the array that holds its sums. That of the first complex or real one has no number."""
    sums, counts = {}, {False: 0, True: 0}
    for each in _sampled(system, sampling):
        sums[each.name] = f"{'power' if each.is_real else 'Power'}{counts[each.is_real] or ''}_hat"
        counts[each.is_real] += 1
    return sums


def _places(system: System, sampling: Sampling) -> dict[str, Indices]:
    """The modes or the points at which each output of the program is sampled."""
    places: dict[str, Indices] = {}
    for each in _sampled(system, sampling) if len(sampling.modes) else ():
        places |= dict.fromkeys(each.on_modes(), sampling.modes_of_real_fields if each.is_real else sampling.modes)
    for each in _sampled(system, sampling) if len(sampling.points) else ():
        places |= dict.fromkeys(each.on_points(), sampling.points)
    return places


def program(system: System, work: Programs, sampling: Sampling) -> Program:
    """The program that takes one sample."""
    names = sums_of(system, sampling)
    sums = [add_power.on(names[each.name], part) for each in _sampled(system, sampling) for part in each.on_modes()]
    outputs = tuple(_places(system, sampling))
    return Program(work.inspect(sums, []) if len(sampling.points) else work.inspect_modes(sums), outputs=outputs)


class Sampler(Component):
    """It stops the steps of `stepper` for each sample.

    When its buffer is full, and at `flush`, it passes the series to `write`, with the number of their first sample.
    """

    def __init__(self, stepper: "Stepper", sampling: Sampling) -> None:
        self._stepper, self.sampling, self.interval = stepper, sampling, sampling.every
        self.system = system = stepper.system
        self.write: Callable[[int, Series], None] = lambda first, series: None
        self.sums = sums_of(system, sampling)
        self.infos = tuple(each for each in system.infos if each.name in self.sums)
        self.flushed = 0  # samples that have left the buffer
        places = _places(system, sampling)
        numbers = sum(len(at) * (1 if is_real(name) and not is_modes(name) else 2) for name, at in places.items())
        self._capacity = min(1 + BUFFER_BYTES // (1 + stepper.real_dtype.itemsize * numbers), MOST_ROWS)
        self._buffer = stepper.backend.record(SAMPLE, places, self._capacity)

    @property
    def count(self) -> int:
        """The number of all samples so far."""
        return self.flushed + self._buffer.count

    def _next_time(self, clock: Clock) -> float:
        return clock.output_time(self.sampling.start + self.count * self.sampling.every)

    def next_stop(self, clock: Clock, end: float) -> float:
        due = self._next_time(clock)
        return due if due < end - rounding(due, end) else end

    def at_stop(self, clock: Clock) -> None:
        if self._next_time(clock) - clock.t <= rounding(self.sampling.start, clock.t):
            self.room()
            with uninterrupted():
                self._stepper.run(SAMPLE)

    def save(self) -> dict[str, Any]:
        return {"samples": self.count}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.flushed = saved["samples"] - self._buffer.count

    def room(self) -> int:
        """How many samples can be taken before the next call. That is at least one."""
        if self._buffer.count == self._capacity:
            self.flush()
        return self._capacity - self._buffer.count

    def flush(self) -> None:
        """Empty the buffer into `write`."""
        first, self.flushed = self.flushed, self.count
        values = self._buffer.take()
        if values and self.flushed > first:
            self.write(first, self._series(values))

    def _series(self, values: dict[str, Any]) -> Series:
        fields, series = _sampled(self.system, self.sampling), {}
        if len(self.sampling.modes):
            k = self.sampling.modes * (2 * np.pi / np.array(self.system.grid.length))
            values |= dict(zip(("kx", "ky", "kz"), (*k.T, 0.0, 0.0), strict=False))
            size = np.linalg.norm(k, axis=1)
            values["inverse_k"] = 1 / np.where(size > 0, size, np.inf)
            for each in fields:
                run_in_numpy(each.join(), values)
                series[f"{each.name}_modes"] = np.stack([values[f"{name}_hat"] for name in each.on_points()], axis=1)
        for each in fields if len(self.sampling.points) else ():
            series[f"{each.name}_points"] = np.stack([values[name] for name in each.on_points()], axis=1)
        return series
