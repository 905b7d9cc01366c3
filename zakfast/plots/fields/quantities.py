"""The quantities that a picture of the fields shows, with their labels and colours."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from zakfast.plots import zakharov
from zakfast.plots.canvas import DIVERGING, SEQUENTIAL, Fields, shown_fields, symbol
from zakfast.runs.units import Units
from zakfast.space.arrays import Array

MOST_SPLIT_POINTS = 2**22  # splitting a vector into its parts needs the whole field in memory
PARTS = ("longitudinal", "transverse")


@dataclass(frozen=True)
class Quantity:
    """What one panel shows: a field, a part of a vector, or a profile of the model, such as its background."""

    name: str  # of the field or the profile in a snapshot
    label: str
    unit: str  # the field whose SI unit it has
    is_signed: bool  # otherwise it is a magnitude
    part: str | None = None  # one of PARTS
    is_profile: bool = False


def _quantities_in(snapshot: Fields) -> list[Quantity]:
    """A real scalar is shown with its sign, and any other field by its magnitude."""
    can_split = snapshot.is_electromagnetic and snapshot.grid.size <= MOST_SPLIT_POINTS and not snapshot.is_thinned
    found = []
    for field in shown_fields(snapshot):
        name, is_signed = field.name, field.is_real and not field.components
        label = f"${symbol(name)}$" if is_signed else f"$|{symbol(name)}|$"
        if can_split and name == zakharov.ELECTRIC_FIELD:
            found += [Quantity(name, f"{part} {label}", name, is_signed, part) for part in PARTS]
        else:
            found.append(Quantity(name, label, name, is_signed))
    for name, (label, unit) in zakharov.PROFILES.items():
        if name in snapshot.profiles:
            found.append(Quantity(name, label, unit, is_signed=True, is_profile=True))
    return found


class Quantities:
    """Reads the quantities of one snapshot, in the run's units. `shown` lists them in the order of their panels."""

    def __init__(self, snapshot: Fields) -> None:
        self._snapshot, self.grid, self.t = snapshot, snapshot.grid, snapshot.t
        self.units, self.shown = Units(snapshot.plasma), _quantities_in(snapshot)

    def label(self, quantity: Quantity) -> str:
        return self.units.label(quantity.label, quantity.unit)

    def axis_label(self, axis: int) -> str:
        return self.units.label(f"${'xyz'[axis]}$", "x")

    def read(self, quantity: Quantity, where: Any) -> Array:
        """The values of `quantity` at `where`, which has a slice or an index for each of the grid's first axes."""
        scale = self.units.scale(quantity.unit)
        if quantity.part:
            return np.asarray(self._parts[quantity.part][where] * scale)
        values = self._snapshot.read(quantity.name, where) * scale
        if quantity.is_signed:
            return values
        kept_axes = self.grid.ndim - sum(not isinstance(index, slice) for index in np.index_exp[where])
        return np.linalg.norm(values, axis=0) if values.ndim > kept_axes else abs(values)

    @cached_property
    def _parts(self) -> dict[str, Array]:
        """The magnitudes of the electric field's parts along k and across k. The mean counts as longitudinal."""
        f, grid = self._snapshot.read(zakharov.ELECTRIC_FIELD, slice(None)), self.grid
        axes, k2 = range(1, 1 + grid.ndim), sum(k * k for k in grid.k)
        f_hat = np.fft.fftn(f, axes=axes)
        along_k = sum(k * component for k, component in zip(grid.k, f_hat, strict=False)) / np.where(k2, k2, 1)
        for k, component in zip(grid.k, f_hat, strict=False):
            component -= k * along_k
        f_hat[:, k2 == 0] = 0
        transverse = np.fft.ifftn(f_hat, axes=axes)
        return {
            "longitudinal": np.linalg.norm(f - transverse, axis=0),
            "transverse": np.linalg.norm(transverse, axis=0),
        }


def end_of_scale(quantity: Quantity, values: Array) -> float:
    """The largest value that a map's colours tell apart. A few deep wells must not leave the rest of it blank."""
    largest, of_most = float(abs(values).max()), float(np.quantile(abs(values), 0.99))
    fills_box = not quantity.is_profile and np.median(abs(values)) > 0.05 * of_most
    return min(largest, 1.5 * of_most) if fills_box and largest > 3 * of_most and of_most else largest


def colours(is_signed: bool, end: float) -> dict[str, Any]:
    """The colour map and its limits, for values that reach to `end`."""
    end = end or 1.0
    if is_signed:
        return {"cmap": DIVERGING, "vmin": -end, "vmax": end}
    return {"cmap": SEQUENTIAL, "vmin": 0, "vmax": end}


def colour_bar(images: list[Any]) -> Any:
    """One bar for `images` with the same colours. It has an arrow at each end that their values pass."""
    low, high = images[0].get_clim()
    is_below = any(image.get_array().min() < low for image in images)
    is_above = any(image.get_array().max() > high for image in images)
    ends = {(True, True): "both", (True, False): "min", (False, True): "max", (False, False): "neither"}
    beside = [image.axes for image in images]
    pad = 0.04 / len(images)
    bar = beside[0].figure.colorbar(images[0], ax=beside, extend=ends[is_below, is_above], pad=pad)
    bar.ax.yaxis.get_offset_text().set(x=0, horizontalalignment="left")
    return bar
