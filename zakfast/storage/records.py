"""The folder `records/`: a run's mean spectra and its time series. docs/reference/formats.md describes the files."""

import contextlib
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from zakfast.host.ranks import Block
from zakfast.simulation.stepping.sampler import Sampler, Series
from zakfast.simulation.stepping.stepper import Stepper
from zakfast.simulation.stepping.stored import stored_fields
from zakfast.space.coordinates import text
from zakfast.space.fields import FieldInfo, fields_as_text, fields_from_text, zakharov_fields
from zakfast.storage import files, hdf, nfs
from zakfast.storage.folder import MEAN, SERIES
from zakfast.storage.reserved import Skeleton

# 2 has checksums. 3 adds the attribute `fields`, for other fields than the E and u of the Zakharov system.
UNCHECKED_FORMAT, ZAKHAROV_FORMAT, FORMAT = 1, 2, 3
NUMBERS = ("samples", "start", "every", "shape", "length", "origin")  # the attributes of the mean's file
INDICES = ("modes", "modes_of_u", "points")  # its datasets that say where the series were taken


def _zakharov_records(components: int = 0) -> tuple[FieldInfo, ...]:
    """The fields of records that do not list theirs."""
    return zakharov_fields(components)[:2]


def _version(recorded: tuple[FieldInfo, ...]) -> int:
    return ZAKHAROV_FORMAT if recorded == _zakharov_records(recorded[0].components) else FORMAT


def _first_sample(path: Path) -> int:
    return int(re.sub(r"\D", "", path.stem))


def _series_files(folder: Path) -> list[Path]:
    paths = nfs.fresh(folder).glob("series_*.h5")
    return sorted((path for path in paths if SERIES.fullmatch(path.name)), key=_first_sample)


def _checksum_of_series(first: int, values: NDArray[Any]) -> int:
    """The CRC-32 of a series.

    It starts from the number of the `first` sample, so that a file under another's name fails.
    """
    return zlib.crc32(values.tobytes(), first % 2**32)


def _checksum_of_description(file: h5py.File) -> int:
    """The CRC-32 of all in the mean's file but the means."""
    parts = [*(file.attrs[name] for name in NUMBERS), *(file[name][()] for name in INDICES if name in file)]
    of_numbers = zlib.crc32(np.concatenate([np.ravel(part) for part in parts]).astype("<f8").data)
    return zlib.crc32(text(file.attrs.get("fields", "")).encode(), of_numbers)


def _verify(item: Any, checksum: int) -> None:
    """Compare with the checksum of `item`, which is a dataset or a whole file. Call it within `_opened`."""
    if item.file.attrs["format_version"] != UNCHECKED_FORMAT and item.attrs["checksum"] != checksum:
        raise OSError(f"the checksum of {item.name.lstrip('/') or 'its attributes'} is wrong")


def write_series(folder: Path, first: int, series: Series) -> None:
    """Write one file of series. Call it on one rank. `first` is the number of the first sample."""
    with files.whole(folder / f"series_{first:010d}.h5") as target, h5py.File(target, "w") as file:
        file.attrs["format_version"] = ZAKHAROV_FORMAT  # the series of any fields are laid out alike
        for name, values in series.items():
            file.create_dataset(name, data=values).attrs["checksum"] = _checksum_of_series(first, values)


def cut(folder: Path, samples: int) -> None:
    """Remove the series from the number `samples` on, for a run to write again."""
    for path in _series_files(folder):
        if _first_sample(path) >= samples:
            path.unlink()


def write_mean(folder: Path, stepper: Stepper, sampler: Sampler) -> None:
    """Write the means over all samples so far, whose series must have been written."""
    stored, ranks, sampling, count = stored_fields(stepper), stepper.grid.ranks, sampler.sampling, sampler.count
    fields = {name: stored[of_sum] for name, of_sum in sampler.sums.items()}
    checksums, version = dict.fromkeys(fields, 0), _version(sampler.infos)

    def create(target: Any) -> None:
        with h5py.File(target, "w") as file:
            file.attrs.update(format_version=version, samples=count, start=sampling.start, every=sampling.every)
            file.attrs.update(shape=stepper.grid.shape, length=stepper.grid.length, origin=stepper.grid.origin)
            if version == FORMAT:
                file.attrs["fields"] = np.bytes_(fields_as_text(sampler.infos).encode())
            for name, indices in zip(
                INDICES, (sampling.modes, sampling.modes_of_real_fields, sampling.points), strict=True
            ):
                if len(indices):
                    file[name] = indices
            for name, field in fields.items():
                file.create_dataset(name, field.shape, float)
            file.attrs["checksum"] = _checksum_of_description(file)

    def means(name: str, blocks: Iterable[Block]) -> Iterator[Block]:
        for rows, sums in blocks:  # the imaginary part is a correction far below the rounding of the real one
            values = sums.real.astype(float) / count
            checksums[name] += hdf.checksum(rows, values)
            yield rows, values

    def add_checksums(file: h5py.File) -> None:
        for name, checksum in checksums.items():
            file[name].attrs["checksum"] = checksum

    with Skeleton(ranks, create).filled(folder / MEAN) as filler:
        for name, field in fields.items():
            filler.put(name, means(name, field.blocks()))
            checksums[name] = int(ranks.sum(checksums[name]))
        filler.finish = add_checksums


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    try:
        with hdf.reading(path) as file:
            files.require_format(path, file.attrs["format_version"], FORMAT)
            yield file
    except hdf.DAMAGE as error:
        raise ValueError(f"{path} is damaged ({error}): restore it from a copy") from None


class Records:
    """What a folder `records/` held when it was opened.

    `infos` describes the recorded fields. `fields` has their names, and `vectors` those of the vectors among them.
    Records of the Zakharov system do not say whether E `is_vector`, so the caller must, if that matters.
    """

    def __init__(self, folder: Path, is_vector: bool = False) -> None:
        self.folder = folder
        with _opened(folder / MEAN) as file:
            _verify(file, _checksum_of_description(file))
            self.count, self.start, self.every = (file.attrs[name].item() for name in ("samples", "start", "every"))
            self.shape, self.length, self.origin = (file.attrs[name].tolist() for name in ("shape", "length", "origin"))
            none = np.zeros((0, len(self.shape)), int)
            indices = (file[name][()] if name in file else none for name in INDICES)
            self.modes, self.modes_of_real_fields, self.points = indices
            listed = file.attrs.get("fields")
            self.infos = fields_from_text(text(listed)) if listed else _zakharov_records()
            self.fields = [field.name for field in self.infos]
            self.vectors = [field.name for field in self.infos if field.components]
            if is_vector and not listed:
                self.vectors.append(self.fields[0])

    def rising_k(self, axis: int) -> NDArray[np.float64]:
        n = self.shape[axis]
        return np.asarray((np.arange(n) - n // 2) * (2 * np.pi / self.length[axis]))

    def mean(self, field: str) -> NDArray[np.float64]:
        """The mean of |f̂|² on every mode of `field`, in the order of `np.fft.fftn`."""
        with _opened(self.folder / MEAN) as file:
            values = file[field][()]
            _verify(file[field], hdf.checksum(range(len(values)), values))
        last = ([n for n in self.shape if n > 1] or [1])[-1]
        if values.shape[-1] < last:  # a real field: the other modes are mirror images
            mirrors = [-np.arange(n) % n for n in values.shape[:-1]]
            values = np.concatenate([values, values[np.ix_(*mirrors, last - np.arange(values.shape[-1], last))]], -1)
        return np.reshape(values, self.shape)

    def projection(self, field: str, axis: int) -> NDArray[np.float64]:
        """The `mean` on a grid of three long axes, summed over one of them. It reads a plane at a time."""
        last = self.shape[2]
        sums = np.zeros((2, *(n for other, n in enumerate(self.shape) if other != axis)))
        with _opened(self.folder / MEAN) as file:
            checksum = 0
            for row, stored in enumerate(file[field]):
                checksum += hdf.checksum(range(row, row + 1), stored[None])
                planes = np.zeros((2, *self.shape[1:]))  # the stored modes, and those that stand for a mirror image too
                planes[:, :, : stored.shape[1]] = stored
                planes[1, :, 0] = planes[1, :, last - stored.shape[1] + 1 :] = 0
                if axis == 0:
                    sums += planes
                else:
                    sums[:, row] = planes.sum(axis=axis)
            _verify(file[field], checksum)
        return np.asarray(sums[0] + np.roll(sums[1, ::-1, ::-1], 1, axis=(0, 1)))

    def pieces(self, name: str, samples: range | None = None) -> Iterator[NDArray[Any]]:
        """These `samples` of one of the series, a file's worth at a time. By default they are all `count`."""
        done, stop = (0, self.count) if samples is None else (samples.start, samples.stop)
        paths = _series_files(self.folder)
        earlier = sum(_first_sample(path) <= done for path in paths)
        for n, path in enumerate(paths[max(earlier - 1, 0) :]):
            first = _first_sample(path)
            if done == stop or first > done or (n and first < done):
                break
            with _opened(path) as file:
                whole = file[name][()]
                _verify(file[name], _checksum_of_series(first, whole))
            piece = whole[done - first : stop - first]
            done += len(piece)
            yield piece
        if done < stop:
            raise ValueError(f"{self.folder} lacks the series from sample {done} on: restore it, or resume the run")
