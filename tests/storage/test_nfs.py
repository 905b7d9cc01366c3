"""Every way into a folder must see what another node wrote there, whatever this node remembers."""

import builtins
import errno
import io
import os
import shutil
from pathlib import Path

import pytest

import zakfast as zf
from tests.support import same_bits, small_case
from zakfast.storage import results
from zakfast.storage.folder import Folder
from zakfast.studies.folder import SweepFolder

CASE = small_case(time={"scheme": "etd4"}, record={"k_max": 1}, output={"thin": 2})
SWEEP = small_case(time={"scheme": "etd4"}, sweep={"tau": [0.02, 0.01]})


class StaleClient:
    """It takes some names for missing, each until the folder that holds it is opened. See nfs(5)."""

    def __init__(self, root, monkeypatch):
        self.root, self.missing = root, set()
        for module, names in ((os, "open listdir scandir stat lstat unlink"), (io, "open"), (builtins, "open")):
            for name in names.split():
                monkeypatch.setattr(module, name, self._guarded(getattr(module, name)))

    def forget_everything(self):
        self.missing = set()
        self.missing = set(self.root.rglob("*"))

    def _guarded(self, function):
        def guarded(path=".", *rest, **options):
            if self.missing and isinstance(path, str | Path):
                named = Path(os.path.abspath(path))
                if self.missing.intersection([named, *named.parents]):
                    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
                if function.__name__ in ("open", "listdir", "scandir"):
                    self.missing = {each for each in self.missing if each.parent != named}
            return function(path, *rest, **options)

        return guarded


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    zf.run(CASE, folder / "run")
    zf.sweep(SWEEP, folder / "sweep")
    return folder


@pytest.fixture
def client(written, tmp_path, monkeypatch, unrendered):
    shutil.copytree(written, tmp_path / "a/b")
    monkeypatch.chdir(tmp_path)
    client = StaleClient(tmp_path, monkeypatch)
    client.forget_everything()
    return client


def test_the_stand_in_hides_a_file_until_its_folders_are_opened(client):
    for folder in (".", "a", "a/b", "a/b/run"):
        assert not Path("a/b/run/case.toml").exists()
        os.listdir(folder)
    assert Path("a/b/run/case.toml").exists()


@pytest.mark.parametrize(
    "is_found",
    [
        lambda run, sweep: run.final.exists(),
        lambda run, sweep: run.case.exists(),
        lambda run, sweep: run.checkpoint.exists(),
        lambda run, sweep: run.diagnostics.exists(),
        lambda run, sweep: (run.path / "status.json").exists(),
        lambda run, sweep: (run.records / "mean.h5").exists(),
        lambda run, sweep: run.status(),
        lambda run, sweep: len(run.snapshots()) == 5,
        lambda run, sweep: sweep.case.exists(),
        lambda run, sweep: all(Folder(path).final.exists() for path in list(sweep.runs.iterdir())),
    ],
)
def test_a_folder_object_shows_what_came_after_it_was_made(client, is_found):
    folders = Folder(Path("a/b/run")), SweepFolder(Path("a/b/sweep"))
    client.forget_everything()
    assert is_found(*folders)


@pytest.mark.parametrize("name", ["run", "run/final.nc"])
def test_load(client, written, name):
    assert same_bits(zf.load(f"a/b/{name}"), zf.load(written / name))


@pytest.mark.parametrize(
    "read",
    [
        lambda run: run.diagnostics["t"].tolist(),
        lambda run: run.times.tolist(),
        lambda run: run.spectrum("E", omega=True).values.tolist(),
    ],
)
def test_a_run_that_is_read_later(client, written, read):
    run = zf.Run("a/b/run")
    client.forget_everything()
    assert read(run) == read(zf.Run(written / "run"))


def test_a_run_is_resumed_and_not_overwritten(client):
    with pytest.raises(ValueError, match="already holds a run"):
        zf.run(CASE, "a/b/run")
    client.forget_everything()
    run = zf.resume("a/b/run", set={"time.end": 0.3})
    assert run.times == pytest.approx([0.05 * n for n in range(7)])
    assert run.diagnostics["t"] == pytest.approx([0.02 * n for n in range(16)])


def test_a_continued_sweep_repeats_no_run_and_has_its_errors(client, written):
    assert zf.table("a/b/sweep") == zf.table(written / "sweep")
    client.forget_everything()
    table = zf.sweep(SWEEP, "a/b/sweep")
    assert table == results.read(written / "sweep")  # with the same seconds
    assert all(row["error_E"] > 0 for row in table)
