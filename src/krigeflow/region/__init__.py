"""A region whose map stays current: its file, its arrivals, how they combine, and its history of runs."""
