"""Where each row lies, and in which coordinate system."""
