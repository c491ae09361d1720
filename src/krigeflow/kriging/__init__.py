"""Neighbour search and ordinary kriging."""
