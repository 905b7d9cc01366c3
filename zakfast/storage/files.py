"""Files that appear whole or not at all, and a lock that dies with its process."""

import contextlib
import errno
import fcntl
import io
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from zakfast.storage import nfs
from zakfast.version import __version__

PARTIAL = ".partial"


class _Sink(io.FileIO):
    """Holds back write errors until the end: HDF5 cannot close a file cleanly once it has met one."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        try:
            done = 0
            while done < len(view) and not self.error:
                done += super().write(view[done:])
        except OSError as error:
            self.error = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            super().truncate(size)
        except OSError as error:
            self.error = self.error or error
        return size or 0

    def raise_error(self) -> None:
        if self.error:
            raise self.error


def cannot_write(path: Path, error: OSError) -> OSError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "Free some disk space" if full else "Check the folder and its permissions"
    return OSError(f"cannot write {path}: {error.strerror or error}. Earlier files are intact. {remedy}, then resume.")


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # not every file system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _partial(path: Path, token: str) -> Path:
    return path.with_name(f".{path.name}{token and '~'}{token}{PARTIAL}")


def final_name(partial: Path) -> str:
    """The name that a half-written file was to take."""
    return re.sub(r"~[0-9a-f]+$", "", partial.name[1:].removesuffix(PARTIAL))


@contextlib.contextmanager
def _writing(partial: Path, mode: str, is_shared: bool) -> Iterator[_Sink]:
    with _Sink(partial, mode, opener=nfs.open_synchronous if is_shared else None) as file:
        yield file
        if is_shared:
            nfs.drop_cached_pages(file.fileno())


@contextlib.contextmanager
def whole(path: Path, token: str = "") -> Iterator[_Sink]:
    """A file to write, which takes the name `path` once it is complete and on the disk.

    If other nodes will write parts of it, give a `token` of hexadecimal digits that was never used before.
    It goes into the temporary name, so that no node can take that for an earlier file.
    """
    partial, file = _partial(path, token), None
    try:
        with _writing(partial, "w+", is_shared=bool(token)) as file:
            yield file
            file.raise_error()
            os.fsync(file.fileno())
        os.replace(partial, path)
    except Exception as error:
        cause = (file and file.error) or error
        if isinstance(cause, OSError) and cause.errno:
            raise cannot_write(path, cause) from None
        raise
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
    _sync_folder(path.parent)


@contextlib.contextmanager
def joined(path: Path, token: str = "") -> Iterator[_Sink]:
    """The file that another rank is making with `whole` and this `token`, to write a part of it."""
    if token:
        nfs.refresh_path(path.parent)
    with contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context(_writing(_partial(path, token), "r+", is_shared=bool(token)))
        except FileNotFoundError:
            raise OSError(
                f"not every rank sees {path.parent}: choose a folder on a file system that all nodes share"
            ) from None
        yield file
        try:
            file.raise_error()
            os.fsync(file.fileno())
        except OSError as error:
            raise cannot_write(path, error) from None


def write_text(path: Path, text: str) -> None:
    with whole(path) as file:
        file.write(text.encode())


def require_format(path: Path, version: Any, newest: int) -> None:
    if int(version) > newest:
        raise ValueError(f"{path} has format {version}, newer than this zakfast reads ({newest}): upgrade zakfast")


def write_record(path: Path, kind: str, version: int, **facts: Any) -> None:
    record = {"zakfast": kind, "format_version": version, "zakfast_version": __version__}
    write_text(path, json.dumps(record | facts, indent=1) + "\n")


def read_record(path: Path, kind: str, newest: int) -> dict[str, Any] | None:
    """A JSON file of ours that describes a folder of this `kind`; None if there is none."""
    try:
        record = json.loads(nfs.fresh(path).read_bytes())
    except (OSError, ValueError):
        return None
    if not isinstance(record, dict) or record.get("zakfast") != kind:
        return None
    require_format(path, record.get("format_version", 0), newest)
    return record


def _unusable(folder: Path, error: OSError) -> Exception:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return cannot_write(folder, error)
    return ValueError(f"cannot use {folder} as the output folder ({error.strerror}): choose another")


@contextlib.contextmanager
def made(folder: Path) -> Iterator[None]:
    """Make `folder` and its parents. Those that are new go again afterwards, if they have stayed empty."""
    nfs.refresh_path(folder)
    new = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise _unusable(folder, error) from None
        yield
    finally:
        for path in new:
            with contextlib.suppress(OSError):
                path.rmdir()


def _take_lock(file: IO[str], path: Path) -> None:
    in_use = ValueError(f"{path.parent} is in use by another run: wait for it to end, or choose another")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise in_use from None
    except OSError:  # a file system without locks
        return
    # The last holder may have removed the file since we opened it.
    if not nfs.fresh(path).exists() or not os.path.samestat(os.fstat(file.fileno()), path.stat()):
        raise in_use


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of `folder`. After an error, nothing that was made for the lock is left."""
    path = folder / ".lock"
    with made(folder):
        is_new = not os.path.lexists(path)
        try:
            file = open(path, "a")  # noqa: SIM115
        except OSError as error:
            raise _unusable(folder, error) from None
        with file:
            _take_lock(file, path)
            try:
                yield
            except BaseException:
                if is_new:
                    with contextlib.suppress(OSError):
                        path.unlink()
                raise
