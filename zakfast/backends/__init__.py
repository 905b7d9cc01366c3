"""Back ends run programs of kernels and transforms. They know no equation, and no caller sees their memory.

protocol.py   what every back end offers
native.py     the back end that compiles to vector code, which is `zakfast.engine`
"""

from zakfast.backends.native import NativePlan
from zakfast.backends.protocol import Backend, BackendPlan, FieldRows, Planner, Reader, SavedFields, TableSet

BACKENDS: dict[str, Planner] = {"native": NativePlan}

__all__ = ["BACKENDS", "Backend", "BackendPlan", "FieldRows", "Reader", "SavedFields", "TableSet"]
