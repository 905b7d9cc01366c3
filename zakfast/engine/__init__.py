"""Transforms, blocking, threads and ranks. Nothing here knows the Zakharov system.

Schemes use the names below; `plan` and `engine` run them. docs/internals.md explains the design.
"""

from zakfast.engine.compiler.lowering import Field, Scalar, Table, Total, abs2, cis, dot
from zakfast.engine.language.program import Kernel, Program, Transform, kernel, to_modes, to_points

__all__ = [
    "Field",
    "Kernel",
    "Program",
    "Scalar",
    "Table",
    "Total",
    "Transform",
    "abs2",
    "cis",
    "dot",
    "kernel",
    "to_modes",
    "to_points",
]
