"""The fields at one time: lines in 1D, maps in 2D, and slices through the peak in 3D."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from zakfast.plots.canvas import PAGE_WIDTH, long_axes, panels, wrapped_panels
from zakfast.plots.fields import zoom
from zakfast.plots.fields.quantities import Quantities, Quantity, colour_bar, colours, end_of_scale
from zakfast.space.arrays import Array

MOST_PIXELS = 2048
CONTOURS = np.array([0.1, 0.5, 0.9])  # of the range of a profile
MOST_CROSSINGS = 8  # of a contour by a line of the grid, on average; more contours would hide the field


@dataclass(frozen=True)
class View:
    """A line or a plane of the grid."""

    axes: list[int]
    where: tuple[Any, ...]  # its part of a field
    title: str = ""


def _peak(quantities: Quantities) -> tuple[int, ...]:
    """The indices of the largest value of the first quantity, found a few planes at a time."""
    grid = quantities.grid
    best: tuple[float, tuple[int, ...]] = (-1.0, ())
    for rows, _ in grid.blocks(grid.x):
        values = abs(quantities.read(quantities.shown[0], rows))
        first, *rest = map(int, np.unravel_index(values.argmax(), values.shape))
        best = max(best, (float(values.max()), (rows.start + first, *rest)))
    return best[1]


def views_of(quantities: Quantities) -> list[View]:
    """The whole of a line or a plane. In 3D, the three planes through the peak of the first quantity."""
    grid = quantities.grid
    axes = long_axes(grid.shape)
    steps = [1 if len(axes) == 1 else -(-n // MOST_PIXELS) for n in grid.shape]
    everything = [slice(None, None, step) if axis in axes else 0 for axis, step in enumerate(steps)]
    if len(axes) < 3:
        return [View(axes, tuple(everything))]
    peak = _peak(quantities)
    return [
        View(
            [axis for axis in axes if axis != cut],
            (*everything[:cut], peak[cut], *everything[cut + 1 :]),
            f"${'xyz'[cut]}$ = {quantities.units.stated(grid.line(cut)[peak[cut]], 'x')}",
        )
        for cut in axes[::-1]
    ]


class _Frame:
    """The values that the panels show, and where they lie in the run's units."""

    def __init__(self, quantities: Quantities, may_zoom: bool) -> None:
        grid, scale = quantities.grid, quantities.units.scale("x")
        self.views = views_of(quantities)
        self.values = {each: [quantities.read(each, view.where) for view in self.views] for each in quantities.shown}
        self.x = {axis: grid.line(axis)[view.where[axis]] * scale for view in self.views for axis in view.axes}
        self.lengths = {axis: grid.length[axis] * scale for axis in self.x}
        self.spans = self._zoomed() if may_zoom else {}
        for axis, span in self.spans.items():
            self._shift(axis, zoom.shift_for(span, self.x[axis], self.lengths[axis]))

    def _zoomed(self) -> dict[int, zoom.Span]:
        visible = {axis: np.zeros(len(x), bool) for axis, x in self.x.items()}
        for planes in (planes for quantity, planes in self.values.items() if not quantity.is_profile):
            peak = max(abs(plane).max() for plane in planes)
            for view, plane in zip(self.views, planes, strict=True):
                for n, axis in enumerate(view.axes):
                    visible[axis] |= zoom.is_visible(plane, n, peak)
        spans = {axis: zoom.span_of(visible[axis], x, self.lengths[axis]) for axis, x in self.x.items()}
        return zoom.zoomed(spans, self.lengths)

    def _shift(self, axis: int, points: int) -> None:
        self.x[axis] = self.x[axis] + points * self.lengths[axis] / len(self.x[axis])
        for planes in self.values.values():
            for n, view in enumerate(self.views):
                if axis in view.axes:
                    planes[n] = np.roll(planes[n], -points, view.axes.index(axis))

    def edges(self, axis: int) -> tuple[float, float]:
        low = self.x[axis][0] - self.lengths[axis] / len(self.x[axis]) / 2
        return low, low + self.lengths[axis]

    def limits(self, axis: int) -> tuple[float, float]:
        span = self.spans.get(axis)
        return (span.centre - span.width / 2, span.centre + span.width / 2) if span else self.edges(axis)

    def shape(self, view: View) -> float:
        """The height of what a view shows, over its width."""
        return float(np.ptp(self.limits(view.axes[-1])) / np.ptp(self.limits(view.axes[0])))


def _layout(frame: _Frame) -> tuple[Figure, Any]:
    """The figure, and its panels indexed [quantity, view]."""
    count = len(frame.values)
    if len(frame.views) > 1:
        figure, table = panels(count, 3, 0.9 + 0.1 / count)
    elif len(frame.x) == 1:
        figure, table = wrapped_panels(count)
    else:
        shape = float(np.clip(frame.shape(frame.views[0]), 1 / 4, 1.5))
        columns = 2 if count == 4 else 1 if shape < 1 / 2 and count > 1 else min(count, 3)
        rows, width = math.ceil(count / columns), PAGE_WIDTH / max(columns, 2 if count == 1 else 1)
        height = shape * (width - 1.1) + 0.65 + 0.3 / rows  # the labels take a fixed room, in inches
        figure, table = wrapped_panels(count, height / width, columns)
    if len(frame.x) > 1:
        figure.set_layout_engine("compressed")  # colour bars as high as their maps
    return figure, table.reshape(count, -1)


def _draw_contours(panel: Any, x: Array, y: Array, profile: Array) -> None:
    levels = profile.min() + CONTOURS * np.ptp(profile)
    is_high = profile > levels[1]
    crossings = max(np.diff(is_high, axis=axis).sum(axis=axis).mean() for axis in (0, 1))
    if 0 < crossings <= MOST_CROSSINGS:
        panel.contour(x, y, profile.T, levels, colors="0.75", linestyles="dashed", linewidths=0.5)


def _draw_map(panel: Any, frame: _Frame, quantity: Quantity, n: int, end: float) -> Any:
    """Draw the view `n` of `quantity`, in colours that reach to `end`. A magnitude gets the profiles' contours."""
    across, up = frame.views[n].axes
    image = panel.imshow(
        frame.values[quantity][n].T,
        extent=(*frame.edges(across), *frame.edges(up)),
        aspect="equal" if 1 / 4 <= frame.shape(frame.views[n]) <= 4 else "auto",
        origin="lower",
        interpolation="spline36" if frame.spans else "antialiased",
        interpolation_stage="data",
        **colours(quantity.is_signed, end),
    )
    for other, planes in frame.values.items():
        if other.is_profile and not quantity.is_signed:
            _draw_contours(panel, frame.x[across], frame.x[up], planes[n])
    panel.set(xlim=frame.limits(across), ylim=frame.limits(up))
    return image


def draw_moment(quantities: Quantities, ends: dict[Quantity, float] | None = None) -> Figure:
    """Draw the fields at one time. For a movie, `ends` fixes the end of each scale, and the whole box is shown."""
    frame = _Frame(quantities, may_zoom=ends is None)
    figure, table = _layout(frame)
    figure.suptitle(f"$t$ = {quantities.units.stated(quantities.t, 't')}" + ", part of the box" * bool(frame.spans))
    for (quantity, planes), row in zip(frame.values.items(), table, strict=True):
        for panel, view in zip(row, frame.views, strict=True):
            panel.set(title=view.title or quantities.label(quantity), xlabel=quantities.axis_label(view.axes[0]))
        if len(frame.x) == 1:
            ((axis, x),) = frame.x.items()
            limits = colours(quantity.is_signed, ends[quantity] if ends else float(abs(planes[0]).max()))
            row[0].plot(x, planes[0])
            row[0].set(xlim=frame.limits(axis), ylim=(1.05 * limits["vmin"], 1.05 * limits["vmax"]))
            continue
        end = ends[quantity] if ends else end_of_scale(quantity, np.concatenate(planes, axis=None))
        bar = colour_bar([_draw_map(panel, frame, quantity, n, end) for n, panel in enumerate(row)])
        if len(row) > 1:
            bar.set_label(quantities.label(quantity))
        for panel, view in zip(row, frame.views, strict=True):
            panel.set_ylabel(quantities.axis_label(view.axes[1]))
    return figure
