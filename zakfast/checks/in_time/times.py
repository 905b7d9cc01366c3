"""The times that the checks of jumps and pulses look at, and how a message gives them."""

import numpy as np

from zakfast.checks.evidence import Observation
from zakfast.formulas.course import slack
from zakfast.space.arrays import Array


def first_step_time(now: Observation) -> float:
    """The time from which the fixed steps count."""
    return float(now.integrator.clock()["t0"])


def is_within_a_step(now: Observation, times: Array) -> Array:
    """Which of the `times` no fixed step ends at."""
    t0, tau = first_step_time(now), now.options.tau
    assert tau is not None
    return abs(t0 + np.round((times - t0) / tau) * tau - times) > slack(times)


def in_words(t: float, now: Observation) -> str:
    """The time `t`, also in seconds if the run has a plasma."""
    plasma = getattr(now.options.model, "plasma", None)
    return f"t = {round(t, 11):.15g}" + (f" ({t / plasma.s:.6g} s)" if plasma else "")
