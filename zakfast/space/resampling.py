"""Move a State to a finer or coarser grid on the same box."""

from typing import Any

from zakfast.errors import checks
from zakfast.errors.keywords import suggests_keywords
from zakfast.space.fields import bytes_per_point
from zakfast.space.fourier import resample_field
from zakfast.space.grid import Grid
from zakfast.space.state import State, require_state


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
    new.require_memory(2 * bytes_per_point(state.infos))
    resampled = state._replaced({name: resample_field(old, f, new) for name, f in state.fields.items()}, new)
    resampled.model = state.model and state.model.resampled(old, new)
    return resampled
