"""Tell a file's format by its content, and name the file in whatever goes wrong."""

import contextlib
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import h5py

from zakfast.storage import hdf
from zakfast.storage.datafiles import hdf5, matlab, netcdf, npz, text
from zakfast.storage.datafiles.contents import Contents


def _by_format(path: Path) -> contextlib.AbstractContextManager[Contents]:
    with open(path, "rb") as file:
        head = file.read(512)
    if head.startswith((b"PK\x03", b"PK\x05")):
        return npz.opened(path)
    if head.startswith(b"\x93NUMPY"):
        return npz.opened_npy(path)
    if head.startswith(b"CDF") and not text.is_text(head):
        return netcdf.opened(path)
    if head.startswith(b"\x89HDF") or h5py.is_hdf5(path):
        return hdf5.opened(path)
    if head.startswith(b"MATLAB 5.0") or matlab.is_version_4(head):
        return matlab.opened(path)
    if head.startswith(b"# Created by Octave"):
        raise ValueError("it is in Octave's text format: save it with the option -v7")
    if text.is_text(head):
        return text.opened(path)
    raise ValueError("it is no text, .npy, .npz, .nc, .h5 or .mat file: save it with np.savez(path, E=E, u=u, ut=ut)")


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Contents]:
    """Open the file at `path`, and give its Contents. Errors in the block become a ValueError that names the file."""
    try:
        with _by_format(path) as contents:
            yield contents
    except FileNotFoundError:
        raise ValueError(f"there is no file {path}: paths in a case start from the case file's folder") from None
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None
    except (*hdf.DAMAGE, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise ValueError(f"{path} cannot be read ({error}): if it is damaged, save it again") from None
