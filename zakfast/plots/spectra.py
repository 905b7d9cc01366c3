"""The spectra of snapshots: at a few times, and as a map over k and t."""

import io
import math
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from zakfast.plots.canvas import (
    COLOURS,
    log_colours,
    long_axes,
    power_map,
    shown_fields,
    spread_like_last,
    symbol,
    wrapped_panels,
)
from zakfast.runs.units import Units
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid
from zakfast.storage.snapshots import Snapshot

SPECTRA, SHOWN_RANGE = 4, 1e-24
# Colours and widths. Later spectra are thinner and darker, so that they do not hide earlier ones.
LINES = ((COLOURS[5], 2.0), (COLOURS[3], 1.6), (COLOURS[2], 1.1), (COLOURS[6], 0.5))
MOST_POINTS = 2**27  # a larger 3D snapshot's spectrum is that of its middle plane
BLOCK_POINTS = 2**20  # in memory at a time
MAP_POINTS, FEWEST_TIMES, MOST_TIMES, DECADES = 2**25, 8, 300, 10  # the points of all snapshots in a map


def _modes_by_columns(
    read: Callable[[slice], Array], shape: tuple[int, ...], folder: Path
) -> Iterator[tuple[slice, Array]]:
    """The modes [component][kx][ky]… of a field, for a few ky at a time. `read` gives some of its rows.

    Between the two transforms a large field waits in a temporary file in `folder`.
    """
    count = -(-math.prod(shape) // BLOCK_POINTS)
    rows, columns = ([slice(start, start + -(-n // count)) for start in range(0, n, -(-n // count))] for n in shape[:2])
    with tempfile.TemporaryFile(dir=folder) if count > 1 else io.BytesIO() as file:
        places: list[list[int]] = [[] for _ in columns]
        for part in rows:
            block = np.fft.fftn(read(part), axes=range(2, 1 + len(shape)), norm="forward")
            for of_column, column in zip(places, columns, strict=True):
                of_column.append(file.tell())
                np.save(file, block[:, :, column])
        for of_column, column in zip(places, columns, strict=True):
            pieces = []
            for place in of_column:
                file.seek(place)
                pieces.append(np.load(file))
            yield column, np.fft.fft(np.concatenate(pieces, axis=1), axis=1, norm="forward")


def power_over_k(snapshot: Snapshot, name: str) -> tuple[Array, Array]:
    """|f̂|² over the signed k of a line; otherwise its sums over shells of |k|."""
    axes, plane = long_axes(snapshot.grid.shape), []
    if len(axes) == 1:
        line = np.fft.fft(snapshot.read(name).reshape(-1, snapshot.grid.size), norm="forward")
        return np.fft.fftshift(snapshot.grid.k[axes[0]].ravel()), np.fft.fftshift((abs(line) ** 2).sum(axis=0))
    if snapshot.grid.size > MOST_POINTS and len(axes) == 3:
        axes, plane = axes[1:], [snapshot.grid.shape[0] // 2]
    grid = Grid(*([each[axis] for axis in axes] for each in (snapshot.grid.shape, snapshot.grid.length)))

    def read(rows: slice) -> Array:
        values = snapshot.read(name, (*(plane or [0] * axes[0]), rows))
        return values.reshape(-1, len(range(grid.shape[0])[rows]), *grid.shape[1:])

    width = 2 * math.pi / min(grid.length)
    sums = np.zeros(round(math.hypot(*(abs(k).max() for k in grid.k)) / width) + 2)
    for column, f_hat in _modes_by_columns(read, grid.shape, snapshot.path.parent):
        k2 = sum(k * k for k in (grid.k[0], grid.k[1][:, column], *grid.k[2:]))
        sums += np.bincount(
            np.rint(np.sqrt(k2) / width).astype(int).ravel(), (abs(f_hat) ** 2).sum(axis=0).ravel(), len(sums)
        )
    return width * np.arange(len(sums)), sums


def _k_label(snapshot: Snapshot, units: Units) -> str:
    return units.label("$k$" if len(long_axes(snapshot.grid.shape)) == 1 else "$|k|$", "k")


def log_scale(panel: Any) -> None:
    """Give the spectra in `panel` a logarithmic axis. Dealiased modes, at rounding, are left out of sight."""
    values = np.concatenate([line.get_ydata() for line in panel.lines])
    if values.any():
        panel.set_yscale("log", nonpositive="mask")
        panel.set_ylim(values[values > SHOWN_RANGE * values.max()].min() / 10, 10 * values.max())


def draw_spectra(paths: list[Path]) -> Figure:
    """Draw the spectrum of each field at a few times."""
    chosen = spread_like_last(paths, SPECTRA)
    names, units = [field.name for field in shown_fields(chosen[-1])], Units(chosen[-1].plasma)
    figure, panels = wrapped_panels(len(names))
    for name, panel in zip(names, panels, strict=True):
        for snapshot, (colour, width) in zip(chosen, LINES[-len(chosen) :], strict=True):
            k, power = power_over_k(snapshot, name)
            if power.any():  # a logarithmic axis cannot show a field that is zero
                label = f"$t$ = {units.stated(snapshot.t, 't')}"
                panel.plot(k * units.scale("k"), power * units.scale(name) ** 2, color=colour, lw=width, label=label)
        within = "mode" if len(long_axes(chosen[-1].grid.shape)) == 1 else "shell"
        panel.set(title=f"spectrum of ${symbol(name)}$", xlabel=_k_label(chosen[-1], units))
        panel.set_ylabel(units.label(f"power per {within}", name, power=2))
        if panel.lines:
            log_scale(panel)
            panel.legend(loc="upper right")
    return figure


def draw_k_t(paths: list[Path]) -> Figure | None:
    """Draw the spectrum of each field as a map over k and t. None if there are too few snapshots."""
    grid = Snapshot(paths[-1]).grid
    chosen = [
        each
        for each in spread_like_last(paths, int(np.clip(MAP_POINTS // grid.size, FEWEST_TIMES, MOST_TIMES)))
        if each.grid.length == grid.length and (each.grid == grid or max(each.grid.size, grid.size) <= MOST_POINTS)
    ]
    if len(chosen) < 3:
        return None
    names, units = [field.name for field in shown_fields(chosen[-1])], Units(chosen[-1].plasma)
    times = [snapshot.t * units.scale("t") for snapshot in chosen]
    figure, panels = wrapped_panels(len(names))
    for name, panel in zip(names, panels, strict=True):
        lines = [power_over_k(snapshot, name) for snapshot in chosen]
        k = max((own for own, _ in lines), key=len)  # the grid may have grown
        power = np.array([np.interp(k, *line, left=0, right=0) for line in lines]) * units.scale(name) ** 2
        k = k * units.scale("k")
        colours = log_colours(power, DECADES)
        reached = np.flatnonzero(power.max(axis=0) >= min(10 * colours["norm"].vmin, power.max()))
        part = slice(max(reached[0] - 2, 0), reached[-1] + 3)
        power_map(panel, k[part], times, power[:, part], DECADES)
        panel.set(title=units.label(f"spectrum of ${symbol(name)}$", name, power=2), ylim=(times[0], times[-1]))
        panel.set(xlabel=_k_label(chosen[-1], units), ylabel=units.label("$t$", "t"))
    return figure
