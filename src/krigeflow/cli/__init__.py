"""The command line. Each command imports only what it needs, and checks its input before Prefect starts."""
