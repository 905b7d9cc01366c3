"""Write snapshots, from a State or from a running simulation. Each rank writes its own rows."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from zakfast.host.ranks import Block
from zakfast.model import PARAMETERS, Model
from zakfast.model.parameters import FormulaText, Profile
from zakfast.model.plasma.beam import Distribution
from zakfast.space.coordinates import COMPONENT
from zakfast.space.fields import FieldInfo, fields_as_text, zakharov_fields
from zakfast.space.grid import Grid
from zakfast.space.state import State, components_of
from zakfast.storage.reserved import Skeleton
from zakfast.storage.snapshots import checksums, distributions
from zakfast.storage.snapshots.variables import (
    FORMAT,
    IN_ENERGY,
    NO_TERMS,
    PLASMA_FORMAT,
    SCALAR_FORMAT,
    VECTOR_FORMAT,
    variables_of,
)
from zakfast.version import __version__


@dataclass(frozen=True)
class Moment:
    """The solution at one time, wherever its fields lie."""

    grid: Grid
    t: float
    blocks: Callable[[str, int], Iterable[Block]]  # this rank's rows of a field, by its name and its component
    infos: tuple[FieldInfo, ...]
    model: Any  # a Model, another description of the equations, or None if they are not known
    distribution: Distribution | None = None

    @property
    def is_zakharov(self) -> bool:
        """Whether the fields and the equations are those that a snapshot has unless it says otherwise."""
        return isinstance(self.model, Model | None) and self.infos == zakharov_fields(self.infos[0].components)


def thinned(grid: Grid, thin: int) -> Grid:
    if any(n % thin for n in grid.shape if n > 1):
        raise ValueError(f"output.thin = {thin} must divide the points along every axis, {grid.label}")
    return Grid([max(n // thin, 1) for n in grid.shape], grid.length, grid.origin)


def _every(thin: int, blocks: Iterable[Block]) -> Iterator[Block]:
    for rows, values in blocks:
        skip = -rows.start % thin
        values = values[(slice(skip, None, thin), *[slice(None, None, thin)] * (values.ndim - 1))]
        first = (rows.start + skip) // thin
        yield range(first, first + len(values)), values


def _model_attributes(model: Model) -> dict[str, Any]:
    """What the energy depends on, except for fields; the forcings; the names of all terms; and the plasma."""
    given = {each.name: getattr(model, each.name) for each in IN_ENERGY if not isinstance(each, Profile)}
    attributes = {name: value for name, value in given.items() if value not in (None, "scalar")}
    for name in (name for name, each in PARAMETERS.items() if isinstance(each, FormulaText)):
        if value := getattr(model, name):
            attributes[name] = "; ".join(map(str, value if isinstance(value, tuple) else [value]))
    attributes["terms"] = " ".join(name for name in model.departures if name != "epsilon") or NO_TERMS
    return attributes | {
        f"plasma_{name}": value for name, value in (vars(model.plasma) if model.plasma else {}).items()
    }


def _version(moment: Moment) -> int:
    if not moment.is_zakharov:
        return FORMAT
    if moment.distribution or (moment.model and moment.model.relations):
        return PLASMA_FORMAT
    return VECTOR_FORMAT if moment.infos[0].components else SCALAR_FORMAT


def _components(fields: Collection[FieldInfo]) -> int:
    """The length of the dimension `component`, which all vectors share; 0 if there is no vector."""
    counts = {field.components for field in fields} - {0}
    if len(counts) > 1:
        raise ValueError(f"the vectors of a snapshot need the same number of components, not {fields_as_text(fields)}")
    return max(counts, default=0)


class Writer:
    """Writes snapshots of one run. They differ only in their values, their time and a few attributes."""

    def __init__(
        self, moment: Moment, about: dict[str, Any], fields: Collection[str] | None = None, thin: int = 1
    ) -> None:
        """`about` becomes the attributes, with those of the model. `moment` is any of the run.

        `fields` are the names of those to write, by default all.
        """
        self.fields = [field for field in moment.infos if fields is None or field.name in fields]
        self.thin = thin
        model = moment.model if isinstance(moment.model, Model) else None
        self._about = about | (_model_attributes(model) if model else {})
        if not moment.is_zakharov:
            self._about["fields"] = fields_as_text(moment.infos)
        self._profiles = {
            each.name: each.on(moment.grid, getattr(model, each.name))
            for each in IN_ENERGY
            if isinstance(each, Profile) and getattr(model, each.name, None) is not None
        }
        self._skeleton = Skeleton(moment.grid.ranks, partial(self._create, moment))

    def _create(self, moment: Moment, target: Any) -> None:
        import h5netcdf

        grid, stored = moment.grid, thinned(moment.grid, self.thin)
        lines: dict[str, Any] = {name: stored.line(axis) for axis, name in enumerate("xyz"[: grid.ndim])}
        axes = tuple(lines)
        if components := _components(moment.infos):
            lines[COMPONENT] = np.arange(components)
        variables = [
            (name, (COMPONENT, *axes) if field.components else axes)
            for field in self.fields
            for name in variables_of(field)
        ]
        variables += [(name, axes) for name in self._profiles]
        box = {"shape": stored.shape, "length": grid.length, "origin": grid.origin, "thin": self.thin}
        dtype = "f4" if self._about.get("precision") == "single" else "f8"
        with h5netcdf.File(target, "w") as file:
            file.attrs.update(format_version=_version(moment), zakfast_version=__version__, t=0.0)
            file.attrs.update(**box, **self._about)
            file.dimensions = {name: len(line) for name, line in lines.items()}
            for name, line in lines.items():
                file.create_variable(name, (name,), data=line)
            file.create_variable("t", (), data=0.0)
            for name, dimensions in variables:
                file.create_variable(name, dimensions, dtype).attrs["coordinates"] = "t"
            if moment.distribution:
                distributions.create(file, moment.distribution)
                variables += [(name, ()) for name in distributions.VARIABLES]
            checksums.reserve(file, dict(variables, t=()), axes)

    def write(self, path: Path, moment: Moment, **changes: Any) -> None:
        """Write `moment` to the file `path`. `changes` are new values of some attributes."""

        def set_attributes(file: Any) -> None:
            for name, value in (changes | {"t": moment.t}).items():
                file.attrs.modify(name, value)

        with self._skeleton.filled(path, checksums.SEAL) as plain:
            filler = checksums.CheckedFiller(plain)
            for field in self.fields:
                for n in range(field.count):
                    for rows, values in _every(self.thin, moment.blocks(field.name, n)):
                        for name, part in variables_of(field).items():
                            filler.put(name, [(rows, part(values))], n if field.components else None)
            for name, f in self._profiles.items():
                filler.put(name, _every(self.thin, moment.grid.row_blocks(f)))
            if moment.distribution:
                distributions.put(filler, moment.distribution)
            filler.put("t", [(moment.grid.ranks.rows(1), np.array([moment.t]))])
            plain.finish = set_attributes


def write_state(path: Path, state: State, about: dict[str, Any], model: Any = None) -> None:
    """Write all of `state` as a snapshot. `about` becomes its attributes, with those of the `model`."""

    def blocks(name: str, component: int) -> Iterator[Block]:
        return state.grid.row_blocks(components_of(state.fields[name], state.grid)[component])

    moment = Moment(state.grid, state.t, blocks, state.infos, model, state.distribution)
    Writer(moment, about).write(path, moment)
