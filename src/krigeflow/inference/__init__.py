"""Inference: readings of any kind as noisy numbers, which are all that kriging sees."""
