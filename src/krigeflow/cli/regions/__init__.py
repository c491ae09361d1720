"""The commands that keep regions current: `serve`, `deploy` and `watch`."""
