"""The posterior: what a fitted model says of any places, as distributions or as joint draws."""
