"""One recipe: its stages, its surface and its predictive distribution."""
