"""The solution at one time."""

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from zakfast.errors import checks
from zakfast.errors.keywords import suggests_keywords
from zakfast.host.display import ShownInNotebooks
from zakfast.space import coordinates
from zakfast.space.grid import Grid, require_grid

FIELDS = ("E", "u", "ut")
BYTES_A_POINT = 32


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

    distribution: Any = None

    def __init__(self, grid: Grid, E: Any = 0, u: Any = 0, ut: Any = 0, t: float = 0.0) -> None:
        require_grid(grid).require_memory(BYTES_A_POINT)
        with grid.ranks.together():
            self.grid, self.t = grid, checks.number("t", t)
            self.E: NDArray[Any] = np.array(coordinates.scalar_or_vector("E", E, grid), complex, order="C")
            self.u: NDArray[Any] = np.array(coordinates.field("u", u, grid, real=True), float, order="C")
            self.ut: NDArray[Any] = np.array(coordinates.field("ut", ut, grid, real=True), float, order="C")
        self.model: Any = None

    @classmethod
    def _of(cls, grid: Grid, E: NDArray[Any], u: NDArray[Any], ut: NDArray[Any], t: float, model: Any = None) -> Self:
        """Take over arrays that are known to be right, with no copy and in their own precision."""
        state = cls.__new__(cls)
        state.grid, state.E, state.u, state.ut, state.t, state.model = grid, E, u, ut, t, model
        return state

    def _with(self, distribution: Any) -> Self:
        """This State, once it has that `distribution`."""
        self.distribution = distribution
        return self

    @property
    def _components(self) -> int:
        """How many a vector E has; 0 for a scalar."""
        return len(self.E) if self.E.ndim > self.grid.ndim else 0

    def __copy__(self) -> Self:
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = type(self).__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """For another process, as in `multiprocessing`."""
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


def checked_again(what: str, state: Any) -> State:
    """With no copy. The caller may have changed its fields since it was made."""
    grid = require_state(what, state).grid
    with grid.ranks.together():
        E = coordinates.scalar_or_vector("E", state.E, grid)
        u, ut = (coordinates.field(name, getattr(state, name), grid, real=True) for name in ("u", "ut"))
        return State._of(grid, E, u, ut, checks.number("t", state.t), state.model)._with(state.distribution)
