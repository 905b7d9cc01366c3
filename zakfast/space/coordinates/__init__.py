"""Place an array on a grid by its dimension names and coordinates, or say why it does not lie there.

Data files, snapshots and xarray objects all come through here. This folder knows no file format.
"""

from zakfast.space.coordinates.arrays import field, is_labelled
from zakfast.space.coordinates.encoding import decoded, text
from zakfast.space.coordinates.labelled import Labelled
from zakfast.space.coordinates.placing import Placed, grid_within, place

__all__ = ["Labelled", "Placed", "decoded", "field", "grid_within", "is_labelled", "place", "text"]
