"""Cases: read one, check it, and turn it into the objects of a simulation. `examples/` holds the built-in ones."""

from zakfast.cases.builtin import example

__all__ = ["example"]
