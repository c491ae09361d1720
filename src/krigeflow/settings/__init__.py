"""The settings of a whole run, and the files that hold them."""
