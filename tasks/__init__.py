"""The Prefect task of each stage."""
