"""Which readings stand around a target: in the plane, and back in time."""
