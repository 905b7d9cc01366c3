"""Get past the caches of an NFS client, which do not know what other nodes have written. See nfs(5).

A client remembers what a name stood for, or that it was missing, until the name's folder is opened again.
It also sends back whole pages of a file, with its stale copy of other nodes' bytes, unless the file has O_DSYNC.
"""

import contextlib
import os
from pathlib import Path
from typing import Any


def refresh_folder(folder: Path) -> bool:
    """Forget what is remembered of the names in `folder`. False if that is not found."""
    try:
        os.close(os.open(folder, os.O_RDONLY | os.O_DIRECTORY))
    except OSError:
        return False
    return True


def refresh_path(folder: Path) -> None:
    """Refresh every folder from the root down to `folder`, and those to which its links lead."""
    named = Path(os.path.abspath(folder))
    for each in (*reversed(named.parents), named):
        refresh_folder(each)
    if (real := Path(os.path.realpath(named))) != named:
        refresh_path(real)


def fresh(path: Path) -> Path:
    """`path`, once nothing is remembered of its name, nor of the names in it if it is a folder."""
    if not refresh_folder(path.parent) or os.path.islink(path):
        refresh_path(path)
    else:
        refresh_folder(path)
    return path


class Member:
    """An attribute that gives the `fresh` path of one name in its owner's folder `_path`, each time that it is read.

    So no test for that file, and no listing of that folder, can come before the refresh. Do not keep the path.
    """

    def __init__(self, name: str = "") -> None:
        self._name = name

    def __get__(self, owner: Any, kind: type | None = None) -> Path:
        if owner is None:  # as when `help` lists the attributes of the class
            return Path(self._name)
        return fresh(owner._path / self._name)


def open_synchronous(path: str | Path, flags: int) -> int:
    """An `opener` for a file that several nodes write. Each write then sends its own bytes and no others."""
    return os.open(path, flags | os.O_DSYNC, 0o666)


def drop_cached_pages(descriptor: int) -> None:
    """Make later reads of this file come from the server."""
    if hasattr(os, "posix_fadvise"):
        with contextlib.suppress(OSError):
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
