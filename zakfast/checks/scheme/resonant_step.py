"""A splitting resonates with the modes that turn through a multiple of π in one step."""

import math
from typing import TYPE_CHECKING

from zakfast.checks.advice import safe_schemes
from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation, Setup
from zakfast.space.grid import Grid

if TYPE_CHECKING:
    from zakfast.simulation.options import Options


def stable_step(grid: Grid, options: "Options") -> float:
    """The longest step at which no mode of `grid` resonates with the scheme."""
    bound = options.scheme.weaknesses.stable_below
    frequency = bound and options.system_on(grid).waves.highest_frequency("E")
    return bound / frequency if bound and frequency else math.inf


def _message(grid: Grid, options: "Options") -> str | None:
    if options.tau is None or options.tau <= (safe := stable_step(grid, options)):
        return None
    return (
        f"{options.scheme.name} can go unstable at τ/Δx² = {options.tau / min(grid.dx) ** 2:.3g}, while its mass "
        f"stays perfect. Use tau below {safe:.3g} on this grid, or the scheme {safe_schemes()}."
    )


def find_at_once(setup: Setup) -> str | None:
    """A scheme may tolerate the resonance of short waves, which start empty. The longest waves are not empty."""
    options, scheme = setup.options, setup.options.scheme
    if not scheme.weaknesses.stable_below or not options.tau:
        return None
    if (
        scheme.weaknesses.tolerated_growth
        and options.tau * setup.system.waves.frequency_of_longest <= scheme.weaknesses.stable_below
    ):
        return None
    return _message(setup.start.grid, options)


def find_once_grown(now: Observation) -> str | None:
    tolerated = now.options.scheme.weaknesses.tolerated_growth
    if not tolerated or now.duration <= 0 or now.survey.coupling * now.duration <= tolerated:
        return None
    return _message(now.grid, now.options)


CHECK = Check("resonant-step", find_at_once, find_once_grown, Effort.SURVEY, yields_to=("mass-doubled", "long-step"))
