"""Readings: their named axes, their rounds, and their means at each visit."""
