"""Conditional simulation."""
