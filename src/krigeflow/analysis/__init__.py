"""What is worked out from a fitted model, apart from its map."""
