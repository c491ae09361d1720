"""What a run is to map, read and checked before any model is fitted."""
