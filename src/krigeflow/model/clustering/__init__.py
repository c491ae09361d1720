"""Dividing the samples into zones, and assigning targets to them."""
