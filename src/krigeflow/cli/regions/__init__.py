"""The commands of regions."""
