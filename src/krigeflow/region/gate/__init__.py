"""Whether a run may become the current map."""
