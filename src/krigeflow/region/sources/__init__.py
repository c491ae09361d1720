"""Where a region's deliveries come from: its inbox, a URL or a query."""
