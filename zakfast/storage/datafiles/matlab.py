"""MATLAB's files up to v7, of which SciPy reads only whole arrays. v7.3 is HDF5."""

import contextlib
import struct
import warnings
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.space.coordinates import Labelled, decoded, text
from zakfast.storage.datafiles.contents import Contents


def is_version_4(head: bytes) -> bool:
    """Whether a file that starts with `head` is in MATLAB's v4, which has five small integers and no signature."""
    for order in "<>" if len(head) >= 20 else "":
        kind, _, _, is_complex, name_length = struct.unpack(f"{order}5I", head[:20])
        if kind < 2000 and kind % 10 < 3 and is_complex < 2 and 1 < name_length < 256:
            return True
    return False


def _load(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    import scipy.io

    with warnings.catch_warnings(action="ignore", category=scipy.io.matlab.MatReadWarning):  # objects share a name
        return dict(scipy.io.loadmat(path, variable_names=names))


def _listed(path: Path) -> list[tuple[str, tuple[int, ...], bool]]:
    """The name and the shape of each variable, and whether it is text."""
    import scipy.io

    try:
        found = [(name, shape, kind == "char") for name, shape, kind in scipy.io.whosmat(path)]
    except TypeError:  # an object, such as a string or a table, has no shape in its header
        found = [(name, np.shape(value), np.asarray(value).dtype.kind == "U") for name, value in _load(path).items()]
    except scipy.io.matlab.MatReadError as error:
        raise OSError(error) from None
    return [each for each in found if not each[0].startswith("__")]


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Contents]:
    """Open the MATLAB file at `path`, and give its Contents."""

    @lru_cache(maxsize=1)
    def whole(name: str) -> NDArray[Any]:
        return decoded(name, _load(path, [name])[name], {})

    def read(name: str, where: tuple[slice, ...]) -> NDArray[Any]:
        return np.array(whole(name)[where])

    listed = _listed(path)
    texts = [name for name, _, is_text in listed if is_text]
    words = {name: text(value) for name, value in _load(path, texts).items() if name in texts} if texts else {}
    yield Contents.of((Labelled(name, shape, partial(read, name)) for name, shape, _ in listed), words=words)
