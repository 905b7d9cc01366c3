"""The exceptions and warnings that zakfast raises itself."""

from typing import Any


class BlowUpError(RuntimeError):
    """The solution stopped being finite, or collapsed.

    Attributes
    ----------
    t : float
        The time of the blow-up, in the model's units. For a collapse it is extrapolated.
    state : State
        The last good State. It is finite, but its last steps may have been far from the true solution.

    Examples
    --------
    >>> try:
    ...     zf.solve(zf.initial.gaussian(zf.Grid((32, 32), 10.0), 12.0), 50.0, tau=0.1)
    ... except zf.BlowUpError as error:
    ...     print(error.state.t < error.t < 50)
    True
    """

    def __init__(self, message: str, state: Any, t: float) -> None:
        super().__init__(message, state, t)
        self.state, self.t = state, t

    def __str__(self) -> str:
        return str(self.args[0])


class TooLargeError(ValueError, MemoryError):
    """The work would need more memory than this process may use."""


class AccuracyWarning(UserWarning):
    """A result may be inaccurate: the grid is too coarse, the step too long, or an invariant drifts.

    Attributes
    ----------
    code : str
        The kind of the warning, such as "coarse-grid". It is the same in every release, and is a heading of the
        manual's page on troubleshooting. The text of the warning ends with it.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=zf.AccuracyWarning):  # make it stop the program
    ...     zf.energy(zf.State(zf.Grid(8), ut=1))
    Traceback (most recent call last):
    zakfast.errors.exceptions.AccuracyWarning: ut has a mean that is not zero, ...
    """

    code = ""
    finding: Any = None  # the Finding that it was made from
