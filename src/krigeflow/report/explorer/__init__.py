"""The data of the map in a page: where it lies, its layers, its sites and its outlines."""
