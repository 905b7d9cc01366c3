"""|E| and u: a space-time map in 1D, maps in 2D, slices through the peak in 3D; and their movie."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from zakfast.plots.canvas import panels, save, shown, spread
from zakfast.storage import files
from zakfast.storage.snapshots import Snapshot

MOST_TIMES, MOST_FRAMES, MOST_PIXELS = 500, 150, 2048
FRAME_MILLISECONDS = 100
LABELS = {"E": "|E|", "u": "u", "ut": "u_t"}


def _values(snapshot: Snapshot, name: str, where: Any = None) -> NDArray[Any]:
    values = snapshot.read(name, where)
    return abs(values) if name == "E" else values


def _colours(name: str, top: float) -> dict[str, Any]:
    top = top or 1.0
    return {"cmap": "magma", "vmin": 0, "vmax": top} if name == "E" else {"cmap": "RdBu_r", "vmin": -top, "vmax": top}


def _peak(snapshot: Snapshot) -> tuple[int, ...]:
    """Found a few planes at a time."""
    grid = snapshot.grid
    best: tuple[float, tuple[int, ...]] = (-1.0, ())
    for rows, _ in grid.blocks(grid.x):
        values = abs(snapshot.read(snapshot.fields[0], rows))
        first, *rest = map(int, np.unravel_index(values.argmax(), values.shape))
        best = max(best, (float(values.max()), (rows.start + first, *rest)))
    return best[1]


def _views(snapshot: Snapshot) -> list[tuple[list[int], tuple[Any, ...], str]]:
    """Each view's axes, its part of a field, and a note for its title."""
    grid = snapshot.grid
    axes = [axis for axis, n in enumerate(grid.shape) if n > 1] or [0]
    step = 1 if len(axes) == 1 else -(-max(grid.shape) // MOST_PIXELS)
    everything = [slice(None, None, step) if axis in axes else 0 for axis in range(grid.ndim)]
    if len(axes) < 3:
        return [(axes, tuple(everything), "")]
    peak = _peak(snapshot)
    return [
        (
            [axis for axis in axes if axis != cut],
            (*everything[:cut], peak[cut], *everything[cut + 1 :]),
            f", {'xyz'[cut]} = {grid.line(cut)[peak[cut]]:.3g}",
        )
        for cut in axes[::-1]
    ]


def _moment(snapshot: Snapshot, names: list[str], tops: dict[str, float]) -> Figure:
    grid, views = snapshot.grid, _views(snapshot)
    figure, table = panels(len(names), 3, (4.2, 3.5)) if len(views) > 1 else panels(1, len(names))
    for name, row in zip(names, table.reshape(len(names), -1), strict=True):
        for panel, (axes, where, note) in zip(row, views, strict=True):
            values = _values(snapshot, name, where)
            colours = _colours(name, tops.get(name) or float(abs(values).max()))
            panel.set(title=f"{LABELS[name]} at t = {snapshot.t:.5g}{note}", xlabel="xyz"[axes[0]])
            if len(axes) == 1:
                panel.plot(grid.line(axes[0]), values)
                panel.set_ylim(1.05 * colours["vmin"], 1.05 * colours["vmax"])
                continue
            extent = [
                grid.origin[axis] - grid.dx[axis] / 2 + end * grid.length[axis] for axis in axes for end in (0, 1)
            ]
            aspect = "equal" if 1 / 4 <= grid.length[axes[0]] / grid.length[axes[1]] <= 4 else "auto"
            figure.colorbar(panel.imshow(values.T, origin="lower", extent=extent, aspect=aspect, **colours))
            panel.set_ylabel("xyz"[axes[1]])
    return figure


def _space_time(chosen: list[Snapshot], names: list[str]) -> Figure:
    grid = chosen[-1].grid
    (axis,), where, _ = _views(chosen[-1])[0]
    step = -(-grid.shape[axis] // MOST_PIXELS)
    figure, table = panels(1, len(names))
    for name, panel in zip(names, table[0], strict=True):
        values = np.array([_values(snapshot, name, where)[::step] for snapshot in chosen])
        times, colours = [snapshot.t for snapshot in chosen], _colours(name, float(abs(values).max()))
        figure.colorbar(panel.pcolormesh(grid.line(axis)[::step], times, values, shading="nearest", **colours))
        panel.set(title=LABELS[name], xlabel="xyz"[axis], ylabel="t", ylim=(times[0], times[-1]))
    return figure


def draw_fields(paths: list[Path], path: Path) -> Path:
    last = Snapshot(paths[-1])
    if sum(n > 1 for n in last.grid.shape) == 1:
        chosen = [snapshot for snapshot in spread(paths, MOST_TIMES) if snapshot.grid == last.grid]
        if len(chosen) > 2:
            return save(_space_time(chosen, shown(last)), path)
    return save(_moment(last, shown(last), {}), path)


def draw_movie(paths: list[Path], path: Path) -> Path:
    """A GIF, with one scale for all frames."""
    chosen = spread(paths, MOST_FRAMES)
    names, tops = shown(chosen[-1]), dict[str, float]()
    for snapshot in chosen:
        for _, where, _ in _views(snapshot):
            tops = {name: max(tops.get(name, 0), float(abs(snapshot.read(name, where)).max())) for name in names}

    def frames() -> Iterator[Image.Image]:
        for snapshot in chosen:
            canvas: Any = _moment(snapshot, names, tops).canvas
            canvas.draw()
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    rest = frames()
    with files.whole(path) as file:
        data = io.BytesIO()  # given a real file, Pillow would write past our error handling
        next(rest).save(data, "GIF", save_all=True, append_images=rest, duration=FRAME_MILLISECONDS, loop=0)
        file.write(data.getbuffer())
    return path
