"""The CUDA backend: the sources in kernels/, compiled and launched by CuPy."""
