"""Where to add sites, and which to drop."""
