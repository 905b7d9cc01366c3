"""HDF5 files, and the two formats built on them: NetCDF-4 and MATLAB's v7.3."""

import contextlib
from collections import ChainMap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from zakfast.space.coordinates import Labelled, decoded, text
from zakfast.storage import hdf
from zakfast.storage.datafiles.contents import MOST_LETTERS, Contents, stated_unit

MATLAB_HEADER_BYTES = 512


def _dimensions(name: str, dataset: Any) -> tuple[str, ...]:
    if dataset.ndim == 1 and dataset.is_scale:
        return (name,)
    return tuple(axis[0].name.rpartition("/")[2] if len(axis) else axis.label for axis in dataset.dims)


def _array(name: str, dataset: Any, is_netcdf: bool) -> Labelled:
    def read(where: tuple[slice, ...]) -> NDArray[Any]:
        # Plain HDF5 keeps a fill value outside the attributes. Its default, 0, marks nothing.
        is_marked = not is_netcdf and dataset.dtype.kind in "iuf" and abs(dataset.fillvalue) > 1
        attributes = ChainMap(dataset.attrs, {"_FillValue": dataset.fillvalue} if is_marked else {})
        return decoded(name, dataset[where], attributes, is_netcdf)

    dimensions, unit = _dimensions(name, dataset), stated_unit(dataset.attrs)
    return Labelled(name, dataset.shape, read, dimensions, unit=unit, attributes=dataset.attrs)


def _words(dataset: Any) -> str | None:
    """The text of a dataset; None if it holds numbers."""
    is_short = dataset.size <= MOST_LETTERS
    if text(dataset.attrs.get("MATLAB_class", "")) == "char":
        return "".join(map(chr, dataset[()].T.ravel())) if is_short else ""
    if h5py.check_string_dtype(dataset.dtype):
        return text(dataset[()]) if is_short else ""
    return None


def _arrays(file: Any, path: Path) -> Iterator[Labelled]:
    is_matlab = file.userblock_size == MATLAB_HEADER_BYTES and path.suffix == ".mat"
    for name, dataset in file.items():
        if not isinstance(dataset, h5py.Dataset) or dataset.shape is None:
            continue
        if "not a netCDF variable" in text(dataset.attrs.get("NAME", "")):  # a dimension with no coordinates
            continue
        array = _array(name, dataset, "_NCProperties" in file.attrs or "_Netcdf4Coordinates" in dataset.attrs)
        yield array.reversed() if is_matlab or "MATLAB_class" in dataset.attrs else array


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Contents]:
    """Open the HDF5 file at `path`, and give its Contents."""
    with hdf.reading(path) as file:
        arrays = list(_arrays(file, path))
        words = {array.name: found for array in arrays if (found := _words(file[array.name])) is not None}
        others = [name for name, item in file.items() if not isinstance(item, h5py.Dataset)]
        groups = [f"the group {name}" for name in others if not name.startswith("#")]  # those are MATLAB's own
        yield Contents.of(arrays, attributes=file.attrs, words=words, unreadable=groups)
