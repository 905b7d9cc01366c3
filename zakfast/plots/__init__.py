"""Pictures of runs and sweeps, drawn with no display."""

from zakfast.plots.folders import plot

__all__ = ["plot"]
