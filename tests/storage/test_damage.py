"""Damage to a run's records or diagnostics is noticed, and a resumed run does not add to it."""

import shutil
import zlib

import h5py
import numpy as np
import pytest

import zakfast as zf
from tests.storage.test_checksums import flip_a_bit
from tests.support import small_case
from zakfast.storage.records import Records

RECORD = {"k_max": 1, "points": [[0, 0]]}
MEAN, SERIES = "records/mean.h5", "records/series_0000000000.h5"
READERS = {
    (MEAN, "E"): lambda run: run.spectrum("E"),
    (MEAN, "u"): lambda run: run.spectrum("u"),
    (MEAN, "modes"): lambda run: run.spectrum("E", omega=True),
    (MEAN, "modes_of_u"): lambda run: run.spectrum("u", omega=True),
    (MEAN, "points"): lambda run: run.probes,
    (SERIES, "E_modes"): lambda run: run.spectrogram("E"),
    (SERIES, "u_modes"): lambda run: run.spectrum("u", during=(0, 0.05)),
    (SERIES, "E_points"): lambda run: run.probes,
    (SERIES, "u_points"): lambda run: run.probes,
}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return zf.run(small_case(time={"scheme": "etd4"}, record=RECORD), tmp_path_factory.mktemp("sound")).path


@pytest.fixture
def out(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "out")


@pytest.mark.parametrize(("file", "name"), READERS)
def test_one_wrong_bit_in_the_records_is_refused(out, file, name):
    READERS[file, name](zf.Run(out))
    flip_a_bit(out / file, name, 0.6)
    with pytest.raises(ValueError, match=f"{file} is damaged.*checksum"):
        READERS[file, name](zf.Run(out))


@pytest.mark.parametrize(("name", "value"), [("every", 0.02), ("samples", 20), ("format_version", 0)])
def test_a_wrong_attribute_of_the_records_is_noticed(out, name, value):
    flip_a_bit(out / MEAN, "E", 0.5)
    with h5py.File(out / MEAN, "r+") as file:
        file.attrs[name] = value
    with pytest.raises(ValueError, match="checksum of " + ("E" if name == "format_version" else "its attributes")):
        zf.Run(out).spectrum("E")


def test_a_series_under_the_name_of_another_is_refused(out):
    zf.resume(out, set={"time.end": 0.4})
    shutil.copy(out / SERIES, max(out.glob("records/series_*.h5")))
    with pytest.raises(ValueError, match="damaged"):
        zf.Run(out).spectrogram("E")


def test_a_projection_of_a_mean_spectrum_is_checked(tmp_path):
    run = zf.run(small_case((12, 14, 16), time={"scheme": "etd4", "end": 0.02}, record={"every": 0.01}), tmp_path)
    records = Records(run.path / "records")
    assert records.projection("u", 1) == pytest.approx(records.mean("u").sum(axis=1))
    flip_a_bit(run.path / MEAN, "u", 0.9)
    with pytest.raises(ValueError, match="checksum of u"):
        records.projection("u", 1)


@pytest.mark.parametrize("shape", [(2**18,), (1, 24), (24, 1)], ids=str)
def test_sound_records_of_a_line_pass(tmp_path, shape):
    case = small_case(shape, initial={"E": 0.5}, time={"scheme": "etd4", "end": 0.01}, record={"every": 0.01})
    run = zf.run(case, tmp_path)
    assert [float(run.spectrum(name).sum()) for name in "Eu"] == pytest.approx([0.25, 0])


def test_the_checksums_of_records_are_those_of_the_manual(sound):
    with h5py.File(sound / MEAN) as mean, h5py.File(sound / SERIES) as series:
        assert series["u_modes"].attrs["checksum"] == zlib.crc32(series["u_modes"][()].tobytes(), 0)
        assert mean["E"].attrs["checksum"] == sum(zlib.crc32(row.tobytes(), n + 1) for n, row in enumerate(mean["E"]))
        parts = [mean.attrs[name] for name in ("samples", "start", "every", "shape", "length", "origin")]
        parts += [mean[name][()].ravel() for name in ("modes", "modes_of_u", "points")]
        assert mean.attrs["checksum"] == zlib.crc32(np.hstack(parts).astype("<f8").tobytes())


def change_line(out, number, change):
    path = out / "diagnostics.csv"
    lines = path.read_bytes().splitlines(keepends=True)
    lines[number] = change(lines[number])
    path.write_bytes(b"".join(lines))
    return path


@pytest.mark.parametrize("row", [0, 4, 9])
@pytest.mark.parametrize("rows_lost", [1, 2], ids=["within a row", "over its end"])
def test_a_resumed_run_keeps_all_rows_around_a_lost_write(sound, out, row, rows_lost):
    change_line(out, 1 + row, lambda line: line[:9] + bytes(len(line) - 10) + (b"\n" if rows_lost == 1 else b"\0"))
    found, before = zf.resume(out, set={"time.end": 0.3}).diagnostics, zf.Run(sound).diagnostics
    lost = [n for n in range(row, row + rows_lost) if n < 10]  # that of the checkpoint is written again
    assert found["t"] == pytest.approx(np.delete(0.02 * np.arange(16), lost))
    assert found["energy"][: 11 - len(lost)].tolist() == np.delete(before["energy"], lost).tolist()


@pytest.mark.parametrize(
    ("number", "change", "words"),
    [
        (0, lambda line: bytes(8) + line[8:], "first line"),
        (3, lambda line: b"9" + line[1:], "out of order"),
        (3, lambda line: line[:-1] + b",", "remove the line"),
        (3, lambda line: line.replace(b".", b"?"), "remove the line"),
    ],
    ids=["header", "time", "joined rows", "letters"],
)
def test_other_damage_to_the_diagnostics_is_named_and_left_as_it_is(out, number, change, words):
    before = (path := change_line(out, number, change)).read_bytes()
    with pytest.raises(ValueError, match=words):
        zf.resume(out, set={"time.end": 0.3})
    assert path.read_bytes() == before


def test_damage_after_the_checkpoint_does_not_stop_a_resumed_run(out):
    change_line(out, -1, lambda line: line + b"0.22" + line[3:] + b"0.2?\n0.2")
    assert zf.resume(out, set={"time.end": 0.3}).diagnostics["t"] == pytest.approx(0.02 * np.arange(16))
