"""White noise, which each mode gathers exactly over a step."""
