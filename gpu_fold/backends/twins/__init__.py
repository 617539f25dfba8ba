"""The Numba twins of kernels/shared."""
