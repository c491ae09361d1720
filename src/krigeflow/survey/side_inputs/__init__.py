"""The other files of a run: targets, masks and zones."""
