"""Wide tables and crosstabs, turned into long tables."""
