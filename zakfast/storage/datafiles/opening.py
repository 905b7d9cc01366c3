"""Tell a file's format by its content, and name the file in whatever goes wrong."""

import contextlib
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import h5py

from zakfast.storage import hdf
from zakfast.storage.datafiles import hdf5, matlab, netcdf, npz
from zakfast.storage.datafiles.contents import Contents


def _by_format(path: Path) -> contextlib.AbstractContextManager[Contents]:
    with open(path, "rb") as file:
        head = file.read(6)
    if head.startswith(b"PK"):
        return npz.opened(path)
    if head.startswith(b"CDF"):
        return netcdf.opened(path)
    if head.startswith(b"\x89HDF") or h5py.is_hdf5(path):
        return hdf5.opened(path)
    if head.startswith(b"MATLAB"):
        return matlab.opened(path)
    raise ValueError("it is no .npz, .nc, .h5 or .mat file: save it with np.savez(path, E=E, u=u, ut=ut)")


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Contents]:
    """What the file holds. Errors within the block become a ValueError that names the file."""
    try:
        with _by_format(path) as contents:
            yield contents
    except FileNotFoundError:
        raise ValueError(f"there is no file {path}: paths in a case start from the case file's folder") from None
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None
    except (*hdf.DAMAGE, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise ValueError(f"{path} cannot be read ({error}): if it is damaged, save it again") from None
