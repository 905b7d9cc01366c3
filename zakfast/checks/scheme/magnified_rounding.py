"""The scheme magnifies rounding errors by the frequency of the grid's shortest wave."""

from typing import TYPE_CHECKING

import numpy as np

from zakfast.checks.advice import safe_schemes
from zakfast.checks.check import Check
from zakfast.space.grid import Grid

if TYPE_CHECKING:
    from zakfast.simulation.options import Options


def on_grid(grid: Grid, options: "Options") -> str | None:
    """The warning for a run with these `options` on `grid`."""
    if not (bound := options.scheme.weaknesses.accurate_below):
        return None
    frequency = options.system_on(grid).waves.highest_frequency("E")
    if frequency * float(np.finfo(options.precision).eps) <= bound:
        return None
    return (
        f"{options.scheme.name} magnifies rounding errors by the frequency of the grid's shortest wave, "
        f"{frequency:.1e}, which is too much for {options.precision} precision. Use a coarser grid, "
        + ('precision="double", ' if options.precision == "single" else "")
        + f"or the scheme {safe_schemes()}."
    )


CHECK = Check("magnified-rounding", of_setup=lambda setup: on_grid(setup.start.grid, setup.options))
