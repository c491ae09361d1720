"""What the numba kernels stand on: the compiler's cache, vector lanes and threads."""
