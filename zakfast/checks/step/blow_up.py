"""What to tell a user whose solution has blown up."""

from typing import TYPE_CHECKING

from zakfast.checks.advice import safe_schemes
from zakfast.checks.scheme import magnified_rounding
from zakfast.equations.system import System
from zakfast.space.grid import Grid

if TYPE_CHECKING:
    from zakfast.simulation.options import Options


def after_overflow(grid: Grid, options: "Options", tau: float) -> str:
    """What to try when steps of `tau` have made the solution overflow."""
    if rounding := magnified_rounding.on_grid(grid, options):
        return rounding
    epsilon = options.model.epsilon if options.scheme.weaknesses.needs_slow_sound else 1.0
    if epsilon < 1 and tau * options.system_on(grid).waves.highest_frequency("u") > 1:
        return (
            f"The step of {options.scheme.name} must shrink with epsilon, and τ/ε = {tau / epsilon:.3g} here. "
            f"Try a smaller tau, or the scheme {safe_schemes()}."
        )
    return "Try a smaller tau, or a finer grid if it develops small scales."


def about_forcings(system: System) -> str:
    """A sentence to append to the message of a blow-up, if a formula may have caused it."""
    names = " and ".join(each.name for each in system.forcings)
    fields = " or ".join(each.name for each in system.shown_fields)
    of_forcings = f" Also check {names} for values that are not finite, and for jumps in {fields}." if names else ""
    return of_forcings + (" Also check that the envelope stays finite." if system.envelope else "")
