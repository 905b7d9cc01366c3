"""A term of the model does not do what its user expects."""
