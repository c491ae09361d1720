"""Covariances: their factors and parts, the public variogram, and the arrays that the kernels read."""
