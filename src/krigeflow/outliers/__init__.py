"""Outliers: finding them before any fit, and showing the suspects on the map again."""
