"""Pictures of runs and sweeps, drawn with no display, and their export to programs that draw."""

from zakfast.plots.folders import plot
from zakfast.plots.vtk import export

__all__ = ["export", "plot"]
