"""What a notebook shows: progress, and a summary with a picture."""
