"""Norms, invariants and the other measures of a solution.

`model/measuring/sums.py` states each once, as kernels. `of_states.py` runs them in NumPy on a State, and a
Simulation runs them in the engine, on its own arrays.
"""

from zakfast.diagnostics.of_states import energy, mass, sobolev_norm

__all__ = ["energy", "mass", "sobolev_norm"]
