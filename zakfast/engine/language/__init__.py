"""How work is stated: kernels, the transforms between them, and the modes that tables are made for."""
