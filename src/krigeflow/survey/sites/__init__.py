"""The site of each row, and the tables that say where the sites are."""
