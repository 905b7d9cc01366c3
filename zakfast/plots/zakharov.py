"""What pictures know of the Zakharov system. Any other field or column is drawn under its own name.

The SI units of its fields are in runs/units.py.
"""

import numpy as np

from zakfast.model.waves import Waves, wavenumbers
from zakfast.runs.units import Units
from zakfast.space.arrays import Array
from zakfast.space.state import State

HistoryPanels = dict[str, dict[str, Array]]  # the lines of each panel by their labels, by the panel's title

SYMBOLS = {"ut": "u_t"}  # in TeX, where a field's symbol is not its name
LEFT_OUT_FIELDS = ("ut",)  # they are drawn only if a snapshot has no other field
ELECTRIC_FIELD = "E"  # if it is electromagnetic, its longitudinal and transverse parts are drawn apart
PROFILES = {"background": ("background $b$", "u")}  # the label of each, and the field whose unit it has
# The beginnings of the columns that `histories` draws or leaves out. Every other column gets a panel of its own.
KNOWN_COLUMNS = ("gradient_E", "transverse_share", "momentum_", "power_", "mass_in", "mass_out", "energy_electrons")


def _histories_in_model_units(columns: dict[str, Array]) -> HistoryPanels:
    found = {}
    if "gradient_E" in columns:
        found[r"$\Vert\nabla E\Vert$"] = {"": columns["gradient_E"]}
    if "power_in" in columns:
        found["mass per unit time"] = {"in": columns["power_in"], "out": columns["power_out"]}
        found |= {name: {"": columns[name]} for name in ("mass", "energy") if name in columns}
    return found


def _histories_in_si_units(columns: dict[str, Array], units: Units, volume: float) -> HistoryPanels:
    """Integrals become means over the box, whose units do not depend on the number of dimensions."""
    E, per_metre, per_second = units.scale("E"), units.scale("k"), units.scale("omega")
    found = {}
    if "gradient_E" in columns:
        found[r"rms of $\nabla E$ [V/m²]"] = {"": columns["gradient_E"] / volume**0.5 * E * per_metre}
    if "power_in" in columns:
        rates = {way: columns[f"power_{way}"] / volume * E**2 * per_second for way in ("in", "out")}
        found["rates of $|E|^2$ [(V/m)²/s]"] = rates
        found[units.label("mean $|E|^2$", "E", power=2)] = {"": columns["mass"] / volume * E**2}
        found["energy [model units]"] = {"": columns["energy"]}
    return found


def histories(columns: dict[str, Array], units: Units, volume: float) -> HistoryPanels:
    """The panels for those diagnostics of the Zakharov system that `columns` has. `volume` is that of the box."""
    found = _histories_in_si_units(columns, units, volume) if units.plasma else _histories_in_model_units(columns)
    if "transverse_share" in columns and columns["transverse_share"].any():
        found["transverse share of the mass"] = {"": columns["transverse_share"]}
    return found


def summary_of(state: State) -> dict[str, float]:
    """What a notebook says of a State, besides its grid and its mass."""
    return {"min u": float(state.u.min())} if "u" in state.fields and np.isrealobj(state.u) else {}


def dispersion_curves(field: str, k: Array, waves: Waves) -> dict[str, Array]:
    """The frequencies of the free waves of `field` that have the wavenumbers `k` along the first axis, by label."""
    modes = wavenumbers([k, *[0 * k] * (waves.grid.ndim - 1)])
    if field == "E":
        return {"free Langmuir waves": waves.frequency("E", modes)}
    if field == "u":
        return {"free sound": np.outer(waves.frequency("u", modes), [1, -1])}
    return {}
