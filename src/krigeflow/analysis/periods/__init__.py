"""Means of hours and days, and each site's figure for a whole period."""
