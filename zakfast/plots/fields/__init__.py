"""The fields: a space-time map in 1D, maps in 2D, slices through the peak in 3D; and their movie."""

from pathlib import Path

from matplotlib.figure import Figure

from zakfast.plots.canvas import long_axes, spread_like_last
from zakfast.plots.fields.moments import draw_moment
from zakfast.plots.fields.movie import draw_movie
from zakfast.plots.fields.quantities import Quantities
from zakfast.plots.fields.space_time import draw_space_time
from zakfast.storage.snapshots import Snapshot

__all__ = ["Quantities", "draw_fields", "draw_moment", "draw_movie"]

MOST_TIMES = 500


def draw_fields(paths: list[Path]) -> Figure:
    """The fields in the snapshots at `paths`: all of them in 1D, and otherwise the last."""
    last = Snapshot(paths[-1])
    if len(long_axes(last.grid.shape)) == 1:
        chosen = [each for each in spread_like_last(paths, MOST_TIMES) if each.grid.length == last.grid.length]
        if len(chosen) > 2:
            return draw_space_time(chosen)
    return draw_moment(Quantities(last))
