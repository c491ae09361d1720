"""Observations: how likely a reading is, given the latent value. They know nothing of space."""
