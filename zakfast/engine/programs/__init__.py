"""The plan of an engine's programs, their checks, and the compiled interpreter that runs them."""
