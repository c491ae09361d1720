"""Readings against their limits. No model is involved."""
