"""Figures that need no display, and are saved whole."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from zakfast.storage import files
from zakfast.storage.snapshots import Snapshot


def panels(rows: int, columns: int, size: tuple[float, float] = (4.8, 3.8), **options: Any) -> tuple[Figure, Any]:
    """`size` is of one panel, in inches. The axes are indexed [row, column]."""
    figure = Figure((size[0] * columns, size[1] * rows), dpi=100, layout="constrained")
    FigureCanvasAgg(figure)
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def save(figure: Figure, path: Path) -> Path:
    with files.whole(path) as file:
        figure.savefig(file, format="png")
    return path


def spread(paths: list[Path], most: int) -> list[Snapshot]:
    """At most so many snapshots, evenly from the first to the last, of those stored like the last."""
    chosen = [
        Snapshot(paths[n]) for n in np.unique(np.linspace(0, len(paths) - 1, min(most, len(paths))).round().astype(int))
    ]
    return [snapshot for snapshot in chosen if set(shown(chosen[-1])) <= set(snapshot.fields)]


def shown(snapshot: Snapshot) -> list[str]:
    return [name for name in snapshot.fields if name != "ut"] or snapshot.fields
