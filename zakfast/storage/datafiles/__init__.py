"""Read fields and tables from .npz, HDF5, NetCDF and MATLAB files. Nothing is ever unpickled.

Each format has a file that lists its arrays; `opening` chooses among them. `fields` and `tables`
find what is wanted there, and `zakfast.space.coordinates` places it on a grid.
"""

from zakfast.storage.datafiles.contents import Contents
from zakfast.storage.datafiles.fields import Field, find, has_field, read_fields
from zakfast.storage.datafiles.opening import opened
from zakfast.storage.datafiles.tables import read_table

__all__ = ["Contents", "Field", "find", "has_field", "opened", "read_fields", "read_table"]
