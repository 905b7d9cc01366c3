"""`export`: a run's snapshots for ParaView, VisIt and VTK, which take the last axis of a NetCDF array for x."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.errors.keywords import suggests_keywords
from zakfast.runs.units import Units
from zakfast.space.fields import FieldInfo
from zakfast.storage import files
from zakfast.storage.folder import Folder, as_path
from zakfast.storage.snapshots import Snapshot, states_in
from zakfast.storage.snapshots.variables import variables_of

BLOCK_POINTS = 2**22  # read at a time
HEAD = '<?xml version="1.0"?>\n<VTKFile type="{}" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'


@dataclass(frozen=True)
class _DataArray:
    """One array of a VTK file. `part` takes its values from a block [component][x][y][z] of the `field`."""

    name: str
    field: str
    width: int  # its components: one, or for a vector always three
    part: Callable[[NDArray[Any]], NDArray[Any]]


def _magnitude(block: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.linalg.norm(block, axis=0, keepdims=True))


def _arrays_of(field: FieldInfo) -> list[_DataArray]:
    """The variables of `field` in a snapshot. A complex field also gets its magnitude."""
    width = 3 if field.components else 1
    arrays = [_DataArray(name, field.name, width, part) for name, part in variables_of(field).items()]
    return arrays if field.is_real else [_DataArray(f"abs_{field.name}", field.name, 1, _magnitude), *arrays]


def _blocks(snapshot: Snapshot, field: str) -> Iterator[NDArray[Any]]:
    """The values of `field`, a few planes of the last axis at a time, with a leading axis of components."""
    shape = snapshot.grid.shape
    step = max(1, BLOCK_POINTS // math.prod(shape[:-1]))
    for start in range(0, shape[-1], step):
        values = snapshot.read(field, (*[slice(None)] * (len(shape) - 1), slice(start, start + step)))
        yield values if values.ndim > len(shape) else values[None]


def _write_image(snapshot: Snapshot, units: Units, path: Path) -> None:
    grid, missing = snapshot.grid, 3 - snapshot.grid.ndim
    arrays = [array for field in snapshot.infos for array in _arrays_of(field)]
    extent = " ".join(f"0 {n - 1}" for n in (*grid.shape, *[1] * missing))
    origin, spacing = (
        " ".join(repr(value * units.scale("x")) for value in (*values, *[default] * missing))
        for values, default in ((grid.origin, 0.0), (grid.dx, grid.dx[0]))
    )
    lines = [
        f'<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">',
        '<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">',
        f"{snapshot.t * units.scale('t')!r}</DataArray></FieldData>",
        f'<Piece Extent="{extent}"><PointData Scalars="{arrays[0].name}">',
    ]
    offset = 0
    for array in arrays:
        kind = f'type="Float64" Name="{array.name}" NumberOfComponents="{array.width}"'
        lines.append(f'<DataArray {kind} format="appended" offset="{offset}"/>')
        offset += 8 + 8 * array.width * grid.size
    lines.append('</PointData></Piece></ImageData>\n<AppendedData encoding="raw">_')
    with files.whole(path) as file:
        file.write((HEAD.format("ImageData") + "\n".join(lines)).encode())
        for array in arrays:
            file.write((8 * array.width * grid.size).to_bytes(8, "little"))
            for block in _blocks(snapshot, array.field):
                values = np.zeros((array.width, *block.shape[1:]), "<f8")
                part = array.part(block)
                values[: len(part)] = part
                file.write((values * units.scale(array.field)).tobytes(order="F"))
        file.write(b"\n</AppendedData>\n</VTKFile>\n")


@suggests_keywords
def export(out: Any) -> Path:
    """Copy a run's snapshots into VTK's own format, as `zakfast export` does.

    They go into the run's folder `vtk/`, in SI units if the run has a plasma.

    Parameters
    ----------
    out : path
        A run folder.

    Returns
    -------
    Path
        The index of all times, which ParaView opens.

    Examples
    --------
    >>> run = zf.run("smooth", "out", set={"time.end": 0.1})
    >>> zf.export("out").name
    'run.pvd'
    """
    folder = Folder(as_path("the folder", out))
    folder.require_status()
    if not (paths := states_in(folder)):
        raise ValueError(f"{folder.path} has no snapshot yet")
    entries = []
    with files.made(folder.vtk):
        for snapshot in map(Snapshot, paths):
            units, name = Units(snapshot.plasma), snapshot.path.with_suffix(".vti").name
            _write_image(snapshot, units, folder.vtk / name)
            entries.append(f'<DataSet timestep="{snapshot.t * units.scale("t")!r}" part="0" file="{name}"/>\n')
        index = folder.vtk / "run.pvd"
        files.write_text(
            index, HEAD.format("Collection") + f"<Collection>\n{''.join(entries)}</Collection>\n</VTKFile>\n"
        )
    return index
