"""The deployed flows and their work pools. Stored deployments name `region` and `stage`, so those must not move."""
