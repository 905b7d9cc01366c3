"""What a run folder holds, and under which names. docs/reference/formats.md describes each file."""

import contextlib
import os
import re
import shlex
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from zakfast.storage import files, nfs

FORMAT = 1
CASE, STATUS, DIAGNOSTICS, CHECKPOINT, FINAL = (
    "case.toml",
    "status.json",
    "diagnostics.csv",
    "checkpoint.h5",
    "final.nc",
)
FIGURES = ("fields", "spectra", "invariants", "k_t", "beam", "mean_spectrum", "k_omega", "spectrogram", "radar")
MOVIE, PICTURE_FORMATS = "movie.gif", ("png", "pdf", "svg")
CREATOR = "zakfast plot"  # in the metadata of a PDF or SVG file
PICTURES = (*(f"{name}.png" for name in FIGURES), MOVIE)
MEAN, SERIES = "mean.h5", re.compile(r"series_\d+\.h5")  # in records/
EXPORTED = re.compile(r"step_\d+(_end)*\.vti|final\.vti|run\.pvd")  # in vtk/
WARNINGS = "warnings.json"  # of a sweep's run
MODEL_CHECKSUM = "model_file.json"
GIVEN = ("given_start.nc", "given_model.h5")
# The case comes first: without it, what is left of a folder is no run.
OURS = (CASE, DIAGNOSTICS, CHECKPOINT, FINAL, *PICTURES, *GIVEN, MODEL_CHECKSUM)
SNAPSHOT = re.compile(r"step_(\d+)(_end)*\.nc")


def as_path(what: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{what} must be a path, not {type(path).__name__}")
    if not str(path):
        raise ValueError(f"{what} is empty: name a folder")
    return nfs.fresh(Path(path).expanduser())


def quoted(path: str | Path) -> str:
    """`path` as one word of a shell command, which cannot be taken for an option."""
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))


def vector_pictures(folder: Path, names: Iterable[str]) -> list[Path]:
    """The PDF and SVG files of these `names` that `plot` wrote. A user's own figure may have such a name too."""
    paths = (folder / f"{name}.{suffix}" for name in names for suffix in PICTURE_FORMATS[1:])
    return [path for path in paths if os.access(path, os.R_OK) and path.is_file() and _is_signed(path)]


def _is_signed(picture: Path) -> bool:
    return CREATOR.encode() in picture.read_bytes()


class Folder:
    """A run folder. Its paths show what other nodes have written until the moment at which they are asked for."""

    path, case, diagnostics = nfs.Member(), nfs.Member(CASE), nfs.Member(DIAGNOSTICS)
    checkpoint, final = nfs.Member(CHECKPOINT), nfs.Member(FINAL)
    records, vtk, _snapshots = nfs.Member("records"), nfs.Member("vtk"), nfs.Member("snapshots")

    def __init__(self, path: Path) -> None:
        self._path = path

    @classmethod
    def holding(cls, snapshot: Path) -> "Folder":
        """The run folder in which this `snapshot` lies, if it lies in one."""
        return cls(snapshot.parent.parent if snapshot.parent.name == "snapshots" else snapshot.parent)

    def wrote(self, snapshot: Path) -> bool:
        """Whether a run here would have put this `snapshot` where it is. A copy may lie beside any case.toml."""
        is_in_place = snapshot == self.final or (snapshot.parent != self.path and SNAPSHOT.fullmatch(snapshot.name))
        return bool(is_in_place) and (self.path / STATUS).exists()

    def status(self) -> dict[str, Any] | None:
        return files.read_record(self._path / STATUS, "run", FORMAT)

    def require_status(self) -> dict[str, Any]:
        nfs.refresh_path(self._path)  # also if another node has replaced a folder above it
        if (status := self.status()) and self.case.exists():
            return status
        if files.read_record(self.path / STATUS, "sweep", 2**31):
            raise ValueError(
                f"{self.path} holds a sweep, not a run: `zakfast sweep` continues it, and its runs are in runs/"
            )
        raise ValueError(f"{self.path} holds no run: start one with `zakfast run CASE --out {quoted(self.path)}`")

    def set_status(self, status: str, **more: Any) -> None:
        files.write_record(self.path / STATUS, "run", FORMAT, status=status, **more)

    def snapshots(self) -> list[Path]:
        """The paths of the snapshots, in order of time."""
        folder = self._snapshots
        matches = [SNAPSHOT.fullmatch(path.name) for path in folder.glob("step_*.nc")]
        names = sorted((int(match[1]), match[0]) for match in matches if match)
        return [folder / name for _, name in names]

    def new_snapshot(self, steps: int, past: bool) -> Path:
        """The path for a snapshot after so many `steps`.

        `past` is for the shorter step that ends a run. An extended run may end again within that step.
        """
        suffix = "_end" if past else ""
        path = self._snapshots / f"step_{steps:010d}{suffix}.nc"
        while past and path.exists():
            path = path.with_stem(path.stem + "_end")
        return path

    def own_files(self) -> list[Path]:
        """The files that zakfast wrote and that a new run replaces, with the case first."""
        series = [path for path in self.records.glob("*") if SERIES.fullmatch(path.name)]
        exported = [path for path in self.vtk.glob("*") if EXPORTED.fullmatch(path.name)]
        named = [*map(self.path.joinpath, OURS), self.records / MEAN, *vector_pictures(self.path, FIGURES)]
        return [path for path in (*named, *self.snapshots(), *series, *exported) if path.exists()]

    def require_room(self, overwrite: bool, inputs: list[str]) -> None:
        status, ours = self.status(), self.own_files()
        if status is None and (clash := [path for path in (self.path / STATUS, *ours) if path.exists()]):
            raise ValueError(f"{clash[0]} is in the way, and no run of zakfast wrote it: choose another output folder")
        if self.case.exists() and not overwrite:
            raise ValueError(
                f"{self.path} already holds a run: continue it with `zakfast resume {quoted(self.path)}`, "
                "replace it with --overwrite (overwrite=True), or choose another folder"
            )
        for path in (path for path in ours if path.resolve() in [Path(name).resolve() for name in inputs]):
            raise ValueError(f"the case starts from {path}, which overwriting would remove: choose another folder")

    def clear(self) -> None:
        for path in self.own_files():
            path.unlink()

    def take_output_of(self, other: "Folder") -> None:
        """Move the rows and snapshots of `other` into this folder."""
        self._snapshots.mkdir(exist_ok=True)
        for path in other.own_files():
            shutil.move(path, self.path / path.relative_to(other.path))  # snapshots/ may be a link to another disk

    def remove(self) -> None:
        """Remove the run's files, and the folder itself unless it holds files of the user's."""
        self.clear()
        self.tidy()
        for name in (STATUS, WARNINGS, ".lock"):
            (self.path / name).unlink(missing_ok=True)
        for folder in (self._snapshots, self.records, self.vtk, self.path):
            with contextlib.suppress(OSError):
                folder.rmdir()

    def tidy(self) -> None:
        """Remove what a killed run left half written."""
        for path in (*self.path.glob(f".*{files.PARTIAL}"), *self._snapshots.glob(f".step_*{files.PARTIAL}")):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            elif (name := files.final_name(path)) in OURS or SNAPSHOT.fullmatch(name):
                path.unlink()
        for path in self.records.glob(f".*.h5{files.PARTIAL}"):
            path.unlink()
        self._snapshots.mkdir(exist_ok=True)
