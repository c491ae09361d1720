"""A plume through the rounds: its size, its centre, their trends, and whether the wells enclose it."""
