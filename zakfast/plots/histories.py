"""The diagnostics over time."""

from matplotlib.figure import Figure

from zakfast.checks.step.drift import drift_histories
from zakfast.plots import zakharov
from zakfast.plots.canvas import literal, show_a_decade, symbol, wrapped_panels
from zakfast.plots.zakharov import HistoryPanels
from zakfast.runs.units import Units
from zakfast.space.arrays import Array

DRIFT, TAIL = "relative drift", "share near the cut-off"
COMMON_COLUMNS = ("t", "step", "mass", "energy", "tail", "tail_noise", "tail_above_noise")  # with no panel of their own
LARGEST, SMALLEST = "max_abs_", "min_"  # before the name of a field, these name the columns of its extremes


def _extremes(columns: dict[str, Array], units: Units) -> HistoryPanels:
    """The extremes of the fields. They share a panel, unless they have SI units."""
    lines = {}
    for column, values in columns.items():
        if column.startswith(LARGEST):
            field = column.removeprefix(LARGEST)
            lines[units.label(f"max $|{symbol(field)}|$", field)] = values * units.scale(field)
        elif column.startswith(SMALLEST):
            field = column.removeprefix(SMALLEST)
            lines[units.label(f"−min ${symbol(field)}$", field)] = -values * units.scale(field)
    if units.plasma or len(lines) < 2:
        return {label: {"": values} for label, values in lines.items()}
    return {"extremes": lines}


def _histories(columns: dict[str, Array], units: Units, volume: float) -> HistoryPanels:
    found: HistoryPanels = {
        DRIFT: {name: abs(drift) for name, drift in drift_histories(columns).items()},
        TAIL: {name: columns[name] for name in ("tail", "tail_noise") if name in columns},
    }
    found |= _extremes(columns, units) | zakharov.histories(columns, units, volume)
    for column, values in columns.items():
        if column not in COMMON_COLUMNS and not column.startswith((LARGEST, SMALLEST, *zakharov.KNOWN_COLUMNS)):
            found[literal(column)] = {"": values}
    return {title: lines for title, lines in found.items() if lines}


def draw_invariants(columns: dict[str, Array], units: Units, volume: float) -> Figure:
    """Draw the `columns` of a run's diagnostics. `volume` is that of its box, in the model's units."""
    histories = _histories(columns, units, volume)
    figure, panels = wrapped_panels(len(histories), 0.65 if len(histories) == 4 else 0.8)
    for panel, (title, lines) in zip(panels, histories.items(), strict=True):
        if title in (DRIFT, TAIL) and (positive := {name: line for name, line in lines.items() if (line > 0).any()}):
            panel.set_yscale("log", nonpositive="mask")
            lines = positive  # the others would be in the legend, but nowhere to be seen
        for label, values in lines.items():
            panel.plot(columns["t"] * units.scale("t"), values, "-" if len(values) > 1 else "o", label=label)
        panel.set(title=title, xlabel=units.label("$t$", "t"))
        show_a_decade(panel)
        if len(lines) > 1 or title == DRIFT:
            panel.legend()
    return figure
