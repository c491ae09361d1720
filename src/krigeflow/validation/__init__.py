"""Folds, scores and the calibration of errors."""
