"""The data of the map in a page: its layers' cells, its sites and its outlines."""
