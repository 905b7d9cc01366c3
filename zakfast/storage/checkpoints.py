"""Checkpoints: a scheme's whole state, in an order that depends on no back end, processor or number of ranks."""

import contextlib
import json
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from zakfast.backends import FieldRows
from zakfast.host.ranks import Block, Ranks
from zakfast.model import Model
from zakfast.simulation.control.integrator import Integrator
from zakfast.simulation.stepping.stored import stored_fields
from zakfast.storage import files, hdf
from zakfast.storage.reserved import Skeleton
from zakfast.version import __version__

# A file has the lowest version that can hold it. 2 has the past of adams as values. 3 adds the electrons of a beam,
# and dispersion relations: a reader that overlooks those in model.file resumes the run with other equations.
FIRST_FORMAT, ADAMS_FORMAT, FORMAT = 1, 2, 3
SAMPLES = "samples"  # the one key of a component that the record has at its top, and not among its "totals"
PAST = re.compile(r"_past(\d)")  # in the name of a field that holds a value of so many steps ago


def _version(integrator: Integrator, names: Iterable[str], numbers: dict[str, Any]) -> int:
    model = integrator.options.model
    if "electrons" in numbers or (isinstance(model, Model) and model.relations):
        return FORMAT
    return ADAMS_FORMAT if any(map(PAST.search, names)) else FIRST_FORMAT


def save(path: Path, integrator: Integrator, notes: dict[str, Any]) -> None:
    ranks, sums = integrator.grid.ranks, dict[str, int]()

    def summed(name: str, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            sums[name] += hdf.checksum(*block)
            yield block

    def create(target: Any) -> None:
        with h5py.File(target, "w") as file:
            file.attrs.update(
                format_version=_version(integrator, fields, numbers), zakfast_version=np.bytes_(__version__)
            )
            for name, field in fields.items():
                file.create_dataset(name, field.shape, field.dtype)

    def add_record(file: h5py.File) -> None:
        file.create_dataset("record", data=np.bytes_(text)).attrs["checksum"] = zlib.crc32(text)

    fields, numbers = stored_fields(integrator.stepper), integrator.stepper.save_numbers()
    with Skeleton(ranks, create).filled(path) as filler:
        for name, field in fields.items():
            sums[name] = 0
            filler.put(name, summed(name, field.blocks()))
        sums = {name: int(ranks.sum(value)) for name, value in sums.items()}
        record = {"clock": integrator.clock(), "totals": numbers, "checksums": sums}
        if SAMPLES in numbers:
            record[SAMPLES] = numbers.pop(SAMPLES)
        text = json.dumps(record | notes).encode()
        filler.finish = add_record


def _damaged(path: Path, why: Any) -> ValueError:
    return ValueError(
        f"the checkpoint {path} is damaged ({why}). The other files are intact: restore it from a copy, "
        "or start a new run from a snapshot with initial.file"
    )


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with hdf.reading(path) as file:
            yield file
    except (*hdf.DAMAGE, ValueError) as error:
        raise _damaged(path, error) from None


def read_record(path: Path) -> dict[str, Any]:
    with _opened(path) as file:
        version = int(np.ravel(file.attrs["format_version"])[0])
    files.require_format(path, version, FORMAT)
    with _opened(path) as file:
        text = bytes(file["record"][()])
        if zlib.crc32(text) != file["record"].attrs["checksum"]:
            raise ValueError("its record fails the checksum")
        return dict(json.loads(text), format_version=version)


def _datasets_of(name: str, version: int) -> list[str]:
    """The datasets from which the field `name` is read.

    That is its own, but version 1 holds past values as backward differences. The value of j steps ago needs the first
    j + 1 of those.
    """
    if version == FIRST_FORMAT and (past := PAST.search(name)):
        return [PAST.sub(f"_d{j}", name) for j in range(int(past[1]) + 1)]
    return [name]


def _fill(field: FieldRows, path: Path, names: list[str], ranks: Ranks) -> int:
    """Set `field` from the datasets that `_datasets_of` names, and return the checksum of the last one.

    A rank that cannot read goes on with zeros, to stay in step.
    """
    total = 0

    def read(rows: range) -> NDArray[Any]:
        nonlocal total
        values = np.zeros((len(datasets), len(rows), *field.shape[1:]), field.dtype)
        with contextlib.suppress(*hdf.DAMAGE, ValueError):
            for target, dataset in zip(values, datasets, strict=True):
                target[...] = dataset[rows.start : rows.stop]
        total += hdf.checksum(rows, values[-1])
        while len(values) > 1:  # the differences of backward differences are the past values
            values = values[:-1] - values[1:]
        return values[0]

    with contextlib.ExitStack() as stack:
        with ranks.together(), _opened(path):
            file = stack.enter_context(hdf.reading(path))
            datasets = [file[name] for name in names]
        with np.errstate(all="ignore"):
            field.set(read)
    return int(ranks.sum(total))


def restore(path: Path, record: dict[str, Any], integrator: Integrator) -> None:
    integrator.set_clock(record["clock"])
    for name, field in stored_fields(integrator.stepper).items():
        names = _datasets_of(name, record["format_version"])
        if _fill(field, path, names, integrator.grid.ranks) != record["checksums"].get(names[-1]):
            raise _damaged(path, f"{names[-1]} fails its checksum")
    integrator.stepper.restore_numbers(record["totals"] | {SAMPLES: record.get(SAMPLES)})
    integrator.keep()
