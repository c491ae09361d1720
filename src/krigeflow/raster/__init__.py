"""Grids, tiles, masks and GeoTIFFs."""
