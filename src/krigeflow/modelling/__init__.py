"""Recipes, the stages that fit them, and the models that result."""
