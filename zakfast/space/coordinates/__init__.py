"""Place an array on a grid by its dimension names and coordinates, or say why it does not lie there.

Data files, snapshots and xarray objects all come through here. This folder knows no file format.
"""

from zakfast.space.coordinates.arrays import (
    COMPONENT,
    component_order,
    components,
    field,
    is_labelled,
    scalar_or_vector,
    unpacked,
)
from zakfast.space.coordinates.axes import coordinates_of
from zakfast.space.coordinates.encoding import ENCODING, decoded, text
from zakfast.space.coordinates.labelled import Labelled
from zakfast.space.coordinates.placing import Placed, grid_within, place

__all__ = [
    "COMPONENT", "ENCODING", "Labelled", "Placed", "component_order", "components", "coordinates_of", "decoded",
    "field", "grid_within", "is_labelled", "place", "scalar_or_vector", "text", "unpacked",
]  # fmt: skip
