"""Move a State to a finer or coarser grid on the same box."""

from typing import Any

from zakfast.errors import checks
from zakfast.errors.keywords import suggests_keywords
from zakfast.space.fourier import resample_field
from zakfast.space.grid import Grid
from zakfast.space.state import BYTES_A_POINT, FIELDS, State, require_state


@suggests_keywords
def resample(state: State, shape: Any) -> State:
    """A State on another grid of the same box, by Fourier interpolation.

    A finer grid gets the same function, and a coarser one loses the modes that it cannot hold.

    Parameters
    ----------
    state : State
        The fields to interpolate.
    shape : int or sequence of int
        The new number of points: one number for all axes, or one for each.

    Returns
    -------
    State
        The fields on the new grid, at the same time.

    Examples
    --------
    >>> coarse = zf.initial.plane_wave(zf.Grid(8))
    >>> np.allclose(zf.resample(coarse, 32).E, zf.initial.plane_wave(zf.Grid(32)).E)
    True
    """
    old = require_state("state", state).grid
    new = Grid(checks.each_axis("shape", shape, old.ndim, checks.count), old.length, old.origin, comm=old.comm)
    new.require_memory(2 * BYTES_A_POINT)
    E, u, ut = (resample_field(old, getattr(state, name), new) for name in FIELDS)
    model = state.model and state.model.resampled(old, new)
    return State._of(new, E, u, ut, state.t, model)._with(state.distribution)
