"""Methods side by side under cross-validation."""
