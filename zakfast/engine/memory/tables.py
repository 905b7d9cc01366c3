"""Multipliers on the modes, stored once for each set of modes that differ only in sign."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.engine.memory.layout import Layout, Spectrum, ceil_div
from zakfast.engine.fft.lines import Indices
from zakfast.engine.compiler.instructions import aligned_zeros

CHUNK = 2**15  # entries computed at a time


@dataclass(frozen=True)
class Modes:
    """Some modes, as arrays that broadcast to one shape."""

    numbers: list[Indices]  # signed, along each axis
    spacing: list[float]  # 2π / length
    sides: tuple[int, ...]
    weight: NDArray[np.float64]  # 2 where a real field's mode stands for its conjugate too

    @property
    def k(self) -> list[NDArray[Any]]:
        return [j * dk for j, dk in zip(self.numbers, self.spacing, strict=True)]

    @cached_property
    def k2(self) -> NDArray[np.float64]:
        return sum((k * k for k in self.k), np.zeros(()))

    @cached_property
    def distinct_k2(self) -> tuple[NDArray[np.float64], Indices]:
        """The values that occur, and each mode's index among them."""
        values, index = np.unique(self.k2, return_inverse=True)
        return values, index.reshape(self.k2.shape)

    def below(self, share: float) -> NDArray[np.bool_]:
        """The modes under `share` of the Nyquist wavenumber on every axis."""
        inside = np.ones((), bool)
        for j, n in zip(self.numbers, self.sides, strict=True):
            inside = inside & (abs(j) < max(math.ceil(round(share * n / 2, 9)), 1))
        return inside


# From modes to tables, by name, in double precision.
Recipe = Callable[[Modes], dict[str, NDArray[Any]]]


class Section:
    """The tables of one spectrum, as an array [set of tiles][table][row][lane]."""

    def __init__(self, spectrum: Spectrum, spacing: list[float], names: Iterable[str], recipe: Recipe) -> None:
        self.spectrum, self.spacing = spectrum, spacing
        layout = spectrum.layout
        zero = np.zeros(1, np.int64)
        sample = recipe(Modes([zero] * layout.ndim, spacing, layout.shape, np.ones(1)))
        self.is_complex = {name: np.iscomplexobj(sample[name]) for name in sorted(set(names))}
        self.rows = layout.n0 if layout.ndim == 1 else layout.n0 // 2 + 1
        self.offsets: dict[str, int] = {}
        self.stride = 0
        for name, is_complex in self.is_complex.items():
            self.offsets[name] = self.stride
            self.stride += self.rows * layout.unit // (1 if is_complex else 2)

    @property
    def estimated_bytes(self) -> int:
        """Without listing the tiles, which a grid too large for memory would not survive."""
        layout, columns = self.spectrum.layout, self.spectrum.columns
        kinds = columns if self.spectrum.is_real or layout.ndim == 1 else ceil_div(columns, 2) + 1
        return self.stride * min(self.spectrum.most_tiles, kinds * (layout.n1 // 2 + 1))

    @property
    def bytes(self) -> int:
        return self.stride * len(self.spectrum.alike_tiles[0])

    def modes(self, tiles: Any, rows: Any = slice(None)) -> Modes:
        spectrum = self.spectrum
        return Modes(spectrum.mode_numbers(tiles, rows), self.spacing, spectrum.layout.shape, spectrum.weights(tiles))

    @cached_property
    def _first_chunk(self) -> Modes:
        return self.modes(self.spectrum.alike_tiles[0][: self._step], self.spectrum.alike_rows[0])

    @property
    def _step(self) -> int:
        return ceil_div(CHUNK, self.rows * self.spectrum.layout.lanes)

    def fill(self, memory: NDArray[np.uint8], recipe: Recipe) -> None:
        layout, tiles = self.spectrum.layout, self.spectrum.alike_tiles[0]
        for start in range(0, len(tiles), self._step):
            chosen = tiles[start : start + self._step]
            values = recipe(self.modes(chosen, self.spectrum.alike_rows[0]) if start else self._first_chunk)
            shape, vector = (len(chosen), self.rows), np.dtype(f"V{layout.unit // 2}")  # NumPy copies these faster
            buffer = np.empty((*shape, layout.lanes), layout.real_dtype)
            for name, is_complex in self.is_complex.items():
                strides = (self.stride, vector.itemsize * (1 + is_complex))
                for n, part in enumerate((values[name].real, values[name].imag) if is_complex else (values[name],)):
                    buffer[...] = part
                    offset = start * self.stride + self.offsets[name] + n * vector.itemsize
                    np.ndarray(shape, vector, memory.data, offset, strides)[...] = buffer.view(vector)[..., 0]


class Tables:
    """Both sections. Every set of values is one array, so a change of τ swaps a single address."""

    def __init__(
        self, layout: Layout, lengths: tuple[float, ...], names: list[list[str]], recipes: tuple[Recipe, Recipe]
    ) -> None:
        spacing = [2 * math.pi / lengths[axis] for axis in layout.axes]
        self.sections = [Section(layout.spectrum(bool(n)), spacing, names[n], recipes[n]) for n in (0, 1)]

    def start(self, real: bool) -> int:
        return self.sections[0].bytes if real else 0

    def build(self, recipes: tuple[Recipe, Recipe], memory: NDArray[np.uint8] | None = None) -> NDArray[np.uint8]:
        """`recipes` are for the modes of complex fields and of real ones. `memory` is an old set to reuse."""
        if memory is None:
            memory = aligned_zeros(sum(section.bytes for section in self.sections))
        for real, (section, recipe) in enumerate(zip(self.sections, recipes, strict=True)):
            section.fill(memory[self.start(bool(real)) :], recipe)
        return memory
