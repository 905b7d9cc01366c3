"""Phrases that the advice of several checks shares."""

import math
from typing import TYPE_CHECKING

from zakfast.schemes import SCHEMES

if TYPE_CHECKING:
    from zakfast.simulation.options import Options


def rounded_down(tau: float) -> float:
    """A step of one digit that is no longer than `tau`."""
    unit = 10.0 ** math.floor(math.log10(tau))
    return math.floor(tau / unit) * unit


def or_tol(options: "Options") -> str:
    """The offer of automatic steps, unless the model needs fixed ones."""
    return "" if options.model.why_fixed_steps() else ", or tol"


def safe_schemes() -> str:
    """The names of the schemes that have no weakness with resonances, fast sound or the unit of length."""
    names = [
        repr(name)
        for name, scheme in SCHEMES.items()
        if not (
            scheme.weaknesses.stable_below or scheme.weaknesses.needs_slow_sound or scheme.weaknesses.has_elliptic_solve
        )
    ]
    return " or ".join(names)


def about_dropped_waves(losses: list[tuple[str, float]], options: "Options") -> str:
    """The warning for `losses` to dealiasing, each a name and the lost share of its variation in space."""
    found = [
        f"{name} has wavenumbers beyond the cut-off of dealiasing, and the run drops those waves. They hold "
        f"{100 * share:.3g}% of its variation in space."
        for name, share in losses
    ]
    remedy = "larger max_shape" if options.max_shape else "finer grid"
    return f"{' And '.join(found)} Use a {remedy}, or switch dealias off."
