"""Copies of a Model: for a run, for another process, and from a snapshot that lacks some of its terms."""

import copy
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from zakfast.model.arguments import ModelArguments, parameters_of
from zakfast.model.functions.reading import Reading, read, warn_if_changed
from zakfast.model.parameters import Function, Profile
from zakfast.space.grid import Grid


class Copyable(ModelArguments):
    """The arguments of a `Model`, and the copies that runs make of them."""

    def _set(self, arguments: dict[str, Any]) -> None:
        for name, value in arguments.items():
            object.__setattr__(self, name, value)

    @property
    def unstored(self) -> tuple[str, ...]:
        """The names of the run's terms that this Model lacks, if it was read from a snapshot."""
        return self._unstored

    def lacking(self, names: Sequence[str]) -> Self:
        """A copy whose `unstored` are these `names`."""
        twin = copy.copy(self)
        twin._set({"_unstored": tuple(names)})
        return twin

    @property
    def _readings(self) -> Mapping[str, Reading]:
        """What a run read of the user's functions. `dataclasses.replace` drops it, so they are then read again."""
        return getattr(self, "_read", {})

    def _with_readings(self, readings: Mapping[str, Reading]) -> Self:
        if readings == self._readings:
            return self
        twin = copy.copy(self)
        twin._set({"_read": readings})
        return twin

    def read_on(self, grids: Sequence[Grid], only: Sequence[Function] | None = None) -> Self:
        """A copy that holds the values of its functions, or `only` of some, on `grids`. All ranks must call it."""
        ranks, readings = grids[0].ranks, dict(self._readings)
        sharers = ranks.on_node
        with ranks.together():
            for parameter in only or parameters_of(Function):
                if callable(function := getattr(self, name := parameter.name)):
                    reading = read(parameter, function, grids, sharers, readings.get(name))
                    readings |= {name: reading} if reading else {}
        return self._with_readings(readings)

    def warn_of_old_values(self, given: "Copyable", grid: Grid) -> None:
        """If it keeps what `given` held of a function that has changed since. All ranks of `grid` must call it."""
        sharers = grid.ranks.on_node
        with grid.ranks.together():
            for parameter in parameters_of(Function) if grid.ranks.rank == 0 else ():
                if (kept := self._readings.get(name := parameter.name)) and kept is given._readings.get(name):
                    warn_if_changed(parameter, getattr(self, name), kept, sharers)

    def unread(self) -> Self:
        """A copy without the values of its functions, so that the next run reads the functions again."""
        return self._with_readings({})

    def as_read_by(self, other: "Copyable") -> Self:
        """A copy with the values that `other` holds of the functions that both have."""
        shared = [name for name in other._readings if getattr(self, name) is getattr(other, name)]
        return self._with_readings({name: other._readings[name] for name in shared})

    def in_force(self, name: str) -> Any:
        """The argument `name` as the equations take it: for a function that was read, the values that it had then."""
        reading = self._readings.get(name)
        return reading.stand_in if reading else getattr(self, name)

    def read_only(self) -> Self:
        """A copy whose arrays cannot be written, for a run that has read them and would miss a change."""
        if not self._arrays() or getattr(self, "_is_read_only", False):
            return self
        twin = copy.copy(self)
        profiles = {each.name: copy.deepcopy(getattr(self, each.name)) for each in parameters_of(Profile)}
        twin.__setstate__(profiles | {"_is_read_only": True})
        return twin

    def _arrays(self) -> list[Any]:
        values = [getattr(self, each.name) for each in parameters_of(Profile)]
        components = [each for value in values for each in (value if isinstance(value, tuple) else [value])]
        return [np.asarray(each) for each in components if each is not None]

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """Set the `attributes`, and lock the arrays again: NumPy makes the copy of a read-only array writable."""
        self._set(attributes)
        for array in self._arrays() if attributes.get("_is_read_only") else ():
            array.flags.writeable = False

    def sendable(self) -> Self:
        """A copy for another process. Functions that cannot be sent stay behind, and say so if they are called."""
        lost = [name for name, value in vars(self).items() if callable(value) and not _can_be_sent(value)]
        stand_ins: dict[str, Any] = {name: LostFunction(name) for name in lost}
        return replace(self, **stand_ins).as_read_by(self) if lost else self


@dataclass(frozen=True)
class LostFunction:
    """What a Model holds in the place of a function that could not be sent to another process."""

    name: str

    def __call__(self, k: Any, ky: Any = None, kz: Any = None) -> Any:
        raise ValueError(f"the function {self.name} stayed in the process that made this State: make the Model again")


def _can_be_sent(function: Any) -> bool:
    try:
        pickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True
