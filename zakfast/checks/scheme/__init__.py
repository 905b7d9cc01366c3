"""The scheme, or the precision, does not suit the problem."""
