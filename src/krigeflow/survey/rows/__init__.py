"""Which rows are read, when each was measured, and whether they belong in one map."""
