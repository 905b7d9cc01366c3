"""The grid does not hold the data or the solution."""
