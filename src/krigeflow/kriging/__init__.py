"""The kernels of ordinary kriging."""
