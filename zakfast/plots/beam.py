"""A beam that relaxes: its distribution, the energy that it gives to the waves, and their spectrum."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from zakfast.model.plasma.scales import PERMITTIVITY
from zakfast.plots.canvas import COLOURS, panels, spread
from zakfast.plots.spectra import power_over_k
from zakfast.runs.units import Units
from zakfast.storage.snapshots import Snapshot

TIMES, MOST_SEARCHED = 5, 200
VISIBLE = 1e-3  # of the largest F
STRONG = 1e-6  # of the largest power: the modes that the spectrum must show
DECADES = 13  # of the spectrum


def _chosen_snapshots(paths: list[Path]) -> list[Snapshot]:
    """A few snapshots between which F changes by about equal amounts, since a plateau forms in a short time."""
    found = {snapshot: each for snapshot in spread(paths, MOST_SEARCHED) if (each := snapshot.distribution())}
    if len(found) <= TIMES:
        return list(found)
    numbers = np.array([each.F * np.ptp(each.bounds, axis=1) for each in found.values()])
    change = np.maximum.accumulate(abs(numbers - numbers[0]).sum(axis=1))
    between = {int(abs(change - share * change[-1]).argmin()) for share in np.linspace(0, 1, TIMES)[1:-1]}
    return [list(found)[n] for n in sorted({0, *between, len(found) - 1})]


def _draw_distributions(panel: Any, chosen: list[Snapshot], units: Units) -> None:
    found = [each for snapshot in chosen if (each := snapshot.distribution())]
    for snapshot, each in zip(chosen, found, strict=True):
        panel.plot(each.v, each.F, label=f"t = {units.stated(snapshot.t, 't')}")
    size = np.max([abs(each.F) for each in found], axis=0)
    visible = found[0].bounds[size >= VISIBLE * size.max()]
    margin = 0.1 * np.ptp(visible)
    panel.set_xlim(visible.min() - margin, visible.max() + margin)
    panel.set(title="distribution", xlabel="v [m/s]", ylabel="F [s/m]")


def _draw_energies(panel: Any, columns: dict[str, NDArray[Any]], length: float, units: Units) -> None:
    t, joules = columns["t"] * units.scale("t"), PERMITTIVITY / 2 * units.scale("E") ** 2 / length
    given = columns["energy_electrons"][0] - columns["energy_electrons"]
    panel.plot(t, joules * columns["mass"], color=COLOURS[6], label="in the waves")
    panel.plot(t, joules * given, color=COLOURS[7], linestyle="--", label="lost by the electrons")
    panel.set(title="energy density", xlabel=units.label("t", "t"), ylabel="W [J/m³]")
    panel.set_ylim(top=1.3 * panel.get_ylim()[1])  # room for the legend
    panel.legend(loc="upper left")


def _draw_spectra(panel: Any, chosen: list[Snapshot], units: Units) -> None:
    lines = [power_over_k(snapshot, "E") for snapshot in chosen]
    k, powers = lines[0][0] * units.scale("k"), np.array([power for _, power in lines]) * units.scale("E") ** 2
    panel.plot(k, powers.T, linewidth=0.6)
    if top := powers.max():
        reached = k[powers.max(axis=0) >= STRONG * top]
        margin = 0.3 * np.ptp(reached) + (k[1] - k[0])
        panel.set_yscale("log", nonpositive="mask")
        panel.set(xlim=(reached[0] - margin, reached[-1] + margin), ylim=(top / 10**DECADES, 3 * top))
    panel.set(title="spectrum of E", xlabel=units.label("k", "k"), ylabel=units.label("power per mode", "E", power=2))


def draw_beam(paths: list[Path], columns: dict[str, NDArray[Any]]) -> Figure | None:
    """Draw the beam of a run, from its snapshots and diagnostics. None if it has no beam that relaxes."""
    if "energy_electrons" not in columns or not (chosen := _chosen_snapshots(paths)):
        return None
    units, has_E = Units(chosen[-1].plasma), all("E" in snapshot.fields for snapshot in chosen)
    figure, table = panels(1, 3, 1.1, count=2 + has_E)
    _draw_distributions(table[0, 0], chosen, units)
    _draw_energies(table[0, 1], columns, chosen[-1].grid.volume, units)
    if has_E:
        _draw_spectra(table[0, 2], chosen, units)
    figure.legend(handles=table[0, 0].lines, loc="outside lower center", ncols=TIMES)
    return figure
