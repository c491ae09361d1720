"""Coordinate systems, which the settings, the formats and the maps all need."""
