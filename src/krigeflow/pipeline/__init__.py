"""A whole run as cached stages, with or without Prefect."""
