"""The box and the fields on it, as plain NumPy values: grids, States, Fourier transforms and coordinates."""

from zakfast.space.grid import Grid
from zakfast.space.resampling import resample
from zakfast.space.state import State

__all__ = ["Grid", "State", "resample"]
