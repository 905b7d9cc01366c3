"""The fields of a 1D run as maps over x and t."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from zakfast.plots.canvas import block_means, wrapped_panels
from zakfast.plots.fields import zoom
from zakfast.plots.fields.moments import MOST_PIXELS, views_of
from zakfast.plots.fields.quantities import Quantities, Quantity, colour_bar, colours, end_of_scale
from zakfast.space.arrays import Array
from zakfast.storage.snapshots import Snapshot

MOST_SWINGS = 120  # half periods across a panel; finer stripes give moiré, on paper and on a screen
ENVELOPE_WIDTH = 1 / 200  # of the box: the standard deviation of the window of a local mean
ROWS = 1000  # of the image of a map


def _history(snapshots: list[Snapshot], last: Quantities, quantity: Quantity) -> tuple[Array, Array]:
    """The means of a quantity and of its square over each column of the map, as [time][column]."""
    (view,) = views_of(last)
    (axis,) = view.axes
    rows = []
    for quantities in map(Quantities, snapshots):
        own = quantities.grid.line(axis), quantities.read(quantity, view.where)  # the grid may have grown since
        line = np.interp(last.grid.line(axis), *own, period=last.grid.length[axis])
        rows.append(block_means(np.array([line, line**2]), 1, MOST_PIXELS))
    means, squares = np.swapaxes(rows, 0, 1)
    return means, squares


def _is_too_fine(means: Array, squares: Array) -> bool:
    """Whether the values swing up and down more often than a panel can show, for a good part of the time."""
    ripples = means - means.mean(axis=1, keepdims=True)
    threshold = ripples.std() / 2
    swings = [np.count_nonzero(np.diff(np.sign(row[abs(row) > threshold]))) for row in ripples]
    return bool(np.quantile(swings, 0.75) > MOST_SWINGS or 2 * (means**2).sum() < squares.sum())


def _draw_map(panel: Any, edges: Array, times: Array, values: Array, **style: Any) -> None:
    """Draw `values[time, x]`. Matplotlib needs even rows to smooth an image, so each takes the nearest snapshot."""
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, np.linspace(times[0], times[-1], ROWS))
    placing = {"extent": (*edges, times[0], times[-1]), "origin": "lower", "aspect": "auto"}
    colour_bar([panel.imshow(values[nearest], interpolation_stage="data", **placing, **style)])


def draw_space_time(snapshots: list[Snapshot]) -> Figure:
    """Draw each field as a map, and each profile as a line. A field too fine for its panel gives its local rms."""
    last = Quantities(snapshots[-1])
    (view,) = views_of(last)
    (axis,), units = view.axes, last.units
    times = np.array([snapshot.t for snapshot in snapshots]) * units.scale("t")
    length = last.grid.length[axis] * units.scale("x")
    x = block_means(last.grid.line(axis) * units.scale("x"), 0, MOST_PIXELS)
    histories = {each: _history(snapshots[-1:] if each.is_profile else snapshots, last, each) for each in last.shown}
    sizes = [np.sqrt(squares) for quantity, (_, squares) in histories.items() if not quantity.is_profile]
    visible = np.any([zoom.is_visible(size, 1, size.max()) for size in sizes], axis=0)
    span = zoom.zoomed({axis: zoom.span_of(visible, x, length)}, {axis: length}).get(axis)
    shift, dx = zoom.shift_for(span, x, length), length / len(x)
    edges = x[0] + (shift - 0.5) * dx + np.array([0, length])
    figure, panels = wrapped_panels(len(histories), 0.8 if len(histories) in (1, 2, 4) else 1.0)
    if span:
        figure.suptitle("part of the box")
    for panel, (quantity, history) in zip(panels, histories.items(), strict=True):
        means, squares = np.roll(history, -shift, axis=-1)
        panel.set(title=last.label(quantity), xlabel=last.axis_label(axis))
        if quantity.is_profile:
            panel.plot(x + shift * dx, means[0])
        elif not span and _is_too_fine(means, squares):
            envelope = np.sqrt(gaussian_filter1d(squares, ENVELOPE_WIDTH * len(x), axis=1, mode="wrap"))
            _draw_map(panel, edges, times, envelope, **colours(is_signed=False, end=end_of_scale(quantity, envelope)))
            panel.set(title=f"local rms of {last.label(quantity)}", ylabel=units.label("$t$", "t"))
        else:
            _draw_map(panel, edges, times, means, **colours(quantity.is_signed, end_of_scale(quantity, means)))
            panel.set_ylabel(units.label("$t$", "t"))
        panel.set_xlim(span.centre + np.array([-0.5, 0.5]) * span.width if span else edges)
    return figure
