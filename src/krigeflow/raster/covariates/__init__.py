"""Covariate rasters: what they hold, and their values at points and in cells."""
