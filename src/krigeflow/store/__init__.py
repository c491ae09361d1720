"""Immutable, content-addressed artifacts, and the cache that is built on them."""
