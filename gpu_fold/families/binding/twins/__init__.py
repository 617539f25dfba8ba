"""The Numba twins of the CUDA sources of this family."""
