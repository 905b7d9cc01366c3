"""From kernels to machine code: vector types for Numba, the instruction set, and the cache."""
