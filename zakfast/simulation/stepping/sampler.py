"""Samples of a run, taken in compiled code: sums of |Ê|² and |û|² on every mode, and series of a few values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine import Field, Program, abs2, dot, kernel, run_in_numpy
from zakfast.engine.assembly import gather
from zakfast.engine.engine import Engine
from zakfast.engine.memory.arrays import FieldArray
from zakfast.model.system import System
from zakfast.schemes.base import Programs
from zakfast.simulation.options import Sampling
from zakfast.space.fields import zakharov_fields

SAMPLE = "sample"  # the name of the program
SUMS = {"E": "Power_hat", "u": "power_hat"}  # the fields that hold the sums
BUFFER_BYTES, MOST_ROWS = 2**22, 2**14
Series = dict[str, NDArray[Any]]  # "E_modes", "u_modes", "E_points" and "u_points", as [sample][component][entry]


@kernel
def add_power(Sum: Field, f_hat: Field) -> None:
    """Kahan's summation, for the sake of single precision. The imaginary part holds the sum's excess."""
    for j in range(Sum.size):
        before = dot(Sum[j], 1.0 + 0j)
        term = abs2(f_hat[j]) - dot(Sum[j], 1j)
        after = before + term
        Sum[j] = after + 1j * ((after - before) - term)


def program(system: System, work: Programs, sampling: Sampling) -> Program:
    parts = system.field.on_modes("E")
    sums = [*(add_power.on(SUMS["E"], part) for part in parts), add_power.on(SUMS["u"], "u_hat")]
    outputs = (*parts, "u_hat") if len(sampling.modes) else ()
    if len(sampling.points):
        return Program(work.inspect(sums, []), outputs=(*outputs, *system.field.on_points("E"), "u"))
    return Program(work.inspect_modes(sums), outputs=outputs)


@dataclass(frozen=True)
class _Columns:
    """Those of one field in a row of samples: its real parts, and then its imaginary ones if it has any."""

    start: int
    count: int
    signs: NDArray[Any] | None  # of the imaginary parts

    def of(self, rows: NDArray[Any]) -> NDArray[Any]:
        real, rest = np.split(rows[:, self.start :], [self.count], axis=1)
        return real if self.signs is None else real + 1j * self.signs * rest[:, : self.count]


class Sampler:
    """When it is full, and at `flush`, it passes the series to `write`, with the number of their first sample."""

    def __init__(self, engine: Engine, system: System, sampling: Sampling) -> None:
        self.engine, self.system, self.sampling = engine, system, sampling
        self.write: Callable[[int, Series], None] = lambda first, series: None
        self.infos, self.sums = zakharov_fields(system.field.is_vector * len(system.field.components))[:2], SUMS
        self.flushed = 0  # samples that have left the buffer
        self._columns: dict[str, _Columns] = {}
        self._addresses: list[NDArray[np.int64]] = []
        for name in engine.plan.workload.programs[SAMPLE].outputs:
            self._add_columns(name)
        dtype = engine.layout.real_dtype
        row_bytes = dtype.itemsize * sum(map(len, self._addresses))
        self._gather = gather.Gather(self._addresses, dtype, min(1 + BUFFER_BYTES // (1 + row_bytes), MOST_ROWS))
        engine.end_with(SAMPLE, self._gather)

    def _add_columns(self, name: str) -> None:
        array, layout = self.engine.output(SAMPLE, name), self.engine.layout
        assert isinstance(array, FieldArray)
        signs: NDArray[Any] | None
        if name.endswith("_hat"):
            modes = self.sampling.modes_of_real_fields if array.spectrum.is_real else self.sampling.modes
            real, is_conjugate = gather.mode_addresses(array, modes)
            signs = np.where(is_conjugate, -1, 1).astype(layout.real_dtype)
        else:
            real = gather.point_addresses(array, self.sampling.points)
            signs = None if array.spectrum.is_real else np.ones(len(real), layout.real_dtype)
        self._columns[name] = _Columns(sum(map(len, self._addresses)), len(real), signs)
        self._addresses.append(real)
        if signs is not None:
            self._addresses.append(np.where(real == gather.ABSENT, real, real + layout.unit // 2))

    @property
    def count(self) -> int:
        """Of all samples so far."""
        return self.flushed + self._gather.count

    def room(self) -> int:
        """How many samples can be taken before the next call. That is at least one."""
        if self._gather.count == self._gather.capacity:
            self.flush()
        return self._gather.capacity - self._gather.count

    def flush(self) -> None:
        rows = self.system.grid.ranks.join(self._gather.emptied())
        first, self.flushed = self.flushed, self.flushed + len(rows)
        if len(rows) and self._columns:
            self.write(first, self._series({name: columns.of(rows) for name, columns in self._columns.items()}))

    def _series(self, values: dict[str, Any]) -> Series:
        field, grid, series = self.system.field, self.system.grid, {}
        if len(self.sampling.modes):
            k = self.sampling.modes * (2 * np.pi / np.array(grid.length))
            values |= dict(zip(("kx", "ky", "kz"), (*k.T, 0.0, 0.0), strict=False))
            size = np.linalg.norm(k, axis=1)
            values["inverse_k"] = 1 / np.where(size > 0, size, np.inf)
            run_in_numpy(field.join("E"), values)
            series["E_modes"] = np.stack([values[f"{name}_hat"] for name in field.on_points("E")], axis=1)
            series["u_modes"] = values["u_hat"][:, None]
        if len(self.sampling.points):
            series["E_points"] = np.stack([values[name] for name in field.on_points("E")], axis=1)
            series["u_points"] = values["u"][:, None]
        return series
