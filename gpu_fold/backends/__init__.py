"""Where kernels run: on CPU lanes, or on a GPU through CuPy."""
