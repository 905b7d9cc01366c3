"""The mass, the energy or the balance of mass has drifted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation
from zakfast.diagnostics.sums import why_energy_drifts

SMALL_ENERGY = 1e-3  # times the mass: an energy nearer to zero is no scale for its own drift


def drifts(first: Mapping[str, Any], row: Mapping[str, Any]) -> dict[str, Any]:
    """The relative drifts from the row `first` to `row`, which may hold whole columns.

    With sources or sinks, there is only that of the balance of mass.
    """
    if "mass_in" in row:
        gained, lost = (row[name] - first[name] for name in ("mass_in", "mass_out"))
        return {"mass balance": (row["mass"] - first["mass"] - gained + lost) / (first["mass"] + abs(gained) + 1e-300)}
    scales = {"mass": first["mass"]}
    if "energy" in first:
        scales["energy"] = max(abs(first["energy"]), SMALL_ENERGY * first["mass"])
    return {name: (row[name] - first[name]) / (scale or 1) for name, scale in scales.items()}


def drift_histories(columns: Mapping[str, Any]) -> dict[str, Any]:
    """`drifts` at every row of a run's diagnostics."""
    return drifts({name: column[0] for name, column in columns.items()}, columns)


def between(
    first: Mapping[str, float], row: Mapping[str, float], limit: float, keeps_energy: bool, precision: str
) -> str | None:
    """The warning for a drift above `limit` from the row `first` to `row`.

    The energy counts only if the equations conserve it for these data, which `keeps_energy` says.
    `precision` is that of the run. Where rounding errors may explain the drift, shorter steps would add to it.
    """
    for name, drift in drifts(first, row).items():
        if abs(drift) > limit and (keeps_energy or name != "energy"):
            remedy = "Use a smaller tau or tol, or a scheme of higher order."
            if precision == "single" and (row["step"] - first["step"]) * np.finfo(precision).eps > abs(drift):
                remedy = 'Rounding errors may have caused that: use precision="double".'
            return (
                f"the {name} has drifted by {abs(drift):.1e} at t = {row['t']:.6g}, past the limit of {limit:g}. "
                f"{remedy}"
            )
    return None


def find(now: Observation) -> str | None:
    keeps_energy = not why_energy_drifts(now.sums, now.system)
    return between(now.first_row, now.row, now.drift_limit, keeps_energy, now.options.precision)


CHECK = Check("drift", of_solution=find, effort=Effort.ROW, yields_to=("mass-doubled", "long-step"))
