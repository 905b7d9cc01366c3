"""The solution at one time."""

import copy
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from zakfast.errors import checks
from zakfast.errors.keywords import suggests_keywords
from zakfast.host.display import ShownInNotebooks
from zakfast.space import coordinates
from zakfast.space.fields import FieldInfo, bytes_per_point, zakharov_fields
from zakfast.space.grid import Grid, require_grid

# Of the Zakharov system with a scalar E. Code that serves any system asks `State.infos` instead.
FIELDS = tuple(field.name for field in zakharov_fields())
BYTES_A_POINT = bytes_per_point(zakharov_fields())


class _FieldAttribute:
    """An attribute of a State that reads and assigns the field of the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, state: "State", owner: type | None = None) -> NDArray[Any]:
        return self if state is None else self._arrays_of(state)[self.name]

    def __set__(self, state: "State", values: Any) -> None:
        self._arrays_of(state)[self.name] = values

    def _arrays_of(self, state: "State") -> dict[str, NDArray[Any]]:
        if self.name not in state._arrays:
            raise AttributeError(f"this State has no field {self.name}: its fields are {', '.join(state._arrays)}")
        return state._arrays


@suggests_keywords
class State(ShownInNotebooks):
    """The solution at one time.

    All values are in the model's units, which are dimensionless. `Plasma` converts from SI units.

    Parameters
    ----------
    grid : Grid
        The grid on which the fields lie.
    E, u, ut : array_like, default 0
        The complex envelope of the electric field, the real change of the density, and its time derivative. Each is a
        number or an array, indexed [x, y, z]. An axis of length 1 is repeated. An xarray `DataArray` is placed by its
        dimension names and coordinates. All are copied. A vector E is a tuple of components, or one array with a
        leading axis of them: one for each axis of the grid, or three.
    t : float, default 0
        The time.

    Attributes
    ----------
    grid, E, u, ut, t
        As above. The fields are NumPy arrays.
    fields : mapping
        All fields by name. It is read-only.
    model : Model or None
        The model of the run that made this State, if there was one. `energy` uses it.
    distribution : Distribution or None
        The electrons of a `Beam`, with the arrays `v` in m/s and `F` in s/m. With None, a run has a fresh beam.

    Examples
    --------
    >>> grid = zf.Grid((8, 4))
    >>> zf.State(grid, E=np.exp(1j * grid.x[0])).E.shape
    (8, 4)
    """

    E, u, ut = _FieldAttribute(), _FieldAttribute(), _FieldAttribute()
    distribution: Any = None

    def __init__(self, grid: Grid, E: Any = 0, u: Any = 0, ut: Any = 0, t: float = 0.0) -> None:
        require_grid(grid).require_memory(BYTES_A_POINT)
        self._declared = zakharov_fields()
        self._arrays: dict[str, NDArray[Any]] = {}
        with grid.ranks.together():
            self.grid, self.t = grid, checks.number("t", t)
            for field, values in zip(self._declared, (E, u, ut), strict=True):
                dtype = float if field.is_real else complex
                self._arrays[field.name] = np.array(_checked(field, values, grid), dtype, order="C")
        self.model: Any = None

    @classmethod
    def _of(cls, grid: Grid, fields: Mapping[str, NDArray[Any]], t: float, model: Any = None) -> Self:
        """A State that takes over arrays which are known to be right, with no copy and in their own precision.

        A field is real if its array is.
        """
        state = cls.__new__(cls)
        state.grid, state._arrays, state.t, state.model = grid, dict(fields), t, model
        state._declared = tuple(
            FieldInfo(name, np.isrealobj(f), _count_components(f, grid)) for name, f in fields.items()
        )
        return state

    def _replaced(self, fields: Mapping[str, NDArray[Any]], grid: Grid | None = None) -> Self:
        """A copy of this State in which `fields` have other arrays, perhaps on another grid."""
        twin = copy.copy(self)
        twin._arrays.update(fields)
        twin.grid = grid or self.grid
        return twin

    def _with(self, distribution: Any) -> Self:
        """This State, once it has that `distribution`."""
        self.distribution = distribution
        return self

    @property
    def fields(self) -> Mapping[str, NDArray[Any]]:
        """All fields by name, as a read-only mapping."""
        return MappingProxyType(self._arrays)

    @property
    def infos(self) -> tuple[FieldInfo, ...]:
        """The description of each field. A complex field stays complex, even if real values are assigned to it."""
        return tuple(
            FieldInfo(field.name, field.is_real, _count_components(self._arrays[field.name], self.grid))
            for field in self._declared
        )

    @property
    def _components(self) -> int:
        """The number of components of this State's vectors; 0 if it has only scalars."""
        return max(field.components for field in self.infos)

    def __copy__(self) -> Self:
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self), _arrays=dict(self._arrays))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = type(self).__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """What goes to another process, as in `multiprocessing`."""
        return vars(self) | {"model": self.model and self.model.sendable()}

    def __repr__(self) -> str:
        return f"State({self.grid!r}, t={self.t!r})"


def components_of(f: NDArray[Any], grid: Grid) -> list[NDArray[Any]]:
    """Views of the components of a field on `grid`. A scalar is its own one component."""
    return list(f) if f.ndim > grid.ndim else [f]


def require_state(what: str, state: Any) -> State:
    if not isinstance(state, State):
        raise TypeError(f"{what} must be a zakfast.State, not {type(state).__name__}")
    return state


def checked_again(what: str, state: State) -> State:
    """A State with the arrays of `state`, checked again, since the caller may have changed them after it was made."""
    grid = require_state(what, state).grid
    with grid.ranks.together():
        checked = state._replaced(
            {field.name: _checked(field, state.fields[field.name], grid) for field in state._declared}
        )
        checked.t = checks.number("t", state.t)
    return checked


def _checked(field: FieldInfo, values: Any, grid: Grid) -> NDArray[Any]:
    """A read-only view of `values` on `grid`. A real scalar must stay one, but a complex field may become a vector."""
    if field.is_real and not field.components:
        return coordinates.field(field.name, values, grid, real=True)
    return coordinates.scalar_or_vector(field.name, values, grid, field.is_real)


def _count_components(f: NDArray[Any], grid: Grid) -> int:
    return len(f) if np.ndim(f) > grid.ndim else 0
