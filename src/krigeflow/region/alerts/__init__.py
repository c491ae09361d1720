"""What a region tells people: its reasons, its status and its messages."""
