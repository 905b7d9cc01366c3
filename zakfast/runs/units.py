"""SI units for pictures and datasets, where a run has a plasma."""

from typing import Any

import numpy as np

from zakfast.model import Plasma

UNITS = {"x": "m", "t": "s", "k": "rad/m", "omega": "rad/s", "E": "V/m", "u": "m^-3", "ut": "m^-3/s"}


class Units:
    """The units of the quantities in UNITS. Without a plasma, and for any other field, they are the model's own."""

    def __init__(self, plasma: Plasma | None) -> None:
        self.plasma = plasma

    def scale(self, quantity: str) -> float:
        """The factor from the model's unit of `quantity` to this one."""
        if not (plasma := self.plasma):
            return 1.0
        density = plasma.density / plasma.n0
        scales = {"x": 1 / plasma.m, "t": 1 / plasma.s, "k": plasma.m, "omega": plasma.s}
        return (scales | {"E": plasma.m / plasma.V, "u": density, "ut": density * plasma.s}).get(quantity, 1.0)

    def variable(self, dimensions: Any, values: Any, quantity: str, power: int = 1) -> tuple[Any, Any, dict[str, str]]:
        """A variable for xarray, from `values` of this `power` of a quantity in the model's unit."""
        if not self.plasma or quantity not in UNITS:
            return dimensions, values, {}
        unit = UNITS[quantity] if power == 1 else f"({UNITS[quantity]})^{power}"
        return dimensions, np.asarray(values) * self.scale(quantity) ** power, {"units": unit}

    def label(self, text: str, quantity: str, power: int = 1) -> str:
        """The `text` of an axis or a title, followed by the unit of `quantity`."""
        if not self.plasma or quantity not in UNITS:
            return text
        unit = UNITS[quantity].replace("^-3", "⁻³")
        return f"{text} [{unit if power == 1 else f'({unit})²'}]"

    def stated(self, value: float, quantity: str) -> str:
        """A value in the model's unit, as text in this one."""
        return f"{value * self.scale(quantity):.4g}" + (f" {UNITS[quantity]}" if self.plasma else "")


def require_xarray() -> Any:
    try:
        import xarray
    except ImportError:
        raise ImportError("labelled results need xarray: pip install xarray") from None
    return xarray
