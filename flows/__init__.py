"""Entry points: the Prefect flows and the command line."""
