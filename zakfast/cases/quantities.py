"""Values with units in a case: astropy's and pint's quantities in a dict, and the units of [plasma]."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from zakfast.errors import units
from zakfast.model import PARAMETERS
from zakfast.model.plasma.beam import BEAM_UNITS
from zakfast.model.plasma.scales import GIVEN_IN

AS_FORMULA = {
    "m": "*m", "s": "*s", "1/s": "/s", units.ANGULAR: "/s", "rad/m": "/m", "1/m": "/m", "V/m": "*V/m",
    "V/m/s": "*V/m/s", "m/s": "*m/s",
}  # fmt: skip
# By the last part of a key, in lower case.
KEY_UNITS = {
    **dict.fromkeys(("length", "origin", "points", "position", "center", "width"), "m"),
    **dict.fromkeys(("tau", "start", "end", "every", "diagnostics_every", "period", "at"), "s"),
    **dict.fromkeys(("e", "a"), "V/m"),
    "k_max": "rad/m",
    "b": "1/m",
    "c": "m/s",
    **{name.lower(): each.si for name, each in PARAMETERS.items() if each.si},
}
KEPT_IN_SI = {name.lower(): unit for name, unit in GIVEN_IN.items()} | BEAM_UNITS
KEPT_IN_SI |= {"checkpoint_every": "s", "radar": units.CYCLIC}


def _formulas(numbers: Any, suffix: str) -> Any:
    return [_formulas(each, suffix) for each in numbers] if isinstance(numbers, list) else f"{numbers!r}{suffix}"


def stated(key: str, value: Any) -> Any:
    """`value`, with each quantity as a case file would state it: 2.5 metres become the formula "2.5*m"."""
    if isinstance(value, Mapping):
        return {name: stated(str(name), item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        items = [stated(key, item) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if (unit := units.unit_of(value)) is None:
        return value
    name = key.strip().lower().replace("-", "_").rpartition(".")[2]
    if (size := units.plain_size(unit)) is not None:
        return np.asarray(units.scaled(key, value, size)).tolist()
    if name in KEPT_IN_SI:
        return np.asarray(units.converted(key, value, KEPT_IN_SI[name])).tolist()
    if (si := KEY_UNITS.get(name)) not in AS_FORMULA:
        raise ValueError(f"{key} is in {unit}, which a case does not convert there. {units.REMEDY}")
    return _formulas(np.asarray(units.converted(key, value, si)).tolist(), AS_FORMULA[si])
