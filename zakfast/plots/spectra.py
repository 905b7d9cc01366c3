"""The spectra of snapshots: at a few times, and as a map over k and t."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.plots.canvas import log_colours, long_axes, panels, save, shown, spread
from zakfast.runs.units import Units
from zakfast.space.grid import Grid
from zakfast.storage.snapshots import Snapshot

Array = NDArray[Any]
SPECTRA, SHOWN_RANGE = 4, 1e-24
MOST_POINTS = 2**24  # a larger 3D snapshot's spectrum is that of its middle plane
MAP_POINTS, MOST_TIMES, DECADES = 2**25, 300, 10  # the points of all snapshots in a map


def power_over_k(snapshot: Snapshot, name: str, whole_below: int = MOST_POINTS) -> tuple[Array, Array]:
    """|f̂|² over the signed k of a line; otherwise its sums over shells of |k|."""
    grid, where = snapshot.grid, None
    if grid.size > whole_below and len(long_axes(grid.shape)) == 3:
        grid, where = Grid(grid.shape[1:], grid.length[1:]), grid.shape[0] // 2
    grid.require_memory(64)
    power: Any = 0.0
    for component in snapshot.read(name, where).reshape(-1, *grid.shape):
        power = power + abs(np.fft.fftn(component, norm="forward")) ** 2
    axes = long_axes(grid.shape)
    if len(axes) == 1:
        return np.fft.fftshift(grid.k[axes[0]].ravel()), np.fft.fftshift(power.ravel())
    width = 2 * math.pi / min(grid.length[axis] for axis in axes)
    shells = np.rint(np.sqrt(sum(k * k for k in grid.k)) / width).astype(int)
    sums = np.bincount(shells.ravel(), power.ravel())
    return width * np.arange(len(sums)), sums


def _k_label(snapshot: Snapshot, units: Units) -> str:
    return units.label("k" if len(long_axes(snapshot.grid.shape)) == 1 else "|k|", "k")


def log_scale(panel: Any) -> None:
    """For the lines of a spectrum. Dealiased modes, at rounding, are left out of sight."""
    values = np.concatenate([line.get_ydata() for line in panel.lines])
    if values.any():
        panel.set_yscale("log", nonpositive="mask")
        panel.set_ylim(values[values > SHOWN_RANGE * values.max()].min() / 10, 10 * values.max())


def draw_spectra(paths: list[Path], path: Path) -> Path:
    chosen = spread(paths, SPECTRA)
    names, units = shown(chosen[-1]), Units(chosen[-1].plasma)
    figure, table = panels(1, len(names))
    for name, panel in zip(names, table[0], strict=True):
        for snapshot in chosen:
            k, power = power_over_k(snapshot, name)
            label = f"t = {units.stated(snapshot.t, 't')}"
            panel.plot(k * units.scale("k"), power * units.scale(name) ** 2, label=label, linewidth=1)
        log_scale(panel)
        within = "a mode" if len(long_axes(chosen[-1].grid.shape)) == 1 else "a shell"
        panel.set(title=f"spectrum of {name}", xlabel=_k_label(chosen[-1], units))
        panel.set_ylabel(units.label(f"power in {within}", name, power=2))
        panel.legend(fontsize=8)
    return save(figure, path)


def draw_k_t(paths: list[Path], path: Path) -> Path | None:
    """None if there are too few snapshots for a map."""
    grid = Snapshot(paths[-1]).grid
    chosen = [each for each in spread(paths, int(np.clip(MAP_POINTS // grid.size, 8, MOST_TIMES))) if each.grid == grid]
    if len(chosen) < 3:
        return None
    names, units = shown(chosen[-1]), Units(chosen[-1].plasma)
    times = [snapshot.t * units.scale("t") for snapshot in chosen]
    figure, table = panels(1, len(names))
    for name, panel in zip(names, table[0], strict=True):
        lines = [power_over_k(snapshot, name) for snapshot in chosen]
        k, power = lines[0][0] * units.scale("k"), np.array([line for _, line in lines]) * units.scale(name) ** 2
        colours = log_colours(power, DECADES)
        reached = np.flatnonzero(power.max(axis=0) >= min(10 * colours["norm"].vmin, power.max()))
        part = slice(max(reached[0] - 2, 0), reached[-1] + 3)
        figure.colorbar(panel.pcolormesh(k[part], times, power[:, part], shading="nearest", **colours))
        panel.set(title=units.label(f"spectrum of {name}", name, power=2), ylim=(times[0], times[-1]))
        panel.set(xlabel=_k_label(chosen[-1], units), ylabel=units.label("t", "t"))
    return save(figure, path)
