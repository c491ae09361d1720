"""Reading surveys: files, columns, missing values and coordinate systems."""
