"""Colour classes: their breaks, their legends, and the QGIS styles that repeat them."""
