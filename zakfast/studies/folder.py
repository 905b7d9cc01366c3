"""A sweep's folder, and how a new sweep takes the place of an old one."""

import contextlib
import json
import os
import re
import shutil
from pathlib import Path

import numpy as np

from zakfast.cases import casefile
from zakfast.cases.case import Tables
from zakfast.cases.python_objects import pointed_at
from zakfast.storage import files, nfs
from zakfast.storage.folder import CASE, GIVEN, STATUS, Folder, vector_pictures
from zakfast.storage.results import FORMAT, PICTURE, RESULTS

RUN_NAME = re.compile(r".+_[0-9a-f]{16}")


def names_in(runs: Path) -> set[str]:
    """The names of the run folders in `runs`, also of those that other nodes have just made."""
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        return set(filter(RUN_NAME.fullmatch, os.listdir(nfs.fresh(runs))))
    return set()


class SweepFolder:
    """The folder of a sweep. Only one rank may change it.

    A sweep that overwrites another works in `new_runs`, so that the old one stays whole.
    """

    path, case = nfs.Member(), nfs.Member(CASE)
    runs, new_runs = nfs.Member("runs"), nfs.Member(f".runs{files.PARTIAL}")

    def __init__(self, path: Path) -> None:
        self._path = path

    def holds_a_sweep(self) -> bool:
        return bool(files.read_record(self.path / STATUS, "sweep", FORMAT))

    def require_room(self) -> None:
        if not self.holds_a_sweep():
            for path in (self.path / name for name in (STATUS, CASE, RESULTS, PICTURE, *GIVEN)):
                if path.exists():
                    raise ValueError(f"{path} is in the way, and no sweep of zakfast wrote it: choose another folder")

    def require_inputs_elsewhere(self, inputs: set[str]) -> None:
        """Refuse to overwrite a run folder that holds one of the `inputs`, the files that the sweep reads."""
        runs = self.runs.resolve()
        for name in inputs:
            if any(
                folder.parent == runs and RUN_NAME.fullmatch(folder.name) for folder in Path(name).resolve().parents
            ):
                raise ValueError(f"the case starts from {name}, which overwriting would remove: choose another folder")

    def begin_aside(self) -> None:
        """Make an empty `new_runs`."""
        self.drop_new_runs()
        self.new_runs.mkdir()

    def drop_new_runs(self) -> None:
        shutil.rmtree(self.new_runs, ignore_errors=True)

    def has_new_output(self) -> bool:
        """Whether a run in `new_runs` got past its start and has written a snapshot."""
        folders = (Folder(self.new_runs / name) for name in names_in(self.new_runs))
        return any(
            folder.final.exists() and (folder.diagnostics.exists() or "row" in (folder.status() or {}))
            for folder in folders
        )

    def remove_runs(self, names: list[str]) -> None:
        for name in names_in(self.runs) & set(names):
            Folder(self.runs / name).remove()

    def _take_new_runs(self, given: list[Path]) -> None:
        """Move the runs from `new_runs` to `runs`, also those of an overwriting sweep that was killed.

        `given` are the files of the sweep's State and Model.
        """
        for name in names_in(self.new_runs):
            folder = Folder(self.new_runs / name)
            if given and folder.case.exists():
                tables = pointed_at(casefile.read(folder.case), given)
                files.write_text(folder.case, casefile.dumps(tables, self.runs / name))
            if not (target := Folder(self.runs / name)).case.exists():
                target.path.mkdir(exist_ok=True)  # it may hold files of the user's
                for path in folder.path.iterdir():
                    if not (target.path / path.name).exists():
                        shutil.move(path, target.path)
        self.drop_new_runs()

    def begin(self, tables: Tables, given: list[Path], overwrite: bool, s: float) -> None:
        """Make the folder that of the sweep of `tables`, with the files `given` and the norm `s`."""
        plain = json.loads(json.dumps(tables, default=lambda value: np.asarray(value).tolist()))
        text = casefile.dumps(plain, self.path)
        self.require_room()
        files.write_record(self.path / STATUS, "sweep", FORMAT, s=s)
        for path in (self.path / RESULTS, self.path / PICTURE, *vector_pictures(self.path, [Path(PICTURE).stem])):
            path.unlink(missing_ok=True)
        for board in self.path.glob(f".claims-*{files.PARTIAL}"):
            shutil.rmtree(board, ignore_errors=True)
        for name in names_in(self.runs) if overwrite else []:
            Folder(self.runs / name).remove()
        for path in given:
            os.replace(path, self.path / path.name)
        files.write_text(self.case, text)
        self.runs.mkdir(exist_ok=True)
        self._take_new_runs([self.path / path.name for path in given])
