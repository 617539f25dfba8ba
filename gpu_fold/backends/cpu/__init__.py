"""The Numba twin of each CUDA kernel: the same stems, functions and order, and the same bits."""
