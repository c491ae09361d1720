"""Variograms that vary from place to place (Machuca-Mory and Deutsch)."""
