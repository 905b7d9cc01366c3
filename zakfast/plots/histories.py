"""Spectra at a few times, and the diagnostics over time."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.diagnostics.of_states import mode_blocks
from zakfast.plots.canvas import panels, save, shown, spread
from zakfast.runs.alarms import drift_histories
from zakfast.storage.snapshots import Snapshot

SPECTRA, SHOWN_RANGE = 4, 1e-24
MOST_POINTS = 2**27  # a larger snapshot's spectrum is that of its middle plane


def _shells(snapshot: Snapshot, name: str) -> tuple[NDArray[Any], NDArray[Any]]:
    """Σ|f̂|² over shells of |k|."""
    grid = snapshot.grid
    if grid.size > MOST_POINTS and grid.ndim == 3:
        values, grid = snapshot.read(name, grid.shape[0] // 2), type(grid)(grid.shape[1:], grid.length[1:])
    else:
        grid.require_memory(32)
        values = snapshot.read(name)
    width = 2 * math.pi / min([side for side, n in zip(grid.length, grid.shape, strict=True) if n > 1] or grid.length)
    sums = np.zeros(
        int(math.hypot(*(math.pi / dx * (n > 1) for dx, n in zip(grid.dx, grid.shape, strict=True))) / width) + 2
    )
    for modes, f_hat in mode_blocks(grid, values):
        shell = np.rint(np.sqrt(modes.k2) / width).astype(int)
        sums += np.bincount(shell.ravel(), abs(f_hat.ravel()) ** 2, len(sums))
    return width * np.flatnonzero(sums), sums[sums > 0]


def draw_spectra(paths: list[Path], path: Path) -> Path:
    chosen = spread(paths, SPECTRA)
    names = shown(chosen[-1])
    figure, table = panels(1, len(names))
    for name, panel in zip(names, table[0], strict=True):
        for snapshot in chosen:
            panel.plot(*_shells(snapshot, name), label=f"t = {snapshot.t:.5g}")
        if any(len(line.get_xdata()) for line in panel.lines):
            panel.set_yscale("log")
            low, high = panel.dataLim.intervaly
            panel.set_ylim(max(low, SHOWN_RANGE * high) / 10, 10 * high)
        panel.set(title=f"spectrum of {name}", xlabel="|k|", ylabel="power in a shell")
        panel.legend()
    return save(figure, path)


def draw_invariants(columns: dict[str, NDArray[Any]], path: Path) -> Path:
    t, is_driven = columns["t"], "power_in" in columns
    groups = {
        "relative drift": {name: abs(drift) for name, drift in drift_histories(columns).items()},
        "extremes": {"max |E|": columns["max_abs_E"], "−min u": -columns["min_u"]},
        "share of the spectrum near the cut-off": {"tail": columns["tail"]},
    }
    if is_driven:
        groups["mass gained and lost a unit time"] = {"in": columns["power_in"], "out": columns["power_out"]}
        groups["mass"] = {"mass": columns["mass"]}
        groups["energy"] = {"energy": columns["energy"]}
    figure, table = panels(1 + is_driven, 3, (4.2, 3.4))
    for panel, (title, lines) in zip(table.flat, groups.items(), strict=True):
        for label, values in lines.items():
            panel.plot(t, values, label=label)
        if title.startswith(("relative", "share")) and any(values.any() for values in lines.values()):
            panel.set_yscale("log", nonpositive="mask")
        panel.set(title=title, xlabel="t")
        if len(lines) > 1 or title.startswith("relative"):
            panel.legend()
    return save(figure, path)
