"""Fitting a variogram: a parameter space, an objective and an optimiser."""
