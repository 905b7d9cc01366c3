"""The units and functions that a plasma adds to the language of formulas."""

from functools import cache
from typing import Any

import numpy as np

from zakfast.errors import units
from zakfast.formulas.names import NO_NAMES, PREFIXED, Names
from zakfast.model.plasma.plasma import Plasma


def names_of(plasma: Plasma | None) -> Names:
    """The units and the functions of `plasma`, as names for formulas."""
    if plasma is None:
        return NO_NAMES

    checked_beam = cache(plasma.beam)  # or its warning would come with every evaluation

    def beam(fraction: Any, speed: Any, spread: Any, *k: Any) -> Any:
        if np.ndim(fraction) or np.ndim(speed) or np.ndim(spread):
            raise ValueError("beam takes three numbers, which cannot depend on k")
        return checked_beam(fraction, speed, spread)(*k)

    checked_field = cache(plasma.magnetised)

    def magnetised(Bx: Any, By: Any, Bz: Any, *k: Any) -> Any:
        if np.ndim(Bx) or np.ndim(By) or np.ndim(Bz):
            raise ValueError("magnetised takes three numbers, which cannot depend on k")
        return checked_field(Bx, By, Bz)(*k)

    constants = {"m": plasma.m, "s": plasma.s, "v": plasma.V, "n0": plasma.n0}
    functions: dict[str, Any] = {"landau_e": (plasma.landau_E, 1), "landau_u": (plasma.landau_u, 1), "beam": (beam, 3)}
    functions["magnetised"] = magnetised, 3
    bases = {"m": plasma.m, "s": plasma.s, "1/s": 1 / plasma.s, "V": plasma.V}
    sizes = {name: units.size_in(name, name, base) * bases[base] for name, base in PREFIXED.items()}
    return Names(constants, functions, {"beam": "model.growth", "magnetised": "model.dispersion_E"}, sizes)
