"""The Prefect flows, and their deployment."""
