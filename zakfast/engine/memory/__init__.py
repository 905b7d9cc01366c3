"""How fields and tables lie in memory, and copies to and from the order of NumPy."""
