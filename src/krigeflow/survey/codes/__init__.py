"""What the codes in a table mean. The knowledge is in `general.toml` and `exports/`, and the modules apply it."""
