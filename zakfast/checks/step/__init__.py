"""The time step is too long, or the invariants drift."""
