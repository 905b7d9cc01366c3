"""Runs in memory: time, step control and blow-up. Nothing here knows files.

solving.py, simulation.py   what users call; they share `options.py` and `starting.py`
monitor.py                  runs the checks for them, and for runs in folders
control/                    time: fixed and automatic steps
stepping/                   a scheme joined to an engine, and what can be read from that
"""

from zakfast.simulation.simulation import Simulation
from zakfast.simulation.solving import solve, states

__all__ = ["Simulation", "solve", "states"]
