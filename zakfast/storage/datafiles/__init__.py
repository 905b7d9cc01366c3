"""Read fields and tables from text, .npy, .npz, HDF5, NetCDF and MATLAB files. Nothing is ever unpickled.

Each format has a file that lists its arrays; `opening` chooses among them. `fields` and `tables`
find what is wanted there, and `zakfast.space.coordinates` places it on a grid. `inventory` lists
what was read from a file, and all that is left.
"""

from zakfast.storage.datafiles.contents import Contents
from zakfast.storage.datafiles.fields import (
    WantedField,
    count_components,
    find,
    find_components,
    has_field,
    names_of,
    own_grid,
    read_fields,
)
from zakfast.storage.datafiles.opening import opened
from zakfast.storage.datafiles.tables import read_signed_table, read_table

__all__ = [
    "Contents", "WantedField", "count_components", "find", "find_components", "has_field", "names_of", "opened",
    "own_grid", "read_fields", "read_signed_table", "read_table",
]  # fmt: skip
