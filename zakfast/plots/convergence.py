"""A sweep's errors against the step, with slope guides."""

import itertools
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from zakfast.model.measuring.accuracy import traits_of
from zakfast.plots.canvas import COLOURS, PAGE_HEIGHT, literal, show_a_decade, symbol, wrapped_panels
from zakfast.schemes import SCHEMES
from zakfast.storage.results import Row, field_errors, floor_of, is_near, norm_errors, series, setup_of

MARKERS = "osD^vP<>"
LINE_STYLES = ("-", "--", "-.")
SCHEME_COLOURS = dict(zip(SCHEMES, itertools.cycle(COLOURS)))  # a scheme has the same colour in every figure
AXIS_LABELS = {"tau": r"$\tau$", "K": "$K$"}
TICK_GAP = 0.04  # of an axis, for each character of a tick's label
LEGEND_WIDTH = 120  # characters
LONGEST_LEGEND = 16
LONGEST_VALUE = 32  # characters in the legend
MOST_COLUMNS = 4  # of panels


def _abscissa(table: list[Row]) -> str:
    """The column along the x axis: τ, or if each series has only one τ, the first other number that was swept."""
    for name in ("tau", "time.tol", "K", *setup_of(table[0])):
        is_number = all(type(row.get(name)) in (int, float) and row[name] > 0 for row in table)
        if is_number and any(len(line) > 1 for line in series(table, name)):
            return name
    return "tau" if table[0]["tau"] else "K"


def _label(key: str, value: Any) -> str:
    """A swept value for the legend, shortened if need be. A path keeps its end, and a formula both ends."""
    text = " ".join(str(value).split())
    if len(text) > LONGEST_VALUE:
        head = 0 if key.endswith(".file") else LONGEST_VALUE // 2
        text = f"{text[:head]}…{text[head - LONGEST_VALUE :]}"
    return literal(f"{key} = {text}")


def _title(field: str, norm: str) -> str:
    space = r"L^\infty" if norm == "max" else f"{norm[0]}^{{{norm[1:]}}}"
    return f"error of ${symbol(field)}$ in ${space}$"


def _titles(row: Row, s: float) -> dict[str, str]:
    """The title of the panel for each column of errors in `row`."""
    traits = traits_of([column.removeprefix("error_") for column in field_errors(row)])
    titles = {f"error_{field}": _title(field, f"H{s + each.extra_derivatives:g}") for field, each in traits.items()}
    return titles | {column: _title(*column.removeprefix("error_").rsplit("_", 1)) for column in norm_errors(row)}


def label_log_axis(axis: Any, values: Any, at_values: bool = False) -> None:
    """Give a logarithmic `axis` a few labels that do not overlap, also if its `values` span less than a decade.

    They are round numbers, or with `at_values` some of the values themselves.
    """
    low, high = min(values), max(values)
    axis.set_minor_formatter(NullFormatter())
    if high > 200 * low and not at_values:  # powers of ten will do
        return
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    rounds = [tick for digit in (1, 3, 2, 5) for tick in digit * decades if low / 1.03 <= tick <= 1.03 * high]
    for candidates in ([] if at_values else rounds, sorted(set(values))):
        ticks: dict[float, str] = {}
        for tick in candidates:
            text = f"{tick:.0f}" if 100 <= tick < 1e6 else f"{tick:.3g}"
            gaps = ((abs(np.log(tick / other)), (len(text) + len(label)) / 2 + 2) for other, label in ticks.items())
            if all(gap >= TICK_GAP * characters * np.log(high / low) for gap, characters in gaps):
                ticks[tick] = text
        if len(ticks) > 1:
            break
    axis.set_ticks(list(ticks), list(ticks.values()))
    if at_values:
        axis.set_ticks(sorted(set(values)), minor=True)


def slope_guide(panel: Any, order: float, x: Any, through: float) -> None:
    """A line of this slope over the range of `x`, a little below the error `through` at its small end."""
    ends = np.array([min(x), max(x)])
    guide = 0.4 * through * (ends / ends[0]) ** order
    panel.loglog(ends, guide, ":", color="0.45", linewidth=0.8)
    place = ends[0] ** 0.7 * ends[1] ** 0.3, guide[0] ** 0.7 * guide[1] ** 0.3
    panel.annotate(f"slope {order:g}", place, (2, -7), textcoords="offset points", color="0.35", fontsize=7)


def _appearances(lines: list[list[Row]]) -> list[dict[str, Any]]:
    """The style of each line. Colours tell schemes apart, if there are several, and markers the lines of a scheme."""
    schemes = [line[0]["scheme"] for line in lines]
    taken = [SCHEME_COLOURS.get(scheme) for scheme in schemes]
    spare = itertools.cycle([colour for colour in COLOURS if colour not in taken] or COLOURS)
    colours = {scheme: SCHEME_COLOURS.get(scheme) or next(spare) for scheme in dict.fromkeys(schemes)}
    appearances = []
    for n, scheme in enumerate(schemes):
        turns, place = divmod(schemes[:n].count(scheme), len(MARKERS))
        colour = COLOURS[n % len(COLOURS)] if len(colours) == 1 < len(lines) else colours[scheme]
        appearances.append({"color": colour, "marker": MARKERS[place], "linestyle": LINE_STYLES[turns % 3]})
    return appearances


def _legend(figure: Figure, panel: Any) -> None:
    """Put the legend of `panel` below all panels, which keep their size."""
    handles, labels = (each[:LONGEST_LEGEND] for each in panel.get_legend_handles_labels())
    if handles:
        columns = int(np.clip(LEGEND_WIDTH // (max(map(len, labels)) + 10), 1, len(labels)))
        rows = -(-len(labels) // columns)
        figure.legend(handles, labels, loc="outside lower center", ncols=-(-len(labels) // rows))
        figure.set_figheight(min(figure.get_figheight() + 0.15 * (rows + 1), PAGE_HEIGHT))


def draw_convergence(table: list[Row], s: float) -> Figure:
    """Draw each column of errors in the `table` of a sweep. `s` is the value of its key sweep.s."""
    along = _abscissa(table)
    if along == "K" and "cfl" in table[0]:  # τ follows K
        table = [row | {"tau": None} for row in table]
    lines = series(table, along)
    varied = [
        name
        for name in setup_of(table[0])
        if name not in (along, "cfl", "scheme") and len({repr(row[name]) for row in table}) > 1
    ]
    titles, fields = _titles(table[0], s), len(field_errors(table[0]))
    figure, panels = wrapped_panels(len(titles), 0.95, columns=fields if 1 < fields <= MOST_COLUMNS else None)
    for panel, (name, title) in zip(panels, titles.items(), strict=True):
        guided: set[int] = set()
        drawn: list[float] = []
        for line, appearance in zip(lines, _appearances(lines), strict=True):
            if not (rows := [row for row in line if row[name]]):
                continue
            scheme = rows[0]["scheme"]
            label = ", ".join([literal(str(scheme)), *(_label(key, rows[0][key]) for key in varied)])
            x, y = [row[along] for row in rows], [row[name] for row in rows]
            panel.loglog(x, y, fillstyle="none", label=label, **appearance)
            drawn += x
            order = SCHEMES[scheme].order if scheme in SCHEMES else round(rows[-1]["order"] or 0)
            if along == "tau" and len(rows) > 1 and order > 0 and order not in guided:
                guided.add(order)
                slope_guide(panel, order, x, y[-1])
            if near := [(row[along], row[name]) for row in rows if is_near(row[name], floor_of(row, name))]:
                panel.loglog(*zip(*near, strict=True), "kx")
        panel.set(title=title, xlabel=AXIS_LABELS.get(along, literal(along)))
        if drawn:
            label_log_axis(panel.xaxis, drawn, at_values=along == "K")
            show_a_decade(panel)
    _legend(figure, panels[0])
    return figure
