"""The engine runs programs of kernels and transforms: in vector lanes, in cache, on threads and over ranks.

Nothing here knows the Zakharov system. From the bottom up:

    language   how work is stated; it needs NumPy alone
    compiler   kernels to vector code, and the cache of that
    fft        the transform of one axis
    memory     how fields and tables lie in memory
    programs   the plan of some programs, and the loop that follows instructions
    assembly   from a plan to instructions
    parallel   one job on several threads or ranks
    streams.py points in and out, a few slabs at a time
    engine.py  all of these together

This file exports the language, which is all that schemes and terms use.
"""

from zakfast.engine.language.in_numpy import run_in_numpy
from zakfast.engine.language.kernels import (
    Field,
    Kernel,
    Kernels,
    Peak,
    Scalar,
    Table,
    Total,
    abs2,
    cis,
    cross,
    dot,
    exceeds,
    keep_largest,
    kernel,
)
from zakfast.engine.language.modes import UNNAMED, Modes, Symmetry, Wavenumbers
from zakfast.engine.language.program import Program, Transform, Work, Workload, mean_only, to_modes, to_points
from zakfast.engine.language.random import normal, real_normals

__all__ = [
    "UNNAMED", "Field", "Kernel", "Kernels", "Modes", "Peak", "Program", "Scalar", "Symmetry", "Table", "Total",
    "Transform", "Wavenumbers", "Work", "Workload", "abs2", "cis", "cross", "dot", "exceeds", "keep_largest",
    "kernel", "mean_only", "normal", "real_normals", "run_in_numpy", "to_modes", "to_points",
]  # fmt: skip
