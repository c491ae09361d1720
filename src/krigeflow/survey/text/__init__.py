"""From bytes to a header and cells, and what their spelling means."""
