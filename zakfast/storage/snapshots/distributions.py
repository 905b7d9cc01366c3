"""The distribution of a beam that relaxes, as part of a snapshot."""

from pathlib import Path
from typing import Any

import numpy as np

from zakfast.errors import checks
from zakfast.model.plasma.beam import Beam, Distribution, stated
from zakfast.storage import datafiles
from zakfast.storage.snapshots import checksums

NAME, VELOCITY, LOWER, UPPER = "distribution", "velocity", "velocity_lower", "velocity_upper"
VARIABLES = (NAME, LOWER, UPPER)  # those with checksums


def create(file: Any, distribution: Distribution) -> None:
    """Make room in the h5netcdf `file`, for any distribution with the same cells."""
    file.attrs.update({f"beam_{name}": value for name, value in stated(distribution.beam).items()})
    file.dimensions[VELOCITY] = len(distribution.F)
    file.create_variable(VELOCITY, (VELOCITY,), data=distribution.v).attrs["units"] = "m/s"
    for name in VARIABLES:
        file.create_variable(name, (VELOCITY,), "f8").attrs["units"] = "s/m" if name == NAME else "m/s"


def put(filler: checksums.CheckedFiller, distribution: Distribution) -> None:
    for name, values in zip(VARIABLES, (distribution.F, *distribution.bounds.T), strict=True):
        filler.put(name, [(range(len(values)), values)])


def read(path: Path) -> Distribution | None:
    """The distribution of electrons in the snapshot `path`, if it has one."""
    with datafiles.opened(path) as contents:
        if NAME not in contents.arrays:
            return None
        of_beam = {name: np.ravel(value)[0] for name, value in contents.attributes.items() if name.startswith("beam_")}
        if not (contents.arrays.keys() >= set(VARIABLES) and of_beam.keys() >= {"beam_fraction", "beam_speed"}):
            raise ValueError(f"its {NAME} needs {LOWER}, {UPPER} and the attributes beam_...: keep those, or drop it")
        F, lower, upper = (np.asarray(contents.arrays[name].whole(), float).ravel() for name in VARIABLES)
    checksums.verify(path, VARIABLES, 1, range(1))
    checks.field(NAME, F, lower.shape, real=True)
    beam = Beam(*(of_beam.get(f"beam_{name}") for name in ("fraction", "speed", "spread", "path")))  # type: ignore[arg-type]
    return Distribution(F, np.stack([lower, upper], axis=1), beam)
