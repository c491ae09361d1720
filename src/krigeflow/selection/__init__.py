"""Folds, scores, the choice among recipes, and the ensemble that results."""
