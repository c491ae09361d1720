"""What each row measured."""
