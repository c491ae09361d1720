"""Whether each site's readings rise or fall."""
