"""The names of the Tables that depend on one axis alone. A back end gives these with no recipe."""

WAVENUMBERS = ("kx", "ky", "kz")
# The same for an odd derivative. They are zero at the Nyquist mode, which stands for k and −k alike.
ODD_WAVENUMBERS = ("px", "py", "pz")
# Integers, for `random.py` alone: a mode's signed numbers, and those of its conjugate in a real field.
NUMBERS, MIRRORS = ("jx", "jy", "jz"), ("mx", "my", "mz")
AT_MEAN = "at_mean"  # for kernels that run at the mean: 1 in its lane, and 0 in the others
AXIS_TABLES = (*WAVENUMBERS, *ODD_WAVENUMBERS, *NUMBERS, *MIRRORS, AT_MEAN)
