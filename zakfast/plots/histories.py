"""The diagnostics over time."""

from matplotlib.figure import Figure

from zakfast.checks.step.drift import drift_histories
from zakfast.plots.canvas import panels, show_a_decade
from zakfast.runs.units import Units
from zakfast.space.arrays import Array

Groups = dict[str, dict[str, Array]]  # the lines of each panel, by its title
DRIFT, TAIL = "relative drift", "share near the cut-off"


def _in_model_units(columns: dict[str, Array]) -> Groups:
    groups = {"extremes": {"max $|E|$": columns["max_abs_E"], "−min $u$": -columns["min_u"]}}
    if "gradient_E" in columns:
        groups[r"$\Vert\nabla E\Vert$"] = {"": columns["gradient_E"]}
    if "power_in" in columns:
        groups["mass per unit time"] = {"in": columns["power_in"], "out": columns["power_out"]}
        groups |= {name: {"": columns[name]} for name in ("mass", "energy")}
    return groups


def _in_si_units(columns: dict[str, Array], units: Units, volume: float) -> Groups:
    """Integrals become means over the box, whose units do not depend on the number of dimensions."""
    E, per_metre, per_second = units.scale("E"), units.scale("k"), units.scale("omega")
    groups: Groups = {
        units.label("max $|E|$", "E"): {"": columns["max_abs_E"] * E},
        units.label("−min $u$", "u"): {"": -columns["min_u"] * units.scale("u")},
    }
    if "gradient_E" in columns:
        groups[r"rms of $\nabla E$ [V/m²]"] = {"": columns["gradient_E"] / volume**0.5 * E * per_metre}
    if "power_in" in columns:
        rates = {way: columns[f"power_{way}"] / volume * E**2 * per_second for way in ("in", "out")}
        groups["rates of $|E|^2$ [(V/m)²/s]"] = rates
        groups[units.label("mean $|E|^2$", "E", power=2)] = {"": columns["mass"] / volume * E**2}
        groups["energy [model units]"] = {"": columns["energy"]}
    return groups


def _groups(columns: dict[str, Array], units: Units, volume: float) -> Groups:
    groups: Groups = {
        DRIFT: {name: abs(drift) for name, drift in drift_histories(columns).items()},
        TAIL: {name: columns[name] for name in ("tail", "tail_noise") if name in columns},
    }
    groups |= _in_si_units(columns, units, volume) if units.plasma else _in_model_units(columns)
    if "transverse_share" in columns and columns["transverse_share"].any():
        groups["transverse share of the mass"] = {"": columns["transverse_share"]}
    return groups


def draw_invariants(columns: dict[str, Array], units: Units, volume: float) -> Figure:
    """`columns` are the diagnostics of a run, and `volume` is that of its box in the model's units."""
    groups = _groups(columns, units, volume)
    width = 2 if len(groups) == 4 else 3
    figure, table = panels(-(-len(groups) // width), width, 0.65 if width == 2 else 0.8, len(groups))
    for panel, (title, lines) in zip(table.flat, groups.items(), strict=False):
        if title in (DRIFT, TAIL) and (positive := {name: line for name, line in lines.items() if (line > 0).any()}):
            panel.set_yscale("log", nonpositive="mask")
            lines = positive  # the others would be in the legend, but nowhere to be seen
        for label, values in lines.items():
            panel.plot(columns["t"] * units.scale("t"), values, "-" if len(values) > 1 else "o", label=label)
        panel.set(title=title, xlabel=units.label("$t$", "t"))
        show_a_decade(panel)
        if len(lines) > 1 or (lines and title == DRIFT):
            panel.legend()
    return figure
