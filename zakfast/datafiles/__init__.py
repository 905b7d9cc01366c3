"""Read fields and tables from .npz, HDF5, NetCDF and MATLAB files. Nothing is ever unpickled.

Each format has a file that lists its arrays; `opening` chooses among them. `fields` and `tables`
find what is wanted there, and `zakfast.coordinates` places it on a grid.
"""

from zakfast.datafiles.contents import Contents
from zakfast.datafiles.fields import Field, find, has_field, read_fields
from zakfast.datafiles.opening import opened
from zakfast.datafiles.tables import read_table

__all__ = ["Contents", "Field", "find", "has_field", "opened", "read_fields", "read_table"]
