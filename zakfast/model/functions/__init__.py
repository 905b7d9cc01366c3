"""A user's Python functions of the wavenumber, which a run reads once, at its start."""
