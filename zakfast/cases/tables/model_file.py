"""A run reads model.file again when it is resumed or loaded. So its folder keeps the checksum of that file."""

import hashlib

from zakfast.errors.findings import warn
from zakfast.storage import files, nfs
from zakfast.storage.folder import MODEL_CHECKSUM, Folder, as_path

KIND, FORMAT = "model file", 1


def checksum_of(file: str | None) -> str | None:
    """The SHA-256 of `file`, or None if the case names no file."""
    if not file:
        return None
    nfs.refresh_path(as_path("model.file", file))
    try:
        with open(file, "rb") as opened:
            return hashlib.file_digest(opened, "sha256").hexdigest()
    except OSError as error:
        raise ValueError(f"cannot read model.file, {file} ({error.strerror}): put it there") from None


def keep(folder: Folder, checksum: str | None) -> None:
    """Store the `checksum` of the model.file of the run in `folder`, if there is such a file."""
    if checksum:
        files.write_record(folder.path / MODEL_CHECKSUM, KIND, FORMAT, sha256=checksum)


def _kept(folder: Folder) -> str | None:
    return (files.read_record(folder.path / MODEL_CHECKSUM, KIND, FORMAT) or {}).get("sha256")


def _how_to_restore(folder: Folder) -> str:
    return f"Put the old file back. If its values are the same, delete {folder.path / MODEL_CHECKSUM}."


def require_unchanged(folder: Folder, file: str | None) -> None:
    """Refuse to resume the run in `folder` with another `file`. A folder without a checksum gets one now."""
    kept, checksum = _kept(folder), checksum_of(file)
    if not kept:
        keep(folder, checksum)
    elif kept != checksum:
        raise ValueError(
            f"model.file ({file or 'now left out'}) has changed since the run in {folder.path} began, and a resumed "
            f"run cannot change its equations. {_how_to_restore(folder)} "
            "To go on with other terms, start a new run from this one with initial.file."
        )


def warn_if_changed(folder: Folder, file: str | None) -> None:
    """Warn a reader that takes dispersion relations from `file` if it has changed since the run in `folder`."""
    if file and (kept := _kept(folder)) and kept != checksum_of(file):
        warn(
            "changed-file",
            f"model.file ({file}) has changed since the run in {folder.path} began, so energies and frequencies may "
            f"come from other dispersion relations than the run's. {_how_to_restore(folder)}",
        )
