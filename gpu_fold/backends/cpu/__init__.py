"""The CPU backend, which runs the kernels' Numba twins on SIMD lanes and threads."""
