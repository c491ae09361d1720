"""Which sites are read: those that keep to their visits, and those that joined or left."""
